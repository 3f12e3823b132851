"""A campaign's overhead, scaling and memory: python -m benchmarks.campaign [RUNS]"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.processes import GYRODYNE, cost_of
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


def bare_seconds(path: Path, runs: int) -> float:
    """The same runs' batch loops alone: no set-up, no log and no process between."""
    plan, total = Plan(path, allow_code=False), 0.0
    for number in range(1, runs + 1):
        schedule = assemble(settings_of(plan.trial(number).scenario()[0])).schedule
        executive = Executive(schedule)
        began = time.perf_counter()
        executive.run(schedule.clock.last_cycle + 1)
        total += time.perf_counter() - began
    return total


def main(runs: int = 1000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def campaign(
            count: int, workers: int, duration_s: float = ONE_ORBIT_S
        ) -> tuple[float, float]:
            (folder / "plan.toml").write_text(PLAN.format(runs=count, duration_s=duration_s))
            out = tempfile.mkdtemp(dir=folder)
            command = ("campaign", "plan.toml", "--out", out, "--workers", workers)
            return cost_of(*GYRODYNE, *command, folder=folder)

        campaign(1, 1)
        (one_s, _), (two_s, _) = campaign(runs, 1), campaign(runs, 2)
        bare_s = bare_seconds(folder / "plan.toml", runs)
        (_, few_mb), (_, many_mb) = campaign(runs, 2, 60), campaign(10 * runs, 2, 60)
    for name, first, second, unit in (
        ("One worker against the bare loops", one_s, bare_s, "s"),
        ("One worker against two", one_s, two_s, "s"),
        ("Ten times the runs", many_mb, few_mb, "MB"),
    ):
        print(f"| {name} | {first:.1f} {unit} | {second:.1f} {unit} | {first / second:.2f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
