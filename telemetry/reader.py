"""Reads a log, whole or damaged."""

import io
import math
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from telemetry.blocks import FORMAT_VERSION, SIGNATURE, Block, Gap, read_rows, scan
from telemetry.columns import Column, row_dtype
from telemetry.events import Event


class Log:
    """A telemetry log. `log["truth"]` is a NumPy structured array with a field for each column."""

    def __init__(self, source: str | os.PathLike[str] | bytes) -> None:
        self._source = source if isinstance(source, bytes) else Path(source)
        self._name = "log" if isinstance(source, bytes) else str(source)
        self._header: dict[str, Any] = {}
        self._blocks: dict[str, list[Block]] = {}
        self.events: list[Event] = []
        self.summary: dict[str, Any] = {}
        with self._open() as file:
            if file.read(len(SIGNATURE)) != SIGNATURE:
                raise InputError(f"{self._name}: not a gyrodyne log.")
            for found in scan(file):
                self._index(found)
        if not self._header:
            raise InputError(f"{self._name}: the log's header is missing or damaged.")

    @property
    def topics(self) -> list[str]:
        return list(self._header["topics"])

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was run, with every default filled in and SI units."""
        return dict(self._header.get("scenario") or {})

    def units(self, topic: str) -> dict[str, str]:
        return {column.name: column.unit for column in self._columns(topic)}

    def __getitem__(self, topic: str) -> NDArray[np.void]:
        return self.read(topic)

    def read(
        self, topic: str, start_s: float = -math.inf, end_s: float = math.inf
    ) -> NDArray[np.void]:
        """The rows of a topic, from `start_s` to `end_s` inclusive."""
        empty = np.zeros(0, row_dtype(self._columns(topic)))
        return np.concatenate([empty, *self.chunks(topic, start_s, end_s)])

    def chunks(
        self, topic: str, start_s: float = -math.inf, end_s: float = math.inf
    ) -> Iterator[NDArray[np.void]]:
        """The same rows a block at a time, for logs larger than memory."""
        dtype = row_dtype(self._columns(topic))
        with self._open() as file:
            for block in self._blocks.get(topic, []):
                first, last = block.description["start_s"], block.description["end_s"]
                if last < start_s or first > end_s:
                    continue
                if (packed := read_rows(file, block)) is None:
                    self._warn(f"{topic} is damaged from {first:g} s to {last:g} s")
                    continue
                rows = np.frombuffer(packed, dtype)
                yield rows[(rows["time_s"] >= start_s) & (rows["time_s"] <= end_s)]

    def _columns(self, topic: str) -> list[Column]:
        if topic not in self._header["topics"]:
            raise InputError(
                f"{self._name}: has no topic {topic!r}. Its topics are {', '.join(self.topics)}."
            )
        return [Column(**column) for column in self._header["topics"][topic]]

    def _open(self) -> IO[bytes]:
        if isinstance(self._source, bytes):
            return io.BytesIO(self._source)
        try:
            return self._source.open("rb")
        except OSError as error:
            raise InputError(f"{self._name}: cannot be read: {error.strerror}.") from None

    def _index(self, found: Block | Gap) -> None:
        if isinstance(found, Gap):
            self._warn(f"bytes {found.start} to {found.end} are damaged or cut short")
            return
        match found.description:
            case {"block": "header", "format": version} if version > FORMAT_VERSION:
                raise InputError(
                    f"{self._name}: has log format {version}, newer than the {FORMAT_VERSION} "
                    "that this version reads. Upgrade gyrodyne."
                )
            case {"block": "header"}:
                self._header = found.description
            case {"block": "rows", "topic": topic}:
                self._blocks.setdefault(topic, []).append(found)
            case {"block": "events", "events": events}:
                self.events += [Event(**event) for event in events]
            case {"block": "end", "summary": summary}:
                self.summary = summary

    def _warn(self, what: str) -> None:
        warnings.warn(f"{self._name}: {what}.", stacklevel=3)
