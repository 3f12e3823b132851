import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gyrodyne
from gyrodyne.runner import RunOptions, run_with
from gyrodyne.scenario import shipped_scenarios
from tests.support import ROOT, cli, command_line, scenario, simulate, wheels

CASES = ROOT / "tests" / "cases"
SHORT = ("benchmark", "--set", "run.duration_s=5")


@pytest.mark.parametrize("case", sorted(CASES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_case_matches_its_independent_solution(case):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, CASES / "check", case]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_shipped_scenario_runs_to_its_end_and_meets_its_requirements(name, tmp_path):
    done = cli("run", name, "--set", "run.replayable=false", "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["duration_s"] == gyrodyne.load(name)["run.duration_s"]


@pytest.mark.parametrize("name", ["benchmark", "cubesat"])
def test_the_batch_and_stepped_loops_give_the_same_bits(name):
    mission = gyrodyne.load(name)
    mission["run.duration_s"], mission["run.replayable"] = 4000.35, True
    mission["requirements"] = []
    mission["commands"] = [{"at_s": 3900.01, "mode": "inertial"}]
    batch, stepped = (run_with(mission, RunOptions(stepped=each)).log for each in (False, True))
    assert len(batch["sensors"]) == batch.summary["cycles"] + 1
    for topic in batch.topics:
        assert batch[topic].tobytes() == stepped[topic].tobytes(), topic
    assert batch.events == stepped.events


@pytest.mark.parametrize(
    ("duration_s", "times"),
    [(2.03, [0, 1, 2, 2.1]), (0.3, [0, 0.3]), (2, [0, 1, 2]), (1e-9, [0, 0.1])],
)
def test_the_log_has_the_start_and_the_end_of_any_duration(duration_s, times):
    result = simulate(run={"duration_s": duration_s})
    assert result.log["truth"]["time_s"].tolist() == times
    assert result.summary["cycles"] == round(times[-1] * 10)


def test_a_command_acts_in_the_cycle_at_its_time():
    orders = [{"at_s": at_s, "wheel_torques_nm": [at_s / 10, 0, 0]} for at_s in (0.7, 0.3, 0.41)]
    sent = gyrodyne.run(scenario(run={"duration_s": 0.8}, wheels=wheels(), commands=orders))
    expected = [0, 0, 0, 0.03, 0.03, 0.041, 0.041, 0.07, 0.07]
    assert sent.log["commands"]["wheel_1_torque_nm"] == pytest.approx(expected)


def test_an_earlier_log_is_never_overwritten_unasked(tmp_path):
    earlier = tmp_path / "benchmark.tlm"
    earlier.write_text("precious")
    summary = json.loads(cli("run", *SHORT, "--json", cwd=tmp_path).stdout)
    assert (summary["log"], summary["cycles"]) == ("benchmark-2.tlm", 50)
    refused = cli("run", *SHORT, "--log", earlier)
    assert (refused.returncode, earlier.read_text()) == (2, "precious")
    assert "--overwrite" in refused.stderr
    assert cli("run", *SHORT, "--log", earlier, "--overwrite").returncode == 0
    assert gyrodyne.Log(earlier).summary["final_mode"] == "inertial"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["cubsat"], "The shipped scenarios are"),
        ([*SHORT, "--set", "body.mass=1"], "benchmark.toml: body.mass: unknown key"),
        ([*SHORT, "--set", "body.mass_kg"], "write KEY=VALUE"),
        ([*SHORT, "--log", "absent/run.tlm"], "cannot be written"),
    ],
)
def test_bad_input_exits_2_with_a_message_and_no_traceback(arguments, cause, tmp_path):
    done = cli("run", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_and_leaves_a_whole_log(number, tmp_path):
    log = tmp_path / "run.tlm"
    endless = ["--set", "run.duration_s=1e9", "--set", "run.log_hz=0.01", "--log", log]
    with subprocess.Popen(
        command_line("run", "benchmark", *endless), stderr=subprocess.PIPE
    ) as run:
        try:
            while run.poll() is None and not (log.exists() and log.stat().st_size > 30_000):
                time.sleep(0.05)
            run.send_signal(number)
            errors = run.communicate(timeout=60)[1].decode()
        finally:
            run.kill()
    assert run.returncode == 128 + number
    assert f"by {number.name}" in errors
    stopped = gyrodyne.Log(log)
    assert stopped.summary["status"] == "interrupted"
    assert 0 <= stopped.summary["duration_s"] - stopped["truth"]["time_s"][-1] <= 100


def test_a_file_that_hides_one_of_our_packages_is_named(tmp_path):
    (tmp_path / "sim.py").write_text("")
    done = cli("run", "benchmark", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith(f"{tmp_path / 'sim.py'} hides")
