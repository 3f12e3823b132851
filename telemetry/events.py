"""Things that happen once, posted by kernels as numbers and given words outside them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Annotated, Any, Literal

from astro.compiled import Array, Record, kernel
from telemetry.columns import label_of

QUEUE_LENGTH = 4096

Severity = Literal["info", "warning", "error"]
"""An error is the cause of a run's failure."""


@dataclass(frozen=True)
class Event:
    time_s: float
    source: str
    kind: str
    text: str
    severity: Severity = "info"
    data: dict[str, Any] = field(default_factory=dict)


class Posting(Record):
    time_s: float
    kind: int
    subject: int
    value: float


class EventQueue(Record):
    count: int
    postings: Annotated[Array[Posting], QUEUE_LENGTH]


@kernel
def post(queue: EventQueue, time_s: float, kind: int, subject: int, value: float) -> None:
    """`subject` and `value` mean what the kind's wording makes of them."""
    if queue.count < QUEUE_LENGTH:
        posting = queue.postings[queue.count]
        posting.time_s = time_s
        posting.kind = kind
        posting.subject = subject
        posting.value = value
    queue.count += 1


Wording = Mapping[Any, tuple[Severity, Callable[[int, float], str]]]
"""For each member of an IntEnum of kinds: its severity, and its text from subject and value."""


@dataclass(frozen=True)
class EventSource:
    name: str
    queue: EventQueue
    wording: Wording

    def drain(self) -> list[Event]:
        count, self.queue.count = self.queue.count, 0
        events = [self._word(self.queue.postings[k]) for k in range(min(count, QUEUE_LENGTH))]
        if count > QUEUE_LENGTH:
            text = f"{count - QUEUE_LENGTH} more events came too fast to be kept."
            events.append(Event(events[-1].time_s, self.name, "events-lost", text, "warning"))
        return events

    def _word(self, posting: Posting) -> Event:
        kind: IntEnum = next(kind for kind in self.wording if kind == posting.kind)
        severity, words = self.wording[kind]
        text = words(posting.subject, posting.value)
        data = {"subject": posting.subject, "value": posting.value}
        return Event(posting.time_s, self.name, label_of(kind.name), text, severity, data)
