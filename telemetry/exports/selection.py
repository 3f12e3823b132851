"""The part of a log that an export is to hold."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from telemetry.columns import Column
from telemetry.events import Event
from telemetry.reader import Log, contents_of

EVENTS = "events"
"""Stands for the events where a topic's name is asked for."""
EVENT_COLUMNS = [each.name for each in fields(Event)]


@dataclass(frozen=True)
class Selection:
    log: Log
    asked: str | None
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not self.start_s <= self.end_s:
            raise InputError(f"The span from {self.start_s:g} s to {self.end_s:g} s is empty.")
        if self.asked not in (None, EVENTS):
            self.log.units(self.topic)

    @property
    def topic(self) -> str:
        """For a format that holds one."""
        if self.asked is not None:
            return self.asked
        return "truth" if "truth" in self.log else next(iter(self.log), EVENTS)

    @property
    def header(self) -> dict[str, Any]:
        return contents_of(self.log).header

    def columns(self, topic: str) -> list[Column]:
        return contents_of(self.log).columns[topic]

    def chunks(self, topic: str) -> Iterator[NDArray[np.void]]:
        return self.log.chunks(topic, self.start_s, self.end_s)

    def events(self) -> list[Event]:
        return [event for event in self.log.events if self.start_s <= event.time_s <= self.end_s]

    def event_rows(self) -> list[dict[str, Any]]:
        """Flat, with each event's data as JSON."""
        return [vars(event) | {"data": as_json(event.data)} for event in self.events()]

    def description(self) -> dict[str, str]:
        """The header as text, for a format that has room for it."""
        kept = ("name", "writer", "epoch", "conventions", "scenario", "imported", "what_if")
        told = {key: self.header[key] for key in kept if self.header.get(key)}
        return {key: item if isinstance(item, str) else as_json(item) for key, item in told.items()}


def as_json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
