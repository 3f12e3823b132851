"""Start-up, first compilation and memory: python -m benchmarks.footprint"""

import sys
import tempfile
from pathlib import Path

from benchmarks.processes import GYRODYNE, Cost, cost_of


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(scenario: str, duration_s: float, *keys: str) -> Cost:
            changes = [
                part for key in (f"run.duration_s={duration_s}", *keys) for part in ("--set", key)
            ]
            command = (*GYRODYNE, "run", scenario, "--log", "run.tlm", "--overwrite", *changes)
            return cost_of(*command, folder=folder, GYRODYNE_CACHE=str(folder / scenario))

        def show(what: str, cost: Cost, base: Cost) -> None:
            print(
                f"| {what} | {cost.seconds:.2f} | {cost.seconds / base.seconds:.1f} "
                f"| {cost.megabytes:.0f} | {cost.megabytes / base.megabytes:.2f} |",
                flush=True,
            )

        print("| Run | Seconds | Over baseline | Peak MB | Over baseline |\n|---|---|---|---|---|")
        bare = min(cost_of(sys.executable, "-c", "import numba", folder=folder) for _ in range(5))
        show("Baseline: Python imports Numba", bare, bare)
        for scenario in ("benchmark", "cubesat"):
            show(f"`{scenario}`, empty cache", run(scenario, 0.1, "requirements=[]"), bare)
            warm = min(run(scenario, 0.1, "requirements=[]") for _ in range(5))
            show(f"`{scenario}`, warm start", warm, bare)
        quiet = ("run.replayable=false", "run.log_hz=0.1", "requirements=[]")
        for scenario, short_s, keys in (("benchmark", 1e5, ()), ("cubesat", 3 * 86400, quiet)):
            short = run(scenario, short_s, *keys)
            show(f"Baseline: `{scenario}` for {short_s / 86400:.3g} days", short, short)
            show("Ten times as long", run(scenario, 10 * short_s, *keys), short)


if __name__ == "__main__":
    main()
