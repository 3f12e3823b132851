"""Brings the flight software's topics, events and figures into the plant's log."""

import json
import math
import re
from typing import Any

from pydantic import TypeAdapter

from astro.compiled import Record
from astro.compiled.records import WORD
from astro.errors import InputError
from telemetry.codec import Cell, cells_of
from telemetry.columns import columns_of
from telemetry.events import Event
from telemetry.open_topic import OpenTopic
from telemetry.schedule import Schedule, Topic
from telemetry.wire import WireError

_EVENTS = TypeAdapter(list[Event])
_ROWS = TypeAdapter(dict[str, list[dict[str, float]]])
_PLANT_FIGURES = ("status", "cycles", "duration_s")


def record_kind(name: str, fields: dict[str, Any]) -> type[Record]:
    return type(name, (Record,), {"__annotations__": fields})


def choose(cells: dict[str, Cell], names: list[str], topic: str, place: str) -> list[Cell]:
    for name in names:
        if name not in cells:
            raise InputError(
                f"{place}: the flight software names {name!r}, which `{topic}` does not have in "
                f"this scenario. It has {', '.join(cells)}."
            )
    return [cells[name] for name in names]


class Mirror:
    """`topics` are those of a copy of the flight software that never runs.

    The link fills their records, so the plant logs and scores them as it would its own.
    """

    def __init__(self, schedule: Schedule, topics: list[Topic]) -> None:
        self._schedule, self.topics = schedule, topics
        self._span = slice(len(schedule.topics), len(schedule.topics) + len(topics))
        schedule.topics += topics
        for topic in topics:  # What never comes must not pass a requirement as zero.
            for column, offset in columns_of(type(topic.record), schedule.devices):
                if column.type == "float64":
                    topic.record.words[offset // WORD] = math.nan
        self._figures: dict[str, Any] = {}
        schedule.figures.append(lambda: self._figures)

    def adopt(self, offered: dict[str, list[str]], place: str) -> list[Cell]:
        """Log the topics that the flight software offers. Returns their cells, in its order."""
        schedule, cells, adopted = self._schedule, [], []
        known = {topic.name: topic for topic in self.topics}
        taken = {"timing", "applied", *(topic.name for topic in schedule.topics)} - known.keys()
        for name, columns in offered.items():
            if name in taken:
                raise InputError(f"{place}: the topic {name!r} is the plant's. Rename the other.")
            topic = known.get(name)
            if topic is None or not set(columns) <= set(cells_of(topic.record, schedule.devices)):
                fields = dict.fromkeys(
                    (each for each in columns if not hasattr(Record, each)), float
                )
                topic = Topic(name, record_kind(name, fields)(), schedule.log_every)
            cells += choose(cells_of(topic.record, schedule.devices), columns, name, place)
            adopted.append(topic)
        schedule.topics[self._span] = adopted
        return cells

    def take_news(self, extras: dict[str, Any]) -> None:
        if not extras.keys() & {"events", "rows", "figures"}:
            return
        try:
            events = _EVENTS.validate_python(extras.get("events", []))
            rows = _ROWS.validate_python(extras.get("rows", {}))
            figures = json.loads(
                json.dumps(dict(extras.get("figures", {}))), parse_constant=lambda _: None
            )
            json.dumps([event.data for event in events])
            for name, listed in rows.items():
                topic = self._open_topic(name)
                for row in listed:
                    topic.append(row.pop("time_s"), row)
        except (ValueError, TypeError, KeyError):
            raise WireError(
                "its events, rows or figures are not as the protocol has them"
            ) from None
        for event in events:
            self._schedule.report(event)
        self._figures |= {key: value for key, value in figures.items() if key not in _PLANT_FIGURES}

    def _open_topic(self, name: str) -> OpenTopic:
        schedule = self._schedule
        for topic in schedule.open_topics:
            if topic.name == name:
                return topic
        if not re.fullmatch(r"\w+", name) or any(each.name == name for each in schedule.topics):
            raise ValueError(name)
        schedule.open_topics.append(OpenTopic(name))
        return schedule.open_topics[-1]
