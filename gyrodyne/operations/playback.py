"""Plays a log on the live stream, as the run would have published it."""

import heapq
import math
import time
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NoReturn

import msgpack
import numpy as np

from astro.errors import InputError
from gyrodyne.operations.broadcast import STATUS_EVERY_S, describe_run
from hil.live import Station
from telemetry.events import Event
from telemetry.reader import Log, contents_of

MOST_ROWS_A_SECOND = 200
"""Of each topic, by the wall clock. A faster playback skips rows, but never an event."""
_TURN_S = 0.05

Item = tuple[float, dict[str, Any] | Event]


def span_to_play(log: Log, start_s: float | None, end_s: float | None) -> tuple[float, float]:
    contents = contents_of(log)
    if (span := contents.span_s()) is None:
        raise InputError(f"{contents.name}: holds no rows to play.")
    first = span[0] if start_s is None else max(start_s, span[0])
    last = span[1] if end_s is None else min(end_s, span[1])
    if not first <= last:
        raise InputError(
            f"{contents.name}: runs from {span[0]:g} s to {span[1]:g} s. "
            "Choose --start and --end within that, in order."
        )
    return first, last


class Player:
    def __init__(self, log: Log, station: Station, span_s: tuple[float, float], speed: float):
        self._log, self._station, self._speed = log, station, speed
        self._start_s, self._end_s = span_s
        self._facts = describe_run(contents_of(log).header)
        self._status_at = self._began = time.monotonic()

    def wait_for_viewer(self) -> None:
        while not self._station.has_had_viewer:
            time.sleep(_TURN_S)
            self._station.serve(_refuse)

    def play(self) -> int:
        """Returns how many samples it sent."""
        self._began, samples, status = time.monotonic(), 0, "interrupted"
        events = sorted(self._log.events, key=lambda event: event.time_s)
        within = ((e.time_s, e) for e in events if self._start_s <= e.time_s <= self._end_s)
        items = heapq.merge(within, *map(self._rows, self._log.topics), key=itemgetter(0))
        self._send_status("running")
        try:
            for time_s, group in groupby(items, itemgetter(0)):
                self._wait_until(time_s)
                sample = {"time_s": time_s}
                for _, item in group:
                    if isinstance(item, Event):
                        self._station.send_event(item)
                    else:
                        sample |= item
                if len(sample) > 1:
                    self._station.send_sample(msgpack.packb(sample))
                    samples += 1
            self._wait_until(self._end_s)
            status = "completed"
        finally:
            self._send_status(status)
        return samples

    def _rows(self, topic: str) -> Iterator[Item]:
        """The first row in each slice of time, and the very last."""
        names = [f"{topic}.{column}" for column in self._log.units(topic)]
        last_slice, skipped = -math.inf, None
        for rows in self._log.chunks(topic, self._start_s, self._end_s):
            slices = np.floor(rows["time_s"] * (MOST_ROWS_A_SECOND / self._speed) + 1e-6)
            is_first = np.diff(slices, prepend=last_slice) > 0
            last_slice, skipped = slices[-1], None if is_first[-1] else rows[-1]
            for row in rows[is_first]:
                yield _item(topic, names, row)
        if skipped is not None:
            yield _item(topic, names, skipped)

    def _wait_until(self, time_s: float) -> None:
        deadline = self._began + (time_s - self._start_s) / self._speed
        while True:
            self._station.serve(_refuse)
            if (now := time.monotonic()) - self._status_at > STATUS_EVERY_S:
                self._send_status("running")
            if now >= deadline:
                return
            time.sleep(min(deadline - now, _TURN_S))

    def _send_status(self, status: str) -> None:
        self._status_at = time.monotonic()
        time_s = min(self._start_s + (self._status_at - self._began) * self._speed, self._end_s)
        self._station.send_status({"time_s": time_s, "run.status": status, **self._facts})


def _item(topic: str, names: list[str], row: np.void) -> Item:
    values = dict(zip(names, row.item(), strict=True))
    return values.pop(f"{topic}.time_s"), values


def _refuse(_: dict[str, Any]) -> NoReturn:
    raise InputError("telecommand: this is the playback of a log, which takes none.")
