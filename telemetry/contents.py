"""What a log holds and what it has lost, found without reading its rows."""

import io
import math
import warnings
from array import array
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from telemetry.blocks import FORMAT_VERSION, SIGNATURE, Block, Gap, read_rows, scan
from telemetry.columns import Column, row_dtype
from telemetry.events import Event

MOST_WARNINGS = 12
INERTIAL_FRAMES = ("GCRF", "ICRF", "EME2000", "J2000")
"""They differ by under 0.00001 degrees, and are taken as one."""

# An entry a block, packed, since a long real-time log has millions. Floats hold these exactly.
_ENTRY = np.dtype(
    [(name, "f8") for name in ("first_row", "rows", "start_s", "end_s", "at", "bytes", "crc")]
)
_MALFORMED = (AttributeError, KeyError, OverflowError, TypeError, ValueError)

Item = TypeVar("Item", Column, Event)


class Contents:
    """`losses` grows as damage is found: that of a block's rows shows only when they are read."""

    def __init__(self, source: Path | bytes) -> None:
        self.source = source
        self.name = "log" if isinstance(source, bytes) else str(source)
        self.header: dict[str, Any] = {}
        self.columns: dict[str, list[Column]] = {}
        self.events: list[Event] = []
        self.summary: dict[str, Any] = {}
        self.ended = False
        self.losses: list[str] = []
        self.events_lost_after_s: float | None = None
        self._packed: dict[str, array[float]] = {}
        self._totals: dict[str, int] = {}
        self._next_event = 0
        self._event_holes: list[tuple[int, float]] = []
        with self._open() as file:
            gaps = [gap for found in scan(file) if (gap := self._take(found))]
            if not self.header:
                raise InputError(f"{self.name}: {_why_unreadable(file, bool(gaps))}")
        self.events.sort(key=lambda event: event.time_s)
        self._name_losses(gaps)

    def entries(self, topic: str) -> NDArray[np.void]:
        if topic not in self.columns:
            raise InputError(
                f"{self.name}: has no topic {topic!r}. Its topics are {', '.join(self.columns)}."
            )
        return np.frombuffer(self._packed.get(topic, b""), _ENTRY)

    def frame(self, topic: str) -> str:
        """What a topic's attitude is relative to, which only an import can choose."""
        return str(self.header.get("imported", {}).get("frames", {}).get(topic, "GCRF"))

    def row_count(self, topic: str, start_s: float = -math.inf, end_s: float = math.inf) -> int:
        """Of the blocks that reach into a span, damaged or not."""
        return int(self._entries_within(topic, start_s, end_s)["rows"].sum())

    def rows_written(self, topic: str) -> int:
        """As far as the log can tell, with those since lost."""
        entries = self.entries(topic)
        return int((entries["first_row"] + entries["rows"]).max(initial=self._totals.get(topic, 0)))

    def span_s(self, *topics: str) -> tuple[float, float] | None:
        """The first and last time of some topics, or of all."""
        held = [each for name in topics or self.columns if len(each := self.entries(name))]
        if not held:
            return None
        starts, ends = zip(*((e["start_s"].min(), e["end_s"].max()) for e in held), strict=True)
        return float(min(starts)), float(max(ends))

    def blocks(
        self, topic: str, start_s: float = -math.inf, end_s: float = math.inf
    ) -> Iterator[tuple[int, NDArray[np.void]]]:
        """Each intact block that reaches into a span: its first row's number, and its rows."""
        entries = self._entries_within(topic, start_s, end_s)
        dtype = row_dtype(self.columns[topic])
        with self._open() as file:
            for entry in entries:
                first_row, count, first_s, last_s, *place = entry.item()
                packed = read_rows(file, *map(int, place))
                rows = None if packed is None else _unpack(packed, int(count), dtype)
                if rows is None:
                    self._lose(f"{topic} is damaged from {first_s:.10g} s to {last_s:.10g} s")
                else:
                    yield int(first_row), rows

    def _entries_within(self, topic: str, start_s: float, end_s: float) -> NDArray[np.void]:
        entries = self.entries(topic)
        return entries[(entries["end_s"] >= start_s) & (entries["start_s"] <= end_s)]

    def _open(self) -> IO[bytes]:
        if isinstance(self.source, bytes):
            return io.BytesIO(self.source)
        try:
            if self.source.exists() and not self.source.is_file():
                raise InputError(f"{self.name}: not a file. Name a log that gyrodyne wrote.")
            return self.source.open("rb")
        except OSError as error:
            raise InputError(f"{self.name}: cannot be read: {error.strerror}.") from None

    def _take(self, found: Block | Gap) -> Gap | None:
        if isinstance(found, Gap):
            return found
        match found.description:
            case {"block": "header", "format": int(version)} if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.name}: has log format {version}, newer than the {FORMAT_VERSION} "
                    "that this version reads. Upgrade gyrodyne."
                )
        try:
            self._index(found)
        except _MALFORMED:
            return Gap(found.rows_at, found.rows_at + found.rows_bytes)
        return None

    def _index(self, block: Block) -> None:
        told = block.description
        if (kind := told["block"]) == "rows":
            entry = array("d", (told[key] for key in ("first_row", "rows", "start_s", "end_s")))
            if not (0 < entry[1] <= block.rows_bytes / 8 and 0 <= entry[0] < 2**53):
                raise ValueError("the rows do not fit their block")
            entry.extend((block.rows_at, block.rows_bytes, block.rows_crc))
            self._packed.setdefault(str(told["topic"]), array("d")).extend(entry)
        elif kind == "header":
            self.columns = {str(name): _columns(each) for name, each in told["topics"].items()}
            self.header = told
        elif kind == "events":
            events = [_known_part(Event, event) for event in told["events"]]
            self._expect_event(int(told["first_event"]))
            self.events += events
            self._next_event += len(events)
        elif kind == "end":
            self._totals = {str(topic): int(count) for topic, count in told["rows"].items()}
            self._expect_event(int(told["events"]))
            self.summary, self.ended = dict(told["summary"]), True

    def _expect_event(self, number: int) -> None:
        if number > self._next_event:
            after_s = self.events[-1].time_s if self.events else 0.0
            self._event_holes.append((number - self._next_event, after_s))
        self._next_event = number

    def _name_losses(self, gaps: list[Gap]) -> None:
        if not self.ended:
            span = self.span_s()
            reach = f"after {span[1]:.10g} s" if span else "after its header"
            self._lose(
                f"the log is cut short: the summary and anything {reach} are missing. "
                "Its run was killed, ran out of disk, or is still going"
            )
        for topic in self.columns:
            entries = self.entries(topic)
            ends = np.append(0, entries["first_row"] + entries["rows"])
            starts = np.append(entries["first_row"], self._totals.get(topic, 0))
            for index in np.flatnonzero(starts > ends):
                after = f"{entries['end_s'][index - 1]:.10g} s" if index else "the start"
                is_last = index == len(entries)
                before = "the end" if is_last else f"{entries['start_s'][index]:.10g} s"
                count = starts[index] - ends[index]
                self._lose(f"{count:.0f} rows of {topic} are missing between {after} and {before}")
        for count, after_s in self._event_holes:
            self._lose(f"{count} events are missing, at or after {after_s:.10g} s")
        if self._event_holes:
            self.events_lost_after_s = self._event_holes[0][1]
        for topic in self._packed.keys() - self.columns.keys():
            self._lose(f"the list of columns of {topic} is lost, and its rows with it")
        if gaps and not self.losses:
            self._lose(f"bytes {gaps[0].start} to {gaps[0].end} are damaged, but held no telemetry")

    def _lose(self, what: str) -> None:
        if what in self.losses:
            return
        self.losses.append(what)
        if len(self.losses) == MOST_WARNINGS + 1:
            what = "more is damaged; `gyrodyne info` lists it all"
        if len(self.losses) <= MOST_WARNINGS + 1:
            warnings.warn(f"{self.name}: {what}.", stacklevel=2)


