"""Copies a schedule's topics into row buffers inside the cycle, and those into the log."""

import time
from typing import IO, Any

import numpy as np

from astro.compiled import Record, Table, stage
from astro.compiled.records import WORD
from telemetry.columns import Column, columns_of, row_dtype
from telemetry.events import Event
from telemetry.schedule import NEVER, Clock, Phase, Schedule, Topic
from telemetry.writer import LogWriter

BLOCK_BYTES = 2**19
LONGEST_UNWRITTEN_S = 0.5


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
    """Make it after every topic is on the schedule, and `start` it before the first cycle."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._channels = [_Channel(topic, schedule) for topic in schedule.topics]
        self._unwritten: list[Event] = []
        self._unseen: list[Event] = []
        for channel in self._channels:
            schedule.add(Phase.RECORD, record_row.bind(channel.buffer), channel.topic.every)
        schedule.chores.append(self._make_room)

    def start(self, file: IO[bytes], header: dict[str, Any]) -> None:
        topics = {channel.topic.name: channel.columns for channel in self._channels}
        self._writer = LogWriter(file, topics, header)
        self._flushed_at = time.monotonic()

    def poll(self) -> list[Event]:
        """Call between batches. Returns the events since the last call."""
        self._collect_events()
        if time.monotonic() - self._flushed_at > LONGEST_UNWRITTEN_S:
            self._flush()
        events, self._unseen = self._unseen, []
        return events

    def finish(self, summary: dict[str, Any]) -> None:
        self._flush()
        self._writer.write_end(summary)

    def _collect_events(self) -> None:
        events = self._schedule.take_events()
        self._unwritten += events
        self._unseen += events

    def _flush(self) -> None:
        self._collect_events()
        events, self._unwritten = self._unwritten, []
        self._writer.write_events(events)
        for channel in self._channels:
            count, channel.buffer.rows = channel.buffer.rows, 0
            if count:
                self._writer.write_rows(channel.topic.name, channel.rows[:count])
        self._flushed_at = time.monotonic()

    def _make_room(self, cycle: int) -> int:
        if any(channel.buffer.rows > channel.capacity // 2 for channel in self._channels):
            self._flush()
        # One row is kept in hand for the last cycle, which is logged out of turn.
        spans = (
            (channel.capacity - channel.buffer.rows - 1) * channel.topic.every
            for channel in self._channels
        )
        return cycle + min(spans, default=NEVER)
