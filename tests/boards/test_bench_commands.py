import json
import signal
import subprocess
import tomllib

import numpy as np
import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

import gyrodyne
from astro.errors import InputError, RunError
from gyrodyne.bench import copy_firmware, fit_as_settings, probe, step_test
from gyrodyne.cli.commands.board import ports
from hil.boards.bench import Bench
from hil.boards.step_test import fit_wheel, record_steps
from tests.boards.rigs import (
    PATIENT_S,
    PROTOCOLS,
    bench_scenario,
    board,
    device_for,
    drives_for,
    first_motor,
    served,
)
from tests.support import cli, command_line

MOTOR = {
    "inertia_kg_m2": 2e-5,
    "coulomb_friction_nm": 1.5e-4,
    "viscous_friction_nms": 3e-6,
    "lag_s": 0.04,
}


def fitted(scenario):
    return step_test(scenario, 1, 2.0, False, lambda: False)


def test_listing_ports_opens_none(monkeypatch, capsys):
    found = ListPortInfo("COM7", skip_link_detection=True)
    monkeypatch.setattr(list_ports, "comports", lambda: [found])
    monkeypatch.setattr(serial.Serial, "open", lambda port: pytest.fail("it was opened"))
    ports(as_json=True)
    assert [each["port"] for each in json.loads(capsys.readouterr().out)] == ["COM7"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_probing_names_the_firmware_and_moves_nothing(protocol):
    device = device_for(board(protocol))
    first_motor(device).speed_rad_s = 30.0
    with served(device, over_tcp=protocol == "gyrodyne") as server:
        found = probe(server.port, protocol, 115_200, None)
    assert protocol in found["firmware"].lower()
    speed = found["electrical_speed_rad_s"] / 7 if protocol == "vesc" else found["speed_rad_s"]
    assert speed == pytest.approx(30, abs=0.01)
    assert first_motor(device).speed_rad_s == 30


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_step_test_finds_a_motors_friction_lag_and_scale(protocol):
    fit = fitted(bench_scenario(board(protocol, speed_scale=0.5, virtual=MOTOR)))
    scale = 0.5 * 2e-5 / 5e-5
    assert fit.torque_scale == pytest.approx(scale, rel=2e-3)
    assert fit.coulomb_friction_nm == pytest.approx(1.5e-4 / scale, rel=0.01)
    assert fit.viscous_friction_nms == pytest.approx(3e-6 * 0.5 / scale, rel=0.01)
    assert fit.lag_s == pytest.approx(0.04, rel=0.01)


def test_the_printed_settings_make_the_simulated_wheel_match_the_bench():
    bound = bench_scenario(board(virtual=MOTOR))
    (drive,) = drives_for(board())
    printed = tomllib.loads(fit_as_settings(fitted(bound), drive.board, 1))
    bound["boards.1.torque_scale"] = printed.pop("torque_scale")
    simulated = bench_scenario(wheel=printed)
    for key in printed:
        simulated[f"fsw.vehicle.wheels.1.{key}"] = 0
    on_bench, in_plant = (
        gyrodyne.run(each).log["truth"]["wheel_1_speed_rad_s"] for each in (bound, simulated)
    )
    assert in_plant[-1] > 50
    np.testing.assert_allclose(on_bench[1:], in_plant[:-1], atol=0.1)


def test_the_fit_survives_noise_and_lost_samples_but_not_nonsense():
    drives = drives_for(board(virtual=MOTOR))
    samples = record_steps(Bench(drives, 0.02, False), 2.0, lambda: False)
    random = np.random.default_rng(0)
    samples[:, 1] += random.normal(0, 1.0, len(samples))
    samples[::17, 1] = np.nan
    fit = fit_wheel(samples, drives[0])
    assert (fit.torque_scale, fit.lag_s) == pytest.approx((0.4, 0.04), rel=0.1)
    assert fit.coulomb_friction_nm == pytest.approx(1.5e-4 / 0.4, rel=0.1)
    random.shuffle(samples[:, 1])
    with pytest.raises(RunError, match="does not answer as a wheel does"):
        fit_wheel(samples, drives[0])


def test_the_step_test_needs_arming_and_a_rotor_that_turns():
    with pytest.raises(InputError, match="--arm"):
        fitted(bench_scenario(board(port="COM9")))
    with pytest.raises(RunError, match="rotor is free"):
        fitted(bench_scenario(board(virtual={"coulomb_friction_nm": 1})))


def test_the_firmware_is_copied_whole_and_over_nothing(tmp_path):
    copy_firmware(tmp_path / "mine")
    assert (tmp_path / "mine/Makefile").exists()
    assert (tmp_path / "mine/ports/stm32f405/memory.ld").exists()
    with pytest.raises(InputError, match="exists already"):
        copy_firmware(tmp_path / "mine")


@pytest.mark.slow
def test_bench_wheel_points_with_no_hardware_and_no_arming_and_replays(tmp_path):
    ran = cli("run", "bench-wheel", "--json", cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["final_pointing_error_deg"] < 0.1
    assert cli("replay", "bench-wheel.tlm", cwd=tmp_path).returncode == 0


@pytest.mark.slow
def test_a_run_reaches_a_virtual_board_in_another_process(tmp_path):
    with subprocess.Popen(
        command_line("board", "virtual"), stdout=subprocess.PIPE, text=True
    ) as virtual:
        try:
            scenario = gyrodyne.load("bench-wheel")
            scenario["boards.1.port"] = virtual.stdout.readline().strip()
            scenario["boards.1.timeout_s"], scenario["run.duration_s"] = PATIENT_S, 1
            result = gyrodyne.run(scenario, arm=True)
        finally:
            virtual.send_signal(signal.SIGTERM)
    assert virtual.returncode == 0
    assert result.log["truth"]["wheel_3_speed_rad_s"][-1] < -10