def _known_part(kind: type[Item], told: dict[str, Any]) -> Item:
    """Keys that a later version adds are passed over."""
    return kind(**{each.name: told[each.name] for each in fields(kind) if each.name in told})


def _columns(told: list[dict[str, Any]]) -> list[Column]:
    columns = [_known_part(Column, each) for each in told]
    if columns[0].name != "time_s" or {each.type for each in columns} - {"float64", "int64"}:
        raise ValueError("not the columns of a topic")
    row_dtype(columns)
    return columns


def _unpack(packed: bytes, count: int, dtype: np.dtype[np.void]) -> NDArray[np.void] | None:
    if len(packed) == count * dtype.itemsize:
        return np.frombuffer(packed, dtype)
    if len(packed) % (8 * count) or len(packed) > count * dtype.itemsize:
        return None
    narrow = np.frombuffer(packed, "<f8").reshape(count, -1)  # Written before the topic grew.
    wide = np.full((count, dtype.itemsize // 8), math.nan, "<f8")
    wide[:, : narrow.shape[1]] = narrow
    return wide.reshape(-1).view(dtype)


def _why_unreadable(file: IO[bytes], has_damage: bool) -> str:
    file.seek(0)
    start = file.read(len(SIGNATURE))
    if not start:
        return "is empty, so not a gyrodyne log."
    if start[1:9] == SIGNATURE[1:9] and not SIGNATURE.startswith(start):
        return "is a gyrodyne log that was copied as text, which ruins it. Copy it again as binary."
    if has_damage or SIGNATURE.startswith(start):
        return "is a gyrodyne log, but cut short or damaged before its header ends."
    return "not a gyrodyne log. `gyrodyne import` makes one from CSV or AEM."
