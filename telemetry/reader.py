"""Reads a log, whole or damaged."""

import copy
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from telemetry.columns import row_dtype
from telemetry.contents import Contents
from telemetry.events import Event

BATCH_BYTES = 16 * 2**20
LARGEST_IN_MEMORY_BYTES = 160 * 2**20


class Log:
    """A telemetry log. `log["truth"]` is a NumPy structured array with a field for each column.

    A damaged log gives back every intact block, and warns of what is missing. A file that is no
    log raises InputError.
    """

    def __init__(self, source: str | os.PathLike[str] | bytes) -> None:
        self._contents = Contents(source if isinstance(source, bytes) else Path(source))

    def __repr__(self) -> str:
        return f"<Log {self._contents.name}: {', '.join(self.topics)}>"

    @property
    def topics(self) -> list[str]:
        return list(self._contents.columns)

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was run, with every default filled in and SI units."""
        return copy.deepcopy(self._contents.header.get("scenario") or {})

    @property
    def epoch(self) -> datetime | None:
        """UTC at time zero; None for imported data that has no dates."""
        text = self._contents.header.get("epoch")
        return datetime.fromisoformat(text) if text else None

    @property
    def events(self) -> list[Event]:
        return self._contents.events

    @property
    def summary(self) -> dict[str, Any]:
        """The figures at the end of the run; empty if the log was cut short."""
        return self._contents.summary

    def units(self, topic: str) -> dict[str, str]:
        """Each column's unit, in the columns' order."""
        self._contents.entries(topic)
        return {column.name: column.unit for column in self._contents.columns[topic]}

    def __contains__(self, topic: str) -> bool:
        return topic in self._contents.columns

    def __iter__(self) -> Iterator[str]:
        return iter(self.topics)

    def __getitem__(self, topic: str) -> NDArray[np.void]:
        return self.read(topic)

    def read(
        self, topic: str, start_s: float = -math.inf, end_s: float = math.inf
    ) -> NDArray[np.void]:
        """The rows of a topic, from `start_s` to `end_s` inclusive."""
        most = self._contents.row_count(topic, start_s, end_s)
        dtype = row_dtype(self._contents.columns[topic])
        if most * dtype.itemsize > LARGEST_IN_MEMORY_BYTES:
            with suppress(OSError, ValueError):  # With no room on disk, memory must do.
                return _mapped(self.chunks(topic, start_s, end_s), dtype)
        rows, count = np.empty(most, dtype), 0
        words = rows.view(np.int64)  # Whole rows copy many times faster than fields do.
        for chunk in self.chunks(topic, start_s, end_s):
            part = chunk.view(np.int64)
            words[count : count + len(part)] = part
            count += len(part)
        return words[:count].view(rows.dtype)

    def chunks(
        self, topic: str, start_s: float = -math.inf, end_s: float = math.inf
    ) -> Iterator[NDArray[np.void]]:
        """The same rows a block at a time and read-only, for logs larger than memory."""
        for _, rows in self._contents.blocks(topic, start_s, end_s):
            times = rows["time_s"]
            if times[0] < start_s or times[-1] > end_s:
                rows = rows[(times >= start_s) & (times <= end_s)]
            if len(rows):
                yield rows


def _mapped(chunks: Iterator[NDArray[np.void]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """An array on a nameless temporary file, which the system pages in and out as it is used."""
    with tempfile.TemporaryFile() as file:
        file.writelines(rows.view(np.uint8).data for rows in chunks)
        file.flush()
        return np.asarray(np.memmap(file, dtype, "r+"))


def contents_of(log: Log) -> Contents:
    """The header, columns, spans and losses, which are not public API."""
    return log._contents


def joined(chunks: Iterator[NDArray[np.void]]) -> Iterator[NDArray[np.void]]:
    """The same rows in batches large enough for whole-array work, however small the blocks."""
    batch = bytearray()
    for rows in chunks:
        batch += rows.view(np.uint8).data
        if len(batch) >= BATCH_BYTES:
            yield np.frombuffer(batch, rows.dtype)
            batch = bytearray()
    if batch:
        yield np.frombuffer(batch, rows.dtype)


def as_log(source: Log | str | os.PathLike[str]) -> Log:
    return source if isinstance(source, Log) else Log(source)
