import csv
import json
import resource
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest

import gyrodyne
from gyrodyne.campaigns.conduct import conduct
from gyrodyne.campaigns.plan import Plan
from tests.browser import opened
from tests.support import cli, command_line

TUMBLES = """
scenario = "benchmark"
runs = {runs}
seed = 5
[set]
run.duration_s = {duration_s}
requirements = [{{ name = "=<b>calm", max_rate_deg_s = 0.5 }}]
[disperse]
"initial.rate_deg_s" = {{ uniform = [-0.5, 0.5] }}
body.inertia_kg_m2 = {{ relative = 0.05 }}
"""


def write(folder, text=TUMBLES, runs=12, duration_s=1):
    path = folder / "plan.toml"
    path.write_text(text.format(runs=runs, duration_s=duration_s) if text is TUMBLES else text)
    return path


def rows(folder):
    with (folder / "runs.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def wait_for_runs(folder, count, process):
    journal = folder / "journal.jsonl"
    while not (journal.exists() and journal.read_bytes().count(b"\n") >= count):
        assert process.poll() is None
        time.sleep(0.01)


@contextmanager
def started(command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_rows_are_in_order_judged_and_the_same_for_any_number_of_workers(tmp_path):
    plan = write(tmp_path)
    done = cli("campaign", plan, "--out", tmp_path / "three", "--workers", 3, "--json")
    gyrodyne.campaign(plan, tmp_path / "one", workers=1)
    table = rows(tmp_path / "one")
    assert table == rows(tmp_path / "three")
    assert [int(row["run"]) for row in table] == list(range(1, 13))
    rates = np.array([[float(row[f"initial.rate_deg_s.{k}"]) for k in "123"] for row in table])
    calm = np.linalg.norm(rates, axis=1) < 0.5
    assert [row["passed"] == "true" for row in table] == calm.tolist()
    assert (done.returncode, json.loads(done.stdout)["passed_runs"]) == (1, calm.sum())
    assert "'=<b>calm: max_rate_deg_s" in table[0]


def test_a_run_repeated_alone_gives_its_row_and_a_full_log(tmp_path):
    plan = write(tmp_path, runs=4, duration_s=50)
    gyrodyne.campaign(plan, tmp_path / "out")
    summary = json.loads(
        cli("campaign", plan, "--out", tmp_path / "out", "--repeat", 3, "--json").stdout
    )
    row = rows(tmp_path / "out")[2]
    assert summary["final_pointing_error_deg"] == float(row["final_pointing_error_deg"])
    assert len(gyrodyne.Log(summary["log"])["sensors"]) == 501


def test_a_sweep_runs_every_combination_and_a_bad_draw_is_only_a_row(tmp_path):
    text = """scenario = "benchmark"
    runs = 3
    set = { "run.duration_s" = 1 }
    disperse = { "body.mass_kg" = { uniform = [-1, 1] } }
    [sweep]
    "wheels.*.max_torque_nm" = [0.1, 0.2]
    run.control_hz = { start = 1, stop = 3, count = 3 }
    """
    gyrodyne.campaign(write(tmp_path, text), tmp_path / "out")
    table = rows(tmp_path / "out")
    grid = [(torque, rate) for torque in ("0.1", "0.2") for rate in ("1.0", "2.0", "3.0")]
    assert [(row["wheels.*.max_torque_nm"], row["run.control_hz"]) for row in table] == grid * 3
    assert {row["passed"] for row in table} == {"true", "false"}
    for row in table:
        if float(row["body.mass_kg"]) > 0:
            assert float(row["cycles"]) == float(row["run.control_hz"])
        else:
            assert row["cause"].startswith("body.mass_kg: must be greater than 0")


def test_a_run_that_raises_or_kills_its_worker_is_only_a_row(tmp_path):
    (tmp_path / "own.py").write_text(
        "import os\ndef act(state):\n"
        "    if state.parameters['k'] == 2: os._exit(3)\n    1 / (state.parameters['k'] - 4)\n"
    )
    text = f"""scenario = "benchmark"
    set = {{ "run.duration_s" = 1, "algorithms.disturbance" = '{tmp_path / "own.py"}:act' }}
    sweep = {{ "algorithms.parameters.k" = [1, 2, 3, 4, 5] }}"""
    with pytest.raises(gyrodyne.InputError, match="--allow-code"):
        gyrodyne.campaign(write(tmp_path, text), tmp_path / "out")
    gyrodyne.campaign(write(tmp_path, text), tmp_path / "out", workers=2, allow_code=True)
    table = rows(tmp_path / "out")
    assert [row["passed"] for row in table] == ["true", "false", "true", "false", "true"]
    assert "killed its worker" in table[1]["cause"]
    assert "ZeroDivisionError" in table[3]["cause"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('"body.mas_kg" = { uniform = [1, 2] }', "body.mas_kg: unknown key. Did you mean mass_kg"),
        ('"body.mas_kg" = { relative = 0.1 }', "body.mas_kg: the scenario has no such value"),
        ('"wheels.4.speed_rpm" = { normal = [0, 1] }', "4 is not an item of a list of 3"),
        ('"fsw.mode" = { uniform = [0, 1] }', "fsw.mode: is not a number"),
        ('"body.mass_kg" = { uniform = [2, 1] }', r"must be \[least, greatest\]"),
        ('"body.mass_kg" = { unifrom = [1, 2] }', "Did you mean uniform"),
        ('"body.mass_kg" = { random = "attitude" }', "turns a direction"),
        ('[sweep]\n"run.duraton_s" = [1]', "Did you mean duration_s"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(line, cause, tmp_path):
    plan = write(tmp_path, f'scenario = "benchmark"\n[disperse]\n{line}')
    with pytest.raises(gyrodyne.InputError, match=f"plan.toml: .*{cause}"):
        gyrodyne.campaign(plan, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_takes_more_runs_but_not_another_campaign(tmp_path):
    gyrodyne.campaign(write(tmp_path, runs=2), tmp_path / "out")
    assert gyrodyne.campaign(write(tmp_path, runs=3), tmp_path / "out")["resumed_runs"] == 2
    with pytest.raises(gyrodyne.InputError, match="another scenario"):
        gyrodyne.campaign(write(tmp_path, duration_s=2), tmp_path / "out")
    assert len(rows(tmp_path / "out")) == 3


@pytest.mark.slow
def test_a_killed_campaign_resumes_to_the_same_table(tmp_path):
    plan, out = write(tmp_path, runs=30, duration_s=5000), tmp_path / "out"
    with started(command_line("campaign", plan, "--out", out), stdout=subprocess.PIPE) as process:
        wait_for_runs(out, 5, process)
        process.kill()
        process.communicate(timeout=60)  # The pipe closes only once no worker is left.
    with (out / "journal.jsonl").open("ab") as journal:
        journal.write(b'{"run":30,"dra')
    assert 5 <= gyrodyne.campaign(plan, out)["resumed_runs"] < 30
    gyrodyne.campaign(plan, tmp_path / "whole")
    assert rows(out) == rows(tmp_path / "whole")


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_table(tmp_path):
    plan, out = write(tmp_path, runs=40, duration_s=10000), tmp_path / "out"
    gyrodyne.campaign(plan, tmp_path / "local")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(started([*dask, "scheduler", "--port", port, *quiet]))
        worker = [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *quiet]
        doomed = stack.enter_context(started(worker, cwd=tmp_path))
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", int(port))) == 0:
                    break
            time.sleep(0.1)
        command = command_line("campaign", plan, "--out", out, "--scheduler", address)
        campaign = stack.enter_context(started(command, stdout=subprocess.DEVNULL))
        wait_for_runs(out, 3, campaign)
        stack.enter_context(started(worker, cwd=tmp_path))
        doomed.kill()
        assert (out / "journal.jsonl").read_bytes().count(b"\n") < 40
        campaign.wait(timeout=300)
    assert rows(out) == rows(tmp_path / "local")


@pytest.mark.slow
def test_the_report_draws_offline_and_names_the_input_that_matters(tmp_path, need_tools):
    need_tools("chromium")
    summary = gyrodyne.campaign(write(tmp_path, runs=150), tmp_path / "out")
    with opened(tmp_path / "out" / "report.html") as tab:
        assert tab.errors == []
        assert f"{summary['passed_runs']} of 150" in tab.texts(".verdict")[0]
        assert "=<b>calm: max_rate_deg_s" in tab.texts("td")
        assert "initial.rate_deg_s.1" in tab.texts("td")
        assert len(tab.texts(".js-plotly-plot")) > 3


@pytest.mark.parametrize("table", ["set = { run.seed = 1 }", "sweep = { run.seed = [1, 2] }"])
def test_a_seed_that_each_run_would_replace_is_refused(tmp_path, table):
    with pytest.raises(gyrodyne.InputError, match="each run draws its own run"):
        gyrodyne.campaign(write(tmp_path, f'scenario = "benchmark"\n{table}'), tmp_path / "out")


def test_swept_code_is_found_beside_the_campaign_and_travels_with_its_runs(tmp_path):
    for name, torque in (("weak", 1), ("strong", 2)):
        (tmp_path / f"{name}.py").write_text(f"def act(state): return [{torque}, 0, 0]\n")
    text = """scenario = "benchmark"
    set = { "run.duration_s" = 1 }
    sweep = { "algorithms.disturbance" = ["weak.py:act", "strong.py:act"] }"""
    plan = Plan(write(tmp_path, text), allow_code=True)
    for file in tmp_path.glob("*.py"):
        file.unlink()
    conduct(plan, tmp_path / "out", 1, None)
    weak, strong = rows(tmp_path / "out")
    assert (weak["algorithms.disturbance"], weak["status"]) == ("weak.py:act", "completed")
    assert weak["final_rate_deg_s"] != strong["final_rate_deg_s"] != ""


def test_a_full_disk_is_named_and_the_campaign_resumes(tmp_path):
    plan, out = write(tmp_path), tmp_path / "out"
    full = subprocess.run(
        command_line("campaign", plan, "--out", out, "--workers", 1),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert (full.returncode, f"{out}: File too large" in full.stderr) == (1, True)
    assert 0 < gyrodyne.campaign(plan, out, workers=1)["resumed_runs"] < 12 == len(rows(out))
