"""Memory to read a large log, replay against the run, and the report of a million cycles.

python benchmarks/logs.py [SCALE]    SCALE 1 writes a log of about 1 GB to the temporary folder
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gyrodyne
from gyrodyne import logs

REPEATS = 3


def in_own_process(*arguments: object) -> tuple[float, float]:
    """Wall time in seconds, and peak memory in MB."""
    began = time.perf_counter()
    # A small process in between keeps the child from inheriting this process's own peak.
    probe = (
        "import resource, subprocess, sys; "
        "subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", probe, *map(str, arguments)])
    return time.perf_counter() - began, int(peak) / (1e6 if sys.platform == "darwin" else 1e3)


def scenario_of(cycles: float) -> gyrodyne.Scenario:
    scenario = gyrodyne.load("benchmark")
    scenario["run.replayable"] = True
    scenario["run.duration_s"] = cycles / scenario["run.control_hz"]
    return scenario


def replay_against_run(path: Path, cycles: float) -> dict[str, float]:
    scenario, runs, replays = scenario_of(cycles), [], []
    for _ in range(REPEATS):
        began = time.perf_counter()
        gyrodyne.run(scenario, log=path, overwrite=True)
        between = time.perf_counter()
        if not logs.replay(path).summary["matches"]:
            raise SystemExit("The replay does not match.")
        runs.append(between - began)
        replays.append(time.perf_counter() - between)
    return {
        "run_s": min(runs),
        "replay_s": min(replays),
        "run_over_replay": min(runs) / min(replays),
    }


def report_of(path: Path) -> dict[str, float]:
    page = path.with_suffix(".html")
    taken_s, peak_mb = in_own_process("-m", "gyrodyne", "report", path, page)
    return {"report_s": taken_s, "report_mb": page.stat().st_size / 1e6, "report_peak_mb": peak_mb}


def reading(path: Path, cycles: float) -> dict[str, float]:
    scenario = scenario_of(cycles)
    gyrodyne.run(scenario, log=path, overwrite=True)
    middle_s, opened = (
        scenario["run.duration_s"] / 2,
        f"import gyrodyne; log = gyrodyne.Log({str(path)!r})",
    )
    tasks = {
        "truth": ("-c", f"{opened}; log['truth']"),
        "sensors": ("-c", f"{opened}; log['sensors']"),
        "sensors_for_1000_s": (
            "-c",
            f"{opened}; log.read('sensors', {middle_s}, {middle_s + 1000})",
        ),
        "sensors_in_chunks": ("-c", f"{opened}; sum(map(len, log.chunks('sensors')))"),
        "export_commands": (
            "-m",
            "gyrodyne",
            "export",
            path,
            path.with_suffix(".csv"),
            "--topic",
            "commands",
        ),
        "info": ("-m", "gyrodyne", "info", path),
    }
    peaks = {f"{name}_peak_mb": in_own_process(*task)[1] for name, task in tasks.items()}
    return {"large_log_mb": path.stat().st_size / 1e6, **peaks}


def main(scale: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, cycles = Path(folder) / "run.tlm", 1e6 * scale
        figures = {"cycles": cycles, **replay_against_run(path, cycles), **report_of(path)}
        figures |= reading(path, cycles * 1.01e9 * scale / os.path.getsize(path))
    print(json.dumps({name: round(value, 2) for name, value in figures.items()}, indent=2))


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)
