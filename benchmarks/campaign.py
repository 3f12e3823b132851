"""A campaign's overhead, scaling and memory: python -m benchmarks.campaign [RUNS] [REPEATS]

The measurements take turns, and each is credited with its best time.
"""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.processes import GYRODYNE, Cost, cost_of
from gyrodyne.assembly import assemble
from gyrodyne.campaigns.plan import Plan
from gyrodyne.scenario import settings_of
from telemetry.executive import Executive

ONE_ORBIT_S = 5829
PLAN = """scenario = "benchmark"
runs = {runs}
set = {{ "run.duration_s" = {duration_s} }}
disperse = {{ "initial.rate_deg_s" = {{ uniform = [-0.5, 0.5] }} }}
"""


def batch_seconds(path: Path, numbers: range) -> float:
    plan, total = Plan(path, allow_code=False), 0.0
    for number in numbers:
        schedule = assemble(settings_of(plan.trial(number).scenario()[0])).schedule
        executive = Executive(schedule)
        began = time.perf_counter()
        executive.run(schedule.clock.last_cycle + 1)
        total += time.perf_counter() - began
    return total


def bare_seconds(path: Path, runs: int, processes: int) -> float:
    """The same runs' batch loops alone, with no set-up and no results."""
    shares = [range(first, runs + 1, processes) for first in range(1, processes + 1)]
    with ProcessPoolExecutor(processes) as pool:
        return sum(pool.map(partial(batch_seconds, path), shares)) / processes


def campaign(path: Path, runs: int, workers: int, duration_s: float = ONE_ORBIT_S) -> Cost:
    """The whole command, from its start to its report."""
    path.write_text(PLAN.format(runs=runs, duration_s=duration_s))
    with tempfile.TemporaryDirectory() as out:
        command = ("campaign", path, "--out", out, "--workers", workers)
        return cost_of(*GYRODYNE, *command, folder=path.parent)


def main(runs: int = 1000, repeats: int = 2) -> None:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "plan.toml"
        campaign(path, 1, 1)
        turns = [
            [campaign(path, runs, count).seconds for count in (1, 2)]
            + [bare_seconds(path, runs, count) for count in (1, 2)]
            for _ in range(repeats)
        ]
        one_s, two_s, bare_s, bare_two_s = map(min, zip(*turns, strict=True))
        few_mb, many_mb = (campaign(path, count, 2, 60).megabytes for count in (runs, 10 * runs))
    print("| What | This | Against this | Ratio |\n|---|---|---|---|")
    for what, first, second, unit in (
        ("One worker, against the bare loops", one_s, bare_s, "s"),
        ("One worker, against two", one_s, two_s, "s"),
        ("Baseline: bare loops in one process, against two", bare_s, bare_two_s, "s"),
        ("Peak memory at ten times the runs", many_mb, few_mb, "MB"),
    ):
        print(f"| {what} | {first:.1f} {unit} | {second:.1f} {unit} | {first / second:.2f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
