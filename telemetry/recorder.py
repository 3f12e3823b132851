"""Copies a schedule's topics into row buffers inside the cycle, and those into the log."""

import time
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

import numpy as np

from astro.compiled import BoundStage, Record, Table, stage
from astro.compiled.records import WORD
from astro.errors import RunError
from telemetry.background import BackgroundWriter
from telemetry.columns import Column, columns_of, row_dtype
from telemetry.events import Event
from telemetry.schedule import NEVER, Action, Clock, Phase, Schedule, Topic
from telemetry.writer import BLOCK_BYTES, LogWriter

LONGEST_UNWRITTEN_S = 0.25


class RowBuffer(Record):
    width: int
    rows: int
    sources: Table[Table[int]]
    cells: Table[int]


@stage
def record_row(buffer: RowBuffer) -> None:
    width, sources, cells = buffer.width, buffer.sources, buffer.cells
    start = buffer.rows * width
    for column in range(width):
        cells[start + column] = sources[column][0]
    buffer.rows += 1


@dataclass(frozen=True)
class OnDemand(Topic):
    """A topic that gains a row only when its owner calls `take`, from Python."""

    every: int = 1
    takers: list[Action] = field(default_factory=list)

    def take(self) -> None:
        for taker in self.takers:
            taker()


def locate_columns(topic: Topic, schedule: Schedule) -> list[tuple[Column, int]]:
    """A topic's columns with their addresses in memory. Time comes first."""
    columns = columns_of(type(topic.record), schedule.devices)
    located = [(column, topic.record.address + offset) for column, offset in columns]
    if "time_s" in topic.record.FIELDS:
        return located
    clock_time = schedule.clock.address + Clock.FIELDS["time_s"].offset
    return [(Column("time_s", "s"), clock_time), *located]


class _Channel:
    def __init__(self, topic: Topic, schedule: Schedule) -> None:
        located = locate_columns(topic, schedule)
        self.topic, self.columns = topic, [column for column, _ in located]
        width = len(located)
        self.capacity = max(4, BLOCK_BYTES // (width * WORD))
        self.buffer = RowBuffer(
            width=width, sources=Table.of(int, width), cells=Table.of(int, width * self.capacity)
        )
        self.buffer.sources.words.view(np.int64)[:, 0] = [address for _, address in located]
        self.rows = self.buffer.cells.words.reshape(-1).view(row_dtype(self.columns))


class Recorder:
    """Make it after every topic is on the schedule, and `start` it before the first cycle.

    If the log cannot be written, as on a full disk, it ends the run with an error event.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._channels = [_Channel(topic, schedule) for topic in schedule.topics]
        self._unwritten: list[Event] = []
        self._unseen: list[Event] = []
        self._written_to_s, self._broken = 0.0, False
        self._regular: list[_Channel] = []
        for channel in self._channels:
            record = record_row.bind(channel.buffer)
            if isinstance(channel.topic, OnDemand):
                channel.topic.takers.append(partial(self._take_row, channel, record.call))
            else:
                schedule.add(Phase.RECORD, record, channel.topic.every)
                self._regular.append(channel)
        schedule.chores.append(self._make_room)
        waits = [step.action for step in schedule.steps if step.phase == Phase.WAIT]
        if not all(isinstance(action, BoundStage) for action in waits):
            schedule.chores.append(self._keep_up_with_real_time)

    def start(self, file: IO[bytes], header: dict[str, Any]) -> None:
        topics = {channel.topic.name: channel.columns for channel in self._channels}
        name = getattr(file, "name", None)
        self._name = f"The log {name}" if isinstance(name, str) else "The log"
        writer = BackgroundWriter if self._schedule.paced else LogWriter
        try:
            self._writer = writer(file, topics, header)
        except OSError as error:
            raise RunError(self._explain(error)) from None
        self._flushed_at = time.monotonic()

    def poll(self) -> list[Event]:
        """Call between batches. Returns the events since the last call."""
        self._flush_if_stale()
        self._collect_events()
        events, self._unseen = self._unseen, []
        return events

    def finish(self, summary: dict[str, Any]) -> None:
        if self._broken:
            return
        try:
            self._write_waiting()
            self._writer.write_end(summary)
        except OSError as error:
            raise RunError(self._explain(error)) from None

    def _collect_events(self) -> None:
        events = self._schedule.take_events()
        self._unwritten += events
        self._unseen += events

    def _write_waiting(self) -> None:
        # Events go first, so that a log cut short has the telecommands for all its frames.
        self._collect_events()
        events, self._unwritten = self._unwritten, []
        self._writer.write_events(events)
        for channel in self._channels:
            self._writer.write_rows(channel.topic.name, channel.rows[: channel.buffer.rows])
        for topic in self._schedule.open_topics:
            if len(rows := topic.take_rows()):
                self._writer.declare(topic.name, topic.columns)
                self._writer.write_rows(topic.name, rows)
        self._written_to_s = max(0.0, self._schedule.clock.time_s - self._schedule.clock.period_s)

    def _flush(self) -> None:
        try:
            if not self._broken:
                self._write_waiting()
        except OSError as error:
            self._broken, time_s = True, self._schedule.clock.time_s
            text = self._explain(error)
            self._schedule.report(Event(time_s, "log", "write-failed", text, "error"))
        for channel in self._channels:
            channel.buffer.rows = 0
        self._flushed_at = time.monotonic()

    def _flush_if_stale(self) -> None:
        if time.monotonic() - self._flushed_at > LONGEST_UNWRITTEN_S:
            self._flush()

    def _explain(self, error: OSError) -> str:
        held = (
            f"It holds the run to about {self._written_to_s:.10g} s. " if self._written_to_s else ""
        )
        return (
            f"{self._name} cannot be written: {error.strerror or error}. {held}"
            "Free some space, or log less with run.log_hz or run.replayable = false."
        )

    def _take_row(self, channel: _Channel, record: Action) -> None:
        if channel.buffer.rows == channel.capacity:
            self._flush()
        record()

    def _make_room(self, cycle: int) -> int:
        if any(channel.buffer.rows > channel.capacity // 2 for channel in self._channels):
            self._flush()
        # One row is kept in hand for the last cycle, which is logged out of turn.
        spans = (
            (channel.capacity - channel.buffer.rows - 1) * channel.topic.every
            for channel in self._regular
        )
        return cycle + min(spans, default=NEVER)

    def _keep_up_with_real_time(self, cycle: int) -> int:
        """A paced run's batch can last many seconds, all of which a kill would lose."""
        self._flush_if_stale()
        return cycle + int(LONGEST_UNWRITTEN_S * self._schedule.clock.control_hz)
