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
    packed = msgpack.packb(description) + _ROWS.pack(0xC6, len(rows))
    sizes = _SIZES.pack(MARKER, len(packed), len(rows), zlib.crc32(rows))
    return [sizes + _CHECK.pack(zlib.crc32(sizes + packed)) + packed, rows]


def scan(file: IO[bytes]) -> Iterator[Block | Gap]:
    """Walk the blocks after the signature without reading their rows."""
    size = file.seek(0, 2)
    place = len(SIGNATURE)
    while place < size:
        block = _block_at(file, place, size)
        if block is None:
            start = place
            while block is None and (place := _next_marker(file, place + 1, size)) < size:
                block = _block_at(file, place, size)
            yield Gap(start, place)
        if block is not None:
            yield block
            place = block.rows_at + block.rows_bytes


def read_rows(file: IO[bytes], block: Block) -> bytes | None:
    """The block's rows, or None if they are damaged."""
    file.seek(block.rows_at)
    rows = file.read(block.rows_bytes)
    return rows if len(rows) == block.rows_bytes and zlib.crc32(rows) == block.rows_crc else None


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
        description = msgpack.unpackb(packed[: -_ROWS.size])
    except (ValueError, msgpack.UnpackException):
        return None
    if not isinstance(description, dict):
        return None
    return Block(description, rows_at, rows_bytes, rows_crc)


def _next_marker(file: IO[bytes], place: int, size: int) -> int:
    while place < size:
        file.seek(place)
        chunk = file.read(2**16 + len(MARKER))
        if (found := chunk.find(MARKER)) >= 0:
            return place + found
        place += 2**16
    return size
