"""Appends blocks to a log."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from telemetry.blocks import FORMAT_VERSION, SIGNATURE, encode_block
from telemetry.columns import Column
from telemetry.events import Event

BLOCK_BYTES = 2**19
_EVENTS_A_BLOCK = 1000

CONVENTIONS = {
    "quaternion": "Hamilton, scalar first, turns body vectors into the reference frame",
    "inertial_frame": "GCRF",
    "orbit_frame": "z to nadir, y against the orbit normal, x along track",
    "rates": "of the body relative to the inertial frame, in body axes",
    "time": "time_s counts SI seconds from the epoch",
    "wheels": "speed is relative to the body; positive torque speeds the rotor up about +axis",
    "rows": "packed little-endian records of each topic's columns, in order",
}


def create_file(path: Path, overwrite: bool = False) -> IO[bytes]:
    """Open a new file for writing. An existing one is replaced only when asked."""
    try:
        return path.open("wb" if overwrite else "xb")
    except FileExistsError:
        raise InputError(
            f"{path}: already exists. Choose another name, or pass --overwrite to replace it."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


@contextmanager
def drafted(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{path}: exists and is not a file. Choose another name.")
    draft = target.with_name(f".gyrodyne-{os.getpid()}-{threading.get_ident()}.part")
    try:
        file = draft.open("wb")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    try:
        with file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def is_log(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE
    return False


class LogWriter:
    """`header` adds to the log's header: the scenario, its name and its epoch.

    The header is written again each time the log has doubled, and at its end, so that damage to
    one copy loses nothing.
    """

    def __init__(
        self, file: IO[bytes], topics: dict[str, list[Column]], header: dict[str, Any]
    ) -> None:
        self._file, self._header, self._topics = file, header, dict(topics)
        self._rows_written = dict.fromkeys(topics, 0)
        self._events_written = self._size = 0
        self._write([SIGNATURE])
        self._write_header()

    def declare(self, topic: str, columns: list[Column]) -> None:
        """Add a topic, or add float columns to the end of one. Earlier rows read as NaN there."""
        known = self._topics.get(topic, [])
        if columns[: len(known)] != known:
            raise ValueError(f"the columns of {topic} can only be added to")
        if columns != known:
            self._topics[topic] = list(columns)
            self._rows_written.setdefault(topic, 0)
            self._write_header()

    def write_rows(self, topic: str, rows: NDArray[np.void]) -> None:
        """Any number of rows, in order of time."""
        step = max(1, BLOCK_BYTES // rows.itemsize)
        for start in range(0, len(rows), step):
            part = np.ascontiguousarray(rows[start : start + step])
            description = {
                "block": "rows",
                "topic": topic,
                "first_row": self._rows_written[topic],
                "rows": len(part),
                "start_s": float(part["time_s"][0]),
                "end_s": float(part["time_s"][-1]),
            }
            self._write(encode_block(description, part.view(np.uint8).data))
            self._rows_written[topic] += len(part)
            if self._size >= self._repeat_header_at:
                self._write_header()

    def write_events(self, events: list[Event]) -> None:
        for start in range(0, len(events), _EVENTS_A_BLOCK):
            part = [asdict(event) for event in events[start : start + _EVENTS_A_BLOCK]]
            description = {"block": "events", "first_event": self._events_written, "events": part}
            self._write(encode_block(description))
            self._events_written += len(part)

    def write_end(self, summary: dict[str, Any]) -> None:
        self._write_header()
        totals = {"rows": self._rows_written, "events": self._events_written}
        self._write(encode_block({"block": "end", "summary": summary, **totals}))

    def _write_header(self) -> None:
        topics = {name: list(map(vars, columns)) for name, columns in self._topics.items()}
        header = {"block": "header", "format": FORMAT_VERSION, **self._header}
        self._write(encode_block(header | {"conventions": CONVENTIONS, "topics": topics}))
        self._repeat_header_at = 2 * self._size

    def _write(self, pieces: list[Any]) -> None:
        try:
            self._file.writelines(pieces)
            self._file.flush()
        except OSError:
            with suppress(OSError):  # Else the owner's close would fail again on the same bytes.
                self._file.close()
            raise
        self._size += sum(map(len, pieces))
