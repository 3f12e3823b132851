"""What elastic modes cost, against the rigid vehicle: python -m benchmarks.modes [CYCLES]

The vehicle is configs/benchmark.toml's, in closed loop. Its modes are spread from 0.5 to 5 Hz and
all move the same 20 nodes, as a finite-element model's do, which is the costliest case.
"""

import sys
import time

import numpy as np

import gyrodyne
from gyrodyne.assembly import assemble
from gyrodyne.scenario import settings_of
from sim.coupled.pace import steps_for_all
from telemetry.executive import Executive

NODES = 20
REPEATS = 5


def with_modes(count: int, static_above_hz: float | None = None) -> gyrodyne.Scenario:
    scenario, random = gyrodyne.load("benchmark"), np.random.default_rng(0)
    if count:
        positions = random.normal(0, 1.5, (NODES, 3))
        shapes = np.linalg.qr(random.normal(size=(3 * NODES, count)))[0].T
        scenario["structure"] = {
            "damping_ratio": 0.01,
            "node_masses_kg": [2] * NODES,
            "node_positions_m": positions,
            "modes": [
                {"frequency_hz": hertz, "shape": shape.reshape(NODES, 3)}
                for hertz, shape in zip(np.geomspace(0.5, 5, count), shapes, strict=True)
            ],
        }
        scenario["structure.quasi_static_above_hz"] = static_above_hz
    return scenario


def cost_of(scenario: gyrodyne.Scenario, cycles: int) -> tuple[float, int]:
    """The least processor seconds a cycle in the batch loop, and the sub-steps in a cycle."""
    scenario["run.duration_s"] = (REPEATS + 1) * cycles
    simulation = assemble(settings_of(scenario))
    executive, times_s = Executive(simulation.schedule), []
    for _ in range(REPEATS + 1):
        began = time.process_time()
        executive.run(cycles)
        times_s.append(time.process_time() - began)
    if executive.finished:
        raise RuntimeError(f"the run failed: {simulation.schedule.take_events()[-1].text}")
    steps = steps_for_all(simulation.plant) * simulation.schedule.clock.period_s
    return min(times_s) / cycles, int(np.ceil(steps))


def main(cycles: int = 2000) -> None:
    cases = {"Rigid": with_modes(0)} | {
        f"{count} modes": with_modes(count) for count in (3, 10, 30)
    }
    cases |= {f"{count} quasi-static modes": with_modes(count, 0) for count in (3, 10, 30)}
    costs = {name: cost_of(scenario, cycles) for name, scenario in cases.items()}
    print(
        "| Vehicle | Cycle | Sub-steps | Sub-step | Times the rigid cycle |\n|---|---|---|---|---|"
    )
    for name, (seconds, steps) in costs.items():
        micro, ratio = seconds * 1e6, seconds / costs["Rigid"][0]
        print(f"| {name} | {micro:.3g} us | {steps} | {micro / steps:.3g} us | {ratio:.0f} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
