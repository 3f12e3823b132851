"""Takes out of a real-time loop all that could stall it: the disk, the terminal, the collector."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from gyrodyne.execution import BATCH_S, Observer
from hil.realtime import Pacer, collect_young, quiet_interpreter
from telemetry.background import Worker
from telemetry.events import Event
from telemetry.schedule import NEVER, Clock, Schedule

REDRAW_EVERY_S = 0.5


def install_pacer(schedule: Schedule, speed: float) -> Pacer:
    def quieten(_: int) -> int:
        """Not before the first cycle: the compiler needs its garbage collected."""
        schedule.cleanup.enter_context(quiet_interpreter())
        return NEVER

    pacer = Pacer(schedule, speed)
    schedule.paced = True  # The recorder then writes from a thread.
    schedule.chores.append(quieten)
    schedule.log("timing", pacer.timing, every=1)
    return pacer


def longest_batch(pacer: Pacer) -> int:
    """Else the quick cycles after a stall would make the next batch last for many seconds."""
    return max(1, int(BATCH_S / pacer.pace_s))


@contextmanager
def observing_in_background(observer: Observer | None) -> Iterator[Observer]:
    shown_at = 0.0

    def observe(clock: Clock, events: list[Event]) -> None:
        nonlocal shown_at
        collect_young()
        is_due = time.monotonic() - shown_at > REDRAW_EVERY_S and worker.is_idle
        if observer is not None and (events or is_due or clock.cycle > clock.last_cycle):
            shown_at, snapshot = time.monotonic(), Clock()
            snapshot.words[:] = clock.words
            worker.submit(partial(observer, snapshot, events))

    with closing(Worker("display")) as worker:
        yield observe
