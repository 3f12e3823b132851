"""Replay, the report and memory on large logs: python -m benchmarks.logs [SCALE]

SCALE 1 writes a log of about 1 GB to the temporary folder.
"""

import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import gyrodyne
from benchmarks.processes import GYRODYNE, cost_of

REPEATS = 3
CONTROL_HZ = 10


def write_log(path: Path, cycles: float) -> None:
    scenario = gyrodyne.load("benchmark")
    scenario["run.replayable"], scenario["run.control_hz"] = True, CONTROL_HZ
    scenario["run.duration_s"] = cycles / CONTROL_HZ
    gyrodyne.run(scenario, log=path, overwrite=True)


def replay_and_run_seconds(path: Path, cycles: float) -> tuple[float, float]:
    runs, replays = [], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        write_log(path, cycles)
        between = time.perf_counter()
        if not gyrodyne.logs.replay(path).summary["matches"]:
            raise RuntimeError("The replay does not match.")
        runs.append(between - began)
        replays.append(time.perf_counter() - between)
    return min(replays), min(runs)


def show(what: str, value: float, against: str, base: float, unit: str) -> None:
    cells = what, f"{value:.3g} {unit}", f"{against}, {base:.4g} {unit}", f"{value / base:.2f}"
    print(f"| {' | '.join(cells)} |", flush=True)


def show_reading(path: Path, middle_s: float) -> None:
    def python(code: str) -> tuple[str, ...]:
        return sys.executable, "-c", f"import gyrodyne; log = gyrodyne.Log({path.name!r}); {code}"

    tasks = {
        "all of `truth`": python("log['truth']"),
        "all of `sensors`": python("log['sensors']"),
        "1000 s of `sensors`": python(f"log.read('sensors', {middle_s}, {middle_s + 1000})"),
        "`sensors` in chunks": python("sum(map(len, log.chunks('sensors')))"),
        "`commands` to CSV": (*GYRODYNE, "export", path.name, "out.csv", "--topic", "commands"),
        "`info`": (*GYRODYNE, "info", path.name),
    }
    for name, command in tasks.items():
        peak_mb = cost_of(*command, folder=path.parent).megabytes
        show(f"Peak memory, {name}", peak_mb, "The log", path.stat().st_size / 1e6, "MB")


def main(scale: float = 1.0) -> None:
    # Runs go to another process, since a child's peak memory starts from its parent's.
    apart = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory() as name, apart:
        path, cycles = Path(name) / "run.tlm", 1e6 * scale
        print("| What | Measured | Against | Ratio |\n|---|---|---|---|")
        replay_s, run_s = apart.submit(replay_and_run_seconds, path, cycles).result()
        show(f"Replay of {cycles:,.0f} cycles", replay_s, "The run", run_s, "s")
        report = cost_of(*GYRODYNE, "report", path, "run.html", folder=path.parent)
        show("Its report", report.seconds, "The run", run_s, "s")
        page_mb, log_mb = (each.stat().st_size / 1e6 for each in (path.with_suffix(".html"), path))
        show("The report's size", page_mb, "The log", log_mb, "MB")
        cycles *= 1010 * scale / log_mb
        apart.submit(write_log, path, cycles).result()
        show_reading(path, cycles / CONTROL_HZ / 2)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
