"""Lateness and round trips, each beside a bare baseline: python -m benchmarks.realtime

It takes ten minutes at the full 100,000 cycles, and needs an idle machine.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zmq

import gyrodyne
from benchmarks.processes import GYRODYNE
from gyrodyne.operations.options import Link, Operation
from gyrodyne.runner import RunOptions, run_with
from hil.realtime import Sleeper

ECHO = """
import sys, zmq
socket = zmq.Context().socket(zmq.PAIR)
socket.connect(sys.argv[1])
while message := socket.recv():
    socket.send(message)
"""
ECHO_BYTES = 64
ROUNDS = 5


def empty_paced_loop(control_hz: float, cycles: int) -> np.ndarray:
    lateness, sleeper, start = np.zeros(cycles + 1), Sleeper(), time.perf_counter()
    for cycle in range(cycles + 1):
        deadline = start + cycle / control_hz
        lateness[cycle] = sleeper.until(deadline) - deadline
    return lateness


def paced_run(control_hz: float, cycles: int, *options: str) -> tuple[np.ndarray, dict]:
    """As a user runs it: noisy sensors, the filter, IGRF and a replayable log on disk."""
    keys = (f"run.control_hz={control_hz}", f"run.duration_s={cycles / control_hz}")
    changes = [part for key in (*keys, "requirements=[]") for part in ("--set", key)]
    with tempfile.TemporaryDirectory() as folder:
        command = [*GYRODYNE, "run", "cubesat", "--realtime", *changes, *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        log = gyrodyne.Log(Path(folder) / "cubesat.tlm")
        return log["timing"]["lateness_s"], log.summary


def show_lateness(cycles: int) -> None:
    print(f"Lateness in us, over {cycles:,} cycles\n")
    print(
        "| Loop | Median | 99% | Over baseline | Most | Median, first and last tenth "
        "| 99%, first and last tenth | Overruns | Held, safe |\n" + "|---" * 9 + "|"
    )

    def show(name: str, lateness_s: np.ndarray, baseline_s: np.ndarray, summary: dict) -> None:
        late = 1e6 * lateness_s
        ends = late[: len(late) // 10], late[-len(late) // 10 :]
        median, high = np.percentile(late, (50, 99))
        medians, highs = (
            ", ".join(f"{np.percentile(each, share):.1f}" for each in ends) for share in (50, 99)
        )
        missed = [str(summary[key]) for key in ("held_cycles", "safe_cycles") if key in summary]
        print(
            f"| {name} | {median:.1f} | {high:.1f} "
            f"| {high - 1e6 * np.percentile(baseline_s, 99):+.1f} | {late.max():.0f} | {medians} "
            f"| {highs} | {summary.get('overruns', '')} | {', '.join(missed)} |",
            flush=True,
        )

    for control_hz, how, options in ((1000, "one process", ()), (500, "ZeroMQ", ("--link", "zmq"))):
        baseline = empty_paced_loop(control_hz, cycles)
        show(f"Baseline: empty loop, {control_hz} Hz", baseline, baseline, {})
        lateness, summary = paced_run(control_hz, cycles, *options)
        show(f"`cubesat`, {control_hz} Hz, {how}", lateness, baseline, summary)


def bare_echo_s(cycles: int) -> float:
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        address = f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}"
        with subprocess.Popen([sys.executable, "-c", ECHO, address]):
            message, began = bytes(ECHO_BYTES), 0.0
            for cycle in range(-100, cycles):
                if cycle == 0:
                    began = time.perf_counter()
                socket.send(message)
                socket.recv()
            taken_s = time.perf_counter() - began
            socket.send(b"")
    return taken_s / cycles


def lockstep_cycle_s(name: str, cycles: int) -> float:
    """The whole cycle: the round trip, with the plant's step, the control law and the log."""
    scenario, marks = gyrodyne.load(name), []
    scenario["run.duration_s"] = cycles / scenario["run.control_hz"]
    scenario["requirements"] = []
    with tempfile.TemporaryDirectory() as folder:
        options = RunOptions(
            log=Path(folder) / "run.tlm",
            observer=lambda clock, _: marks.append((time.perf_counter(), clock.cycle)),
            operation=Operation(link=Link()),
        )
        run_with(scenario, options)
    (began, first), (ended, last) = marks[0], marks[-1]
    return (ended - began) / (last - first)


def show_round_trips(cycles: int) -> None:
    names = ("benchmark", "cubesat")
    rounds = 1e6 * np.array(
        [
            [bare_echo_s(cycles), *(lockstep_cycle_s(name, cycles) for name in names)]
            for _ in range(ROUNDS)
        ]
    )
    print(f"Lockstep over ZeroMQ: medians of {ROUNDS} interleaved rounds of {cycles:,} cycles\n")
    print("| Exchange | us | Over baseline | Least, most |\n|---|---|---|---|")
    labels = (f"Baseline: echo of {ECHO_BYTES} bytes", *(f"A cycle of `{name}`" for name in names))
    for label, times in zip(labels, rounds.T, strict=True):
        ratios = times / rounds[:, 0]
        print(
            f"| {label} | {np.median(times):.1f} | {np.median(ratios):.2f} "
            f"| {ratios.min():.2f}, {ratios.max():.2f} |"
        )
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=100_000)
    parser.add_argument("--only", choices=("round-trip", "lateness"))
    arguments = parser.parse_args()
    if arguments.only != "lateness":
        show_round_trips(max(100, arguments.cycles // ROUNDS))
    if arguments.only != "round-trip":
        show_lateness(arguments.cycles)


if __name__ == "__main__":
    main()
