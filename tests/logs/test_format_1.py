"""Every later version must open this log. It is never written again."""

import csv
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import gyrodyne
from gyrodyne import logs

PATH = Path(__file__).with_name("format-1.tlm")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_it_opens_whole():
    log = gyrodyne.Log(PATH)
    assert set(log) >= {"truth", "estimate", "estimation", "guidance", "health", "thrusters"}
    for topic in log:
        rows = 31 if topic in ("sensors", "commands") else 7
        np.testing.assert_allclose(log[topic]["time_s"], np.linspace(0, 3, rows))
    truth = log["truth"]
    assert np.hypot.reduce([truth[f"position_{axis}_m"][0] for axis in "xyz"]) == pytest.approx(
        6_878_137
    )
    assert truth["tether_length_m"][0] == 500
    assert log.units("truth")["wheel_3_torque_nm"] == "N m"
    assert log.epoch == datetime(2026, 3, 20, 12, tzinfo=UTC)
    assert [event.time_s for event in log.events if event.kind == "telecommand"] == [1]
    assert (log.summary["status"], log.summary["passed"]) == ("completed", True)


def test_its_scenario_loads():
    scenario = gyrodyne.Scenario(gyrodyne.Log(PATH).scenario)
    assert (scenario["run.seed"], len(scenario["gyrodynes"])) == (7, 4)


def test_it_exports_and_has_a_report(tmp_path):
    logs.export(PATH, tmp_path / "truth.csv")
    with (tmp_path / "truth.csv").open() as file:
        assert [row["time_s"] for row in csv.DictReader(file)][-1] == "3.0"
    logs.report(PATH, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Gimbal angle", "Tether tension", "Propellant used"))


@pytest.mark.slow
def test_its_frames_can_be_replayed():
    """A better control law, or another processor, may answer them differently."""
    assert logs.replay(PATH).summary["cycles_compared"] == 31
