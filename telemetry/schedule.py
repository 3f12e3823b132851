"""The plan of a control cycle, into which each layer installs its own steps and topics."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any

from astro.compiled import Record
from telemetry.devices import DeviceCounts
from telemetry.events import Event, EventSource
from telemetry.open_topic import OpenTopic

NEVER = 2**62

Action = Callable[[], None]
Chore = Callable[[int], int]
"""Python work between cycles: called before the given cycle, it returns when it is next due."""


class Phase(IntEnum):
    """The order of a cycle. The last cycle of a run ends after RECORD."""

    WAIT = auto()
    SENSE = auto()
    THINK = auto()
    SAMPLE = auto()
    RECORD = auto()
    ACTUATE = auto()
    ADVANCE = auto()


class Clock(Record):
    cycle: int
    time_s: float
    control_hz: float
    period_s: float
    last_cycle: int
    halted: int
    """Set it to end the run once this cycle is over."""


@dataclass(frozen=True)
class Step:
    phase: Phase
    action: Action
    every: int


@dataclass(frozen=True)
class Topic:
    name: str
    record: Record
    every: int


def first_cycle_at(time_s: float, control_hz: float) -> int:
    """The first cycle that begins at or after a time, forgiving that time's rounding."""
    return math.ceil(time_s * control_hz * (1 - 1e-13))


class Schedule:
    """Steps run by phase, then in the order added.

    If every step is a bound stage the batch loop runs them; one Python step selects the stepped
    loop. Whatever must be undone at the end, however the run ends, goes on `cleanup`.
    Each of `figures` is asked at the end for its entries in the run's summary.
    """

    def __init__(self, control_hz: float, last_cycle: int, log_every: int = 1) -> None:
        self.clock = Clock(control_hz=control_hz, period_s=1 / control_hz, last_cycle=last_cycle)
        self.log_every = log_every
        self.paced = False
        """True if the run keeps to the wall clock, so that no chore may take long."""
        self.devices: DeviceCounts = {}
        self.steps: list[Step] = []
        self.chores: list[Chore] = []
        self.topics: list[Topic] = []
        self.open_topics: list[OpenTopic] = []
        self.sources: list[EventSource] = []
        self.figures: list[Callable[[], dict[str, Any]]] = []
        self.cleanup = ExitStack()
        self._reported: list[Event] = []

    def add(self, phase: Phase, action: Action, every: int = 1) -> None:
        """Run `action` in each cycle that `every` divides, and in the last."""
        self.steps.append(Step(phase, action, every))

    def log(self, name: str, record: Record, every: int | None = None) -> None:
        """Keep `record` as a topic, at the run's log rate unless `every` says otherwise."""
        self.topics.append(Topic(name, record, every or self.log_every))

    def report(self, event: Event) -> None:
        """Log an event from Python. An error ends the run."""
        self._reported.append(event)
        if event.severity == "error":
            self.clock.halted = 1

    def take_events(self) -> list[Event]:
        events, self._reported = self._reported, []
        for source in self.sources:
            events += source.drain()
        return sorted(events, key=lambda event: event.time_s)
