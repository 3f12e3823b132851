"""Time per control cycle beside Basilisk's, in one run: python -m benchmarks.basilisk [REPEATS]

The two take turns, and each is credited with its best time, since noise only ever adds.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import gyrodyne
from benchmarks.basilisk_models import Peer
from gyrodyne.runner import RunOptions, run_with

PEER_CYCLES = 100_000


def on_gyrodynes() -> gyrodyne.Scenario:
    scenario = gyrodyne.load("benchmark")
    scenario["wheels"] = None
    scenario["gyrodynes"] = {"preset": "pyramid", "momentum_nms": 30, "max_rate_deg_s": 30}
    return scenario


def ours(scenario: gyrodyne.Scenario, stepped: bool, folder: Path) -> tuple[float, float]:
    """Microseconds a cycle, set-up and the log file included, and the final error in degrees."""
    options = RunOptions(log=folder / "run.tlm", stepped=stepped)
    began = time.perf_counter()
    summary = run_with(scenario, options).summary
    taken = time.perf_counter() - began
    (folder / "run.tlm").unlink()
    return 1e6 * taken / summary["cycles"], summary["final_pointing_error_deg"]


def theirs(scenario: gyrodyne.Scenario, equip: Callable[[Peer], Peer]) -> tuple[float, float]:
    """The same, over fewer cycles and without building the modules."""
    shortened = scenario.copy()
    shortened["run.duration_s"] = PEER_CYCLES / scenario["run.control_hz"]
    peer = equip(Peer(shortened))
    began = time.perf_counter()
    error = peer.fly()
    return 1e6 * (time.perf_counter() - began) / PEER_CYCLES, error


def main(repeats: int = 3) -> None:
    mission = gyrodyne.load("cubesat")
    mission["run.replayable"] = False
    problems = [
        ("Three wheels, batch loop", gyrodyne.load("benchmark"), False, Peer.hold_on_wheels),
        ("Three wheels, stepped loop", gyrodyne.load("benchmark"), True, Peer.hold_on_wheels),
        ("Four gyrodynes", on_gyrodynes(), False, Peer.hold_on_gyrodynes),
        ("CubeSat mission", mission, False, Peer.fly_mission),
    ]
    print("| Problem | gyrodyne, us | Basilisk, us | Ratio | Final errors, deg |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, scenario, stepped, equip in problems:
            turns = [
                (ours(scenario, stepped, Path(folder)), theirs(scenario, equip))
                for _ in range(repeats)
            ]
            (our_us, our_error), (their_us, their_error) = map(min, zip(*turns, strict=True))
            print(
                f"| {name} | {our_us:.2f} | {their_us:.1f} | {their_us / our_us:.1f} "
                f"| {our_error:.1g}, {their_error:.1g} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
