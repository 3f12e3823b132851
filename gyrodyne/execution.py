"""Drives any schedule to its end, and leaves a whole log however that end comes."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import IO, Any

from astro.errors import RunError
from telemetry.events import Event
from telemetry.executive import Executive
from telemetry.recorder import Recorder
from telemetry.schedule import NEVER, Clock, Schedule

# Between batches Python gets its turn: signals, progress and writing.
BATCH_S = 0.05

Observer = Callable[[Clock, list[Event]], None]
"""Called between batches, with the events since its last call."""


class Interrupted(KeyboardInterrupt):
    """A signal ended the run, and the log was closed in good order."""

    def __init__(self, signal_number: int, time_s: float) -> None:
        super().__init__(f"Stopped at {time_s:g} s by {signal.Signals(signal_number).name}.")
        self.signal_number = signal_number


@dataclass
class _Ending:
    signal_number: int = 0
    failure: Event | None = None


def execute(
    schedule: Schedule,
    open_log: Callable[[], AbstractContextManager[IO[bytes]]],
    header: dict[str, Any],
    *,
    stepped: bool = False,
    observer: Observer | None = None,
    signals: bool = True,
    longest_batch: int = NEVER,
) -> dict[str, Any]:
    """Returns the summary. Raises RunError if an error event ended the run."""
    clock, ending = schedule.clock, _Ending()
    with schedule.cleanup:
        recorder = Recorder(schedule)
        executive = Executive(schedule, stepped)
        with _signals_halt(clock, ending) if signals else nullcontext(), open_log() as file:
            recorder.start(file, header)
            try:
                with schedule.cleanup:  # Motors are made safe before the log is closed.
                    _run_batches(executive, recorder, clock, ending, observer, longest_batch)
            finally:
                summary = _summarise(schedule, ending)
                recorder.finish(summary)
    if ending.failure is not None:
        raise RunError(f"At {ending.failure.time_s:.10g} s: {ending.failure.text}")
    if summary["status"] == "interrupted":
        raise Interrupted(ending.signal_number, summary["duration_s"])
    return summary


def _run_batches(
    executive: Executive,
    recorder: Recorder,
    clock: Clock,
    ending: _Ending,
    observer: Observer | None,
    longest_batch: int,
) -> None:
    cycles = 1
    while not executive.finished:
        began = time.perf_counter()
        cycles = min(cycles, longest_batch)
        executive.run(cycles)
        taken_s = max(time.perf_counter() - began, 1e-6)
        cycles = max(1, int(cycles * min(8.0, BATCH_S / taken_s)))
        events = recorder.poll()
        errors = (event for event in events if event.severity == "error")
        ending.failure = ending.failure or next(errors, None)
        if observer is not None:
            observer(clock, events)


def _summarise(schedule: Schedule, ending: _Ending) -> dict[str, Any]:
    clock = schedule.clock
    if ending.failure is None and clock.cycle > clock.last_cycle:
        status = "completed"
    else:
        status = "interrupted" if ending.signal_number and ending.failure is None else "failed"
    cycles = min(clock.cycle, clock.last_cycle)
    summary = {"status": status, "cycles": cycles, "duration_s": cycles / clock.control_hz}
    for figures in schedule.figures:
        summary |= figures()
    return summary


@contextmanager
def _signals_halt(clock: Clock, ending: _Ending) -> Iterator[None]:
    """Let a signal end the run between cycles, never halfway through a block of the log."""

    def halt(signal_number: int, _: object) -> None:
        if ending.signal_number:  # Asked twice: a step must be stuck.
            raise KeyboardInterrupt
        ending.signal_number, clock.halted = signal_number, 1

    in_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if in_main else []
    if in_main and hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)  # A closed terminal must not leave a motor running.
    before = {number: signal.signal(number, halt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
