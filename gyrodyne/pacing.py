"""Takes out of a real-time loop all that could stall it: the disk, the terminal, the collector."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, TYPE_CHECKING, cast

from astro.errors import RunError
from gyrodyne.execution import BATCH_S, Observer
from hil.background import BackgroundFile, Worker
from hil.realtime import Pacer, collect_young, quiet_interpreter
from telemetry.events import Event
from telemetry.schedule import Clock, Schedule

if TYPE_CHECKING:
    from gyrodyne.conductor import OpenLog

REDRAW_EVERY_S = 0.5


def install_pacer(schedule: Schedule, speed: float) -> Pacer:
    pacer = Pacer(schedule, speed)
    schedule.log("timing", pacer.timing, every=1)
    return pacer


def longest_batch(pacer: Pacer) -> int:
    """Else the quick cycles after a stall would make the next batch last for many seconds."""
    return max(1, int(BATCH_S / pacer.pace_s))


def writing_in_background(open_log: "OpenLog") -> "OpenLog":
    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with open_log() as file:
            with Worker("log writer") as worker, quiet_interpreter():
                background = BackgroundFile(file, worker)
                yield cast(IO[bytes], background)
            try:
                if not background.has_raised:
                    worker.check()
            except OSError as error:
                raise RunError(
                    f"The end of the log cannot be written: {error.strerror}. Free some space."
                ) from None

    return opened


@contextmanager
def observing_in_background(observer: Observer | None) -> Iterator[Observer]:
    shown_at = 0.0

    def observe(clock: Clock, events: list[Event]) -> None:
        nonlocal shown_at
        collect_young()
        worker.check()
        is_due = time.monotonic() - shown_at > REDRAW_EVERY_S and worker.is_idle
        if observer is not None and (events or is_due or clock.cycle > clock.last_cycle):
            shown_at, snapshot = time.monotonic(), Clock()
            snapshot.words[:] = clock.words
            worker.submit(partial(observer, snapshot, events))

    with Worker("display") as worker:
        yield observe
    worker.check()
