"""Appends blocks to a log."""

from dataclasses import asdict
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from telemetry.blocks import FORMAT_VERSION, SIGNATURE, encode_block
from telemetry.columns import Column
from telemetry.events import Event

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


class LogWriter:
    """`header` adds to the log's first block: the scenario, its name and its epoch."""

    def __init__(
        self, file: IO[bytes], topics: dict[str, list[Column]], header: dict[str, Any]
    ) -> None:
        self._file = file
        self._rows_written = dict.fromkeys(topics, 0)
        file.write(SIGNATURE)
        self._append(
            {
                "block": "header",
                "format": FORMAT_VERSION,
                **header,
                "conventions": CONVENTIONS,
                "topics": {name: list(map(asdict, columns)) for name, columns in topics.items()},
            }
        )

    def write_rows(self, topic: str, rows: NDArray[np.void]) -> None:
        description = {
            "block": "rows",
            "topic": topic,
            "first_row": self._rows_written[topic],
            "start_s": float(rows["time_s"][0]),
            "end_s": float(rows["time_s"][-1]),
        }
        self._append(description, rows.view(np.uint8).data)
        self._rows_written[topic] += len(rows)

    def write_events(self, events: list[Event]) -> None:
        if events:
            self._append({"block": "events", "events": list(map(asdict, events))})

    def write_end(self, summary: dict[str, Any]) -> None:
        self._append({"block": "end", "summary": summary, "rows": self._rows_written})

    def _append(self, description: dict[str, Any], rows: bytes | memoryview = b"") -> None:
        self._file.writelines(encode_block(description, rows))
        self._file.flush()
