"""Frames on a byte stream: 00, COBS(sequence number, payload, CRC-32), 00. See docs/protocol.md."""

import zlib
from dataclasses import dataclass

from cobs import cobs

DELIMITER = b"\x00"
SEQUENCE_BYTES, CRC_BYTES = 2, 4
LARGEST_PAYLOAD = 2**16
LAST_SEQUENCE = 0xFFFF
OPENING = 0
"""The number of a handshake's frames. They are always accepted, and start the count afresh."""


def encode_frame(sequence: int, payload: bytes) -> bytes:
    if len(payload) > LARGEST_PAYLOAD:
        raise ValueError(f"a frame holds at most {LARGEST_PAYLOAD} bytes, not {len(payload)}")
    body = sequence.to_bytes(SEQUENCE_BYTES) + payload
    stuffed: bytes = cobs.encode(body + zlib.crc32(body).to_bytes(CRC_BYTES))
    return DELIMITER + stuffed + DELIMITER


def framed_size(payload_size: int) -> int:
    """The most bytes that a payload can take on the wire."""
    body = SEQUENCE_BYTES + payload_size + CRC_BYTES
    return body + 1 + body // 254 + 2 * len(DELIMITER)


class FrameEncoder:
    def __init__(self) -> None:
        self._sequence = OPENING

    def encode(self, payload: bytes, opening: bool = False) -> bytes:
        self._sequence = OPENING if opening else self._sequence % LAST_SEQUENCE + 1
        return encode_frame(self._sequence, payload)


@dataclass
class FrameCounts:
    accepted: int = 0
    damaged: int = 0
    """Badly stuffed, too short, too long, or with the wrong CRC."""
    stale: int = 0
    """Duplicated or overtaken."""
    missing: int = 0
    """Numbers skipped between accepted frames."""


class FrameDecoder:
    """Takes bytes in any pieces. Noise costs only the frames that it touches."""

    def __init__(self, largest_payload: int = LARGEST_PAYLOAD) -> None:
        self.counts = FrameCounts()
        self.bytes_seen = 0
        self._largest_payload = largest_payload
        self._partial = b""
        self._sequence: int | None = None

    def feed(self, data: bytes) -> list[bytes]:
        """The payloads of the sound, fresh frames that `data` completes."""
        self.bytes_seen += len(data)
        *pieces, partial = (self._partial + data).split(DELIMITER)
        # What is kept of an endless piece is still too long to pass.
        self._partial = partial[: framed_size(self._largest_payload)]
        payloads = []
        for piece in filter(None, pieces):
            body = self._checked(piece)
            if body is None:
                self.counts.damaged += 1
            elif self._is_fresh(int.from_bytes(body[:SEQUENCE_BYTES])):
                self.counts.accepted += 1
                payloads.append(body[SEQUENCE_BYTES:])
            else:
                self.counts.stale += 1
        return payloads

    def _checked(self, piece: bytes) -> bytes | None:
        try:
            plain: bytes = cobs.decode(piece)
        except cobs.DecodeError:
            return None
        if not 0 <= len(plain) - SEQUENCE_BYTES - CRC_BYTES <= self._largest_payload:
            return None
        body, crc = plain[:-CRC_BYTES], int.from_bytes(plain[-CRC_BYTES:])
        return body if zlib.crc32(body) == crc else None

    def _is_fresh(self, sequence: int) -> bool:
        if sequence != OPENING and self._sequence is not None:
            ahead = (sequence - self._sequence) & LAST_SEQUENCE
            if not 0 < ahead < 0x8000:
                return False
            self.counts.missing += ahead - 1 - (sequence < self._sequence)
        self._sequence = sequence
        return True
