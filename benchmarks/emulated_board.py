"""A run at 100 Hz with a wheel on the emulated STM32, beside a bare loop on the same port.

    python -m benchmarks.emulated_board [--cycles N]

The bare loop keeps the same deadlines and sends the same frames through pyserial, but simulates,
decodes and logs nothing. QEMU ignores the baud rate, so neither includes time on a wire.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import serial

import gyrodyne
from gyrodyne.bench import probe
from hil.boards.adapters.native import BoardKind
from hil.framing import FrameEncoder
from hil.realtime import Sleeper
from telemetry.wire import pack
from tests.boards.emulators import build, emulated

RATE_HZ = 100


def bare_loop(port: str, cycles: int) -> tuple[np.ndarray, np.ndarray]:
    encoder, sleeper = FrameEncoder(), Sleeper()
    arm = encoder.encode(pack(BoardKind.ARM, 0, 1, 0.004, 750, 500), opening=True)
    frames = [
        encoder.encode(pack(BoardKind.DRIVE, 1000 * n // RATE_HZ, [2e-4], single_floats=True))
        for n in range(cycles)
    ]
    lateness, round_trips = np.zeros(cycles), np.zeros(cycles)
    with serial.Serial(port, 115_200, timeout=5) as wire:
        wire.write(arm)
        start = time.perf_counter()
        for cycle, frame in enumerate(frames):
            deadline = start + cycle / RATE_HZ
            woke = sleeper.until(deadline)
            wire.write(frame)
            delimiters = 0
            while delimiters < 2:
                if not (data := wire.read(wire.in_waiting or 1)):
                    raise SystemExit("The emulator stopped answering.")
                delimiters += data.count(0)
            lateness[cycle], round_trips[cycle] = woke - deadline, time.perf_counter() - woke
    return lateness, round_trips


def whole_run(port: str, cycles: int) -> tuple[np.ndarray, np.ndarray, int]:
    scenario = gyrodyne.load("bench-wheel")
    scenario["run.control_hz"], scenario["run.duration_s"] = RATE_HZ, cycles / RATE_HZ
    scenario["boards.1.port"] = port
    result = gyrodyne.run(scenario, arm=True)
    lateness, round_trips = (
        result.log["timing"]["lateness_s"],
        result.log["board_1"]["round_trip_s"],
    )
    return lateness, round_trips[1:], result.summary["missed_board_replies"]


def figures(lateness: np.ndarray, round_trips: np.ndarray) -> dict[str, float]:
    return {
        "Round trip, median (ms)": 1e3 * np.median(round_trips),
        "Round trip, 99th percentile (ms)": 1e3 * np.percentile(round_trips, 99),
        "Lateness, median (us)": 1e6 * np.median(lateness),
        "Lateness, 99th percentile (us)": 1e6 * np.percentile(lateness, 99),
        "Cycles over 1 ms late": np.count_nonzero(lateness > 1e-3),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cycles", type=int, default=3000)
    cycles = parser.parse_args().cycles
    with tempfile.TemporaryDirectory() as folder:
        name = "stm32f405-motor-emulated.elf"
        # QEMU takes up to a second to notice that its port was opened again, so it is held open.
        with emulated(build(Path(folder), f"build/{name}") / name) as port, serial.Serial(port):
            probe(port, "gyrodyne", 115_200, None)
            *timings, missed = whole_run(port, cycles)
            ours, bare = figures(*timings), figures(*bare_loop(port, cycles))
    print(f"| {cycles} cycles at {RATE_HZ} Hz, emulated STM32F405 | Bare loop | Whole run |")
    print("|---|---|---|")
    for label in ours:
        print(f"| {label} | {bare[label]:.4g} | {ours[label]:.4g} |")
    ratio = ours["Round trip, median (ms)"] / bare["Round trip, median (ms)"]
    print(f"\nThe median round trip is {ratio:.2f} times the bare one. Missed replies: {missed}.")


if __name__ == "__main__":
    main()
