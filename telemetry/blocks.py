"""The log's outer layer: a signature, then checksummed msgpack blocks. See docs/log-format.md."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import msgpack

FORMAT_VERSION = 1
SIGNATURE = b"\x89GYRODYNE\r\n\x1a\n"
MARKER = b"\xc1GYB"
MAX_BLOCK_BYTES = 64 * 2**20

_SEARCH_BYTES = 2**16
_UNSIGNED_SEARCH_BYTES = 8 * 2**20
"""How far to look for a block in a file whose signature is wrong."""

_SIZES = struct.Struct("<4sIII")
"""Marker, length of the description, length of the rows, CRC-32 of the rows."""
_CHECK = struct.Struct("<I")
"""CRC-32 of the sizes and the description."""
_ROWS = struct.Struct(">BI")
"""msgpack's bin 32 prefix, written directly so that the rows need no copy."""


@dataclass(frozen=True)
class Block:
    """A block whose description is intact. Its rows are checked when they are read."""

    description: dict[str, Any]
    rows_at: int
    rows_bytes: int
    rows_crc: int


@dataclass(frozen=True)
class Gap:
    """Bytes that belong to no intact block."""

    start: int
    end: int


def encode_block(description: dict[str, Any], rows: bytes | memoryview = b"") -> list[Any]:
    """The pieces of one block, to be written in order."""
    packed = msgpack.packb(description, default=_plain, unicode_errors="backslashreplace")
    packed += _ROWS.pack(0xC6, len(rows))
    sizes = _SIZES.pack(MARKER, len(packed), len(rows), zlib.crc32(rows))
    return [sizes + _CHECK.pack(zlib.crc32(sizes + packed)) + packed, rows]


def scan(file: IO[bytes]) -> Iterator[Block | Gap]:
    """Walk the blocks without reading their rows. Yields nothing if the file is no log."""
    size = file.seek(0, 2)
    file.seek(0)
    signed = file.read(len(SIGNATURE)) == SIGNATURE
    place = search_from = len(SIGNATURE) if signed else 0
    while place < size:
        block = _block_at(file, place, size)
        if block is None:
            # Search the last block's rows too: if bytes were dropped, the next block starts there.
            limit = size if signed or place else min(size, _UNSIGNED_SEARCH_BYTES)
            found_at, block = _search(file, search_from, limit, size)
            if block is None and not (signed or place):
                return
            yield Gap(min(place, found_at), max(place, found_at))
            if block is None:
                return
        yield block
        search_from, place = block.rows_at, block.rows_at + block.rows_bytes


def read_rows(file: IO[bytes], rows_at: int, rows_bytes: int, rows_crc: int) -> bytes | None:
    """A block's rows, or None if they are damaged."""
    file.seek(rows_at)
    rows = file.read(rows_bytes)
    return rows if len(rows) == rows_bytes and zlib.crc32(rows) == rows_crc else None


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _block_at(file: IO[bytes], place: int, size: int) -> Block | None:
    file.seek(place)
    prefix = file.read(_SIZES.size + _CHECK.size)
    if len(prefix) < _SIZES.size + _CHECK.size:
        return None
    marker, packed_bytes, rows_bytes, rows_crc = _SIZES.unpack_from(prefix)
    rows_at = place + len(prefix) + packed_bytes
    if (
        marker != MARKER
        or packed_bytes + rows_bytes > MAX_BLOCK_BYTES
        or rows_at + rows_bytes > size
    ):
        return None
    packed = file.read(packed_bytes)
    if zlib.crc32(prefix[: _SIZES.size] + packed) != _CHECK.unpack_from(prefix, _SIZES.size)[0]:
        return None
    try:
        description = msgpack.unpackb(packed[: -_ROWS.size], strict_map_key=False)
    except (TypeError, ValueError, msgpack.UnpackException):
        return None
    if not isinstance(description, dict):
        return None
    return Block(description, rows_at, rows_bytes, rows_crc)


def _search(file: IO[bytes], start: int, limit: int, size: int) -> tuple[int, Block | None]:
    """The first intact block that begins between two places."""
    for base in range(start, limit, _SEARCH_BYTES):
        file.seek(base)
        chunk, found = file.read(_SEARCH_BYTES + len(MARKER) - 1), -1
        while (found := chunk.find(MARKER, found + 1)) >= 0:
            if (block := _block_at(file, base + found, size)) is not None:
                return base + found, block
    return size, None
