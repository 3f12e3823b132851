"""Keeps a schedule to the wall clock. Every deadline is counted from the start, so none drifts."""

import gc
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from astro.compiled import Record
from telemetry.codec import word_of
from telemetry.schedule import Phase, Schedule, Step

SPIN_S = 3e-4
"""Sleep overshoots by about 0.1 ms, so the last stretch before a deadline is spent awake."""
LONGEST_SPIN_S = 0.01
FORGETTING_S = 10.0
LONGEST_SLEEP_S = 0.05
THREAD_TURN_S = 1.5e-4
"""How long another thread may keep the interpreter from the loop: well within the spin."""


class Timing(Record):
    lateness_s: float
    """Of the cycle's start, after its deadline."""
    work_s: float
    """What the cycle before took, with the chores after it."""
    round_trip_s: float
    """Of the answer that came in this cycle; NaN if none did."""
    overruns: int
    """How many cycles so far have ended after the next one's deadline."""
    command_age: int
    safe: int


class Spread:
    """Quantiles of durations to 1%, in memory that does not grow with their number."""

    _FLOOR_S, _BINS_PER_E = 1e-8, 100

    def __init__(self) -> None:
        self._counts, self.largest = [0] * (40 * self._BINS_PER_E), 0.0

    def add(self, duration_s: float) -> None:
        self._counts[int(math.log1p(duration_s / self._FLOOR_S) * self._BINS_PER_E)] += 1
        if duration_s > self.largest:
            self.largest = duration_s

    def quantile(self, share: float) -> float | None:
        wanted, seen = share * sum(self._counts), 0
        for index, count in enumerate(self._counts):
            if count and (seen := seen + count) >= wanted:
                middle = self._FLOOR_S * math.expm1((index + 0.5) / self._BINS_PER_E)
                return min(middle, self.largest)
        return None


class Sleeper:
    """Sleeps until shortly before a deadline, and stays awake for the rest.

    A virtual machine can oversleep by milliseconds, so it wakes as early as recent sleeps require.
    """

    def __init__(self) -> None:
        self._early_s, self._learnt_at = SPIN_S, time.perf_counter()

    def until(self, deadline: float) -> float:
        """Returns the time of waking, on `time.perf_counter`."""
        now = time.perf_counter()
        early_s = max(SPIN_S, self._early_s * math.exp((self._learnt_at - now) / FORGETTING_S))
        if (alarm := deadline - early_s) > now:
            time.sleep(alarm - now)
            if (now := time.perf_counter()) > deadline:
                self._early_s, self._learnt_at = min(2 * (now - alarm), LONGEST_SPIN_S), now
        while now < deadline:
            if now < deadline - SPIN_S:
                os.access(os.curdir, os.F_OK)  # Gives other threads a turn, without going idle.
            now = time.perf_counter()
        return now


class Pacer:
    """A late cycle is never skipped: cycles run back to back until they are on time again.

    In a long wait, each of `errands` is called every LONGEST_SLEEP_S.
    """

    def __init__(self, schedule: Schedule, speed: float = 1.0) -> None:
        self.pace_s = schedule.clock.period_s / speed
        self.timing = Timing(round_trip_s=math.nan)
        self.errands: list[Callable[[], None]] = []
        self._sleeper = Sleeper()
        self._cycle = word_of(schedule.clock, "cycle")
        self._halted = word_of(schedule.clock, "halted")
        self._overruns = word_of(self.timing, "overruns")
        self._lateness, self._start, self._woke = Spread(), math.nan, math.nan
        schedule.steps.insert(0, Step(Phase.WAIT, self._wait, 1))
        schedule.figures.append(self._figures)

    def _wait(self) -> None:
        now, cycle = time.perf_counter(), self._cycle[0]
        if cycle == 0:
            self._start = self._woke = now
        deadline, timing = self._start + cycle * self.pace_s, self.timing
        timing.work_s = now - self._woke
        if now > deadline:
            self._overruns[0] += 1
        while deadline - now > 1.5 * LONGEST_SLEEP_S and not self._halted[0]:
            time.sleep(LONGEST_SLEEP_S)
            for errand in self.errands:
                errand()
            now = time.perf_counter()
        self._woke = now if self._halted[0] else self._sleeper.until(deadline)
        timing.lateness_s = lateness_s = max(self._woke - deadline, 0.0)
        self._lateness.add(lateness_s)

    def _figures(self) -> dict[str, Any]:
        return {
            "overruns": self._overruns[0],
            "lateness_median_s": self._lateness.quantile(0.5),
            "lateness_p99_s": self._lateness.quantile(0.99),
            "lateness_max_s": self._lateness.largest,
        }


@contextmanager
def quiet_interpreter() -> Iterator[None]:
    """No full garbage collection, and no long turn for another thread. See `collect_young`."""
    was_collecting, turn_s = gc.isenabled(), sys.getswitchinterval()
    gc.collect(1)
    gc.disable()
    sys.setswitchinterval(THREAD_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(turn_s)
        if was_collecting:
            gc.enable()


def collect_young() -> None:
    """Call it just after a cycle. It looks only at what is new, so it is brief."""
    young, middle, _ = gc.get_count()
    if young > 500:
        gc.collect(1 if middle >= 4 else 0)


@contextmanager
def quiet_collector() -> Iterator[None]:
    """For a loop with no idle moment of its own: collections pass over all that exists now."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
