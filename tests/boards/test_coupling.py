"""What a board measures is what the plant does."""

import numpy as np
import pytest

import gyrodyne
from astro.errors import InputError
from hil.boards.settings import BoardSettings
from tests.boards.rigs import GIMBAL, PROTOCOLS, bench_scenario, board
from tests.support import torquers, vectors

FRICTION = {"coulomb_friction_nm": 2e-4, "viscous_friction_nms": 1e-5}
J, TORQUE, CYCLE_S = 5e-5, 0.002, 0.02


def run(*boards, **tables):
    return gyrodyne.run(bench_scenario(*boards, **tables)).log


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_bench_wheels_friction_and_lag_turn_the_body_one_cycle_later(protocol):
    truth = run(board(protocol, virtual=FRICTION | {"lag_s": 0.1}))["truth"]
    # The rotor breaks away when the torque has risen to the dry friction.
    time_s = np.maximum(0, truth["time_s"] - CYCLE_S + 0.1 * np.log(1 - 2e-4 / TORQUE))
    decay, rise = 1e-5 / J, 1 / 0.1
    speed = (
        (TORQUE - 2e-4)
        / J
        * (
            -np.expm1(-decay * time_s) / decay
            - (np.exp(-decay * time_s) - np.exp(-rise * time_s)) / (rise - decay)
        )
    )
    np.testing.assert_allclose(truth["wheel_1_speed_rad_s"], speed, atol=0.02)
    np.testing.assert_allclose(truth["rate_x_rad_s"], -J * speed / 0.17, atol=1e-5)
    assert np.abs(vectors(truth, "momentum", "nms")).max() < 1e-12


def test_scale_factors_let_a_small_motor_stand_for_a_large_wheel():
    # A tenth of the torque on a twentieth of the inertia gives twice the speed.
    log = run(board(torque_scale=0.1, speed_scale=2, virtual={"inertia_kg_m2": J / 20}))
    flight_speed = TORQUE / J * (2 - CYCLE_S)
    assert log["truth"]["wheel_1_speed_rad_s"][-1] == pytest.approx(flight_speed, rel=1e-5)
    assert log["board_1"]["measured_speed_rad_s"][-1] == pytest.approx(2 * flight_speed, rel=1e-5)
    assert log["board_1"]["sent_torque_nm"][-1] == pytest.approx(TORQUE / 10)


def test_several_boards_of_several_makes_run_beside_simulated_devices():
    command = {
        "wheel_torques_nm": [0.002, 0.001, -0.001],
        "gyrodyne_rates_rad_s": [0.5],
        "dipoles_a_m2": [0, 4, 0],
    }
    log = run(
        board("vesc"),
        board("simplefoc", device="wheels.3"),
        board("odrive", device="gyrodynes.1", speed_scale=50, virtual={"lag_s": 0.1}),
        board(device="magnetorquers.2", coil_area_m2=20, virtual={"lag_s": 1.0}),
        gyrodynes=[GIMBAL | {"angle_rad": 1}],
        magnetorquers=torquers(),
        commands=[{"at_s": 0, **command}],
    )
    truth, time_s = log["truth"][-1], 2 - CYCLE_S
    speeds = [truth[f"wheel_{n}_speed_rad_s"] for n in (1, 2, 3)]
    assert speeds == pytest.approx([40 * time_s, 40, -20 * time_s], rel=2e-3)
    assert truth["gyrodyne_1_angle_rad"] == pytest.approx(1 + 0.5 * (time_s - 0.1), rel=1e-5)
    assert log["board_3"]["sent_rate_rad_s"][-1] == 25
    assert log["board_4"]["sent_current_a"][-1] == pytest.approx(0.2)
    dipole = log["sensors"]["magnetorquer_2_dipole_a_m2"][-1]
    assert dipole == pytest.approx(-4 * np.expm1(-time_s), rel=1e-5)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_geared_gimbal_follows_its_rate_up_to_its_stop(protocol):
    bound = board(protocol, device="gyrodynes.1", speed_scale=400, torque_constant_nm_a=None)
    truth = run(
        bound,
        gyrodynes=[GIMBAL | {"max_angle_rad": 0.5}],
        commands=[{"at_s": 0, "gyrodyne_rates_rad_s": [0.5]}],
    )["truth"]
    assert truth["gyrodyne_1_angle_rad"][26] == pytest.approx(0.25, abs=1e-3)
    assert 0.49 < truth["gyrodyne_1_angle_rad"].max() <= 0.5


def test_a_wheel_is_spun_up_to_its_starting_speed_before_the_run():
    log = run(
        board(virtual=FRICTION | {"viscous_friction_nms": 2e-6}),
        wheel={"speed_rad_s": -300},
        commands=[],
    )
    assert log["board_1"]["measured_speed_rad_s"][0] == pytest.approx(-300, abs=3.2)
    assert np.abs(np.diff(log["truth"]["wheel_1_speed_rad_s"])).max() < 0.004 / J * CYCLE_S


def test_a_starting_speed_that_the_motor_cannot_reach_is_explained():
    with pytest.raises(gyrodyne.RunError, match=r"reached 100 rad/s.*starting speed of 300"):
        run(board(virtual={"viscous_friction_nms": 4e-5}), wheel={"speed_rad_s": 300})


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_host_holds_the_benchs_limits(protocol):
    row = run(board(protocol, max_torque_nm=0.001, max_speed_rad_s=20))["board_1"]
    assert row["sent_torque_nm"].max() == 0.001
    assert 19 < row["measured_speed_rad_s"].max() <= 20


@pytest.mark.parametrize(
    ("boards", "message"),
    [
        ([board(device="wheels.4")], r"boards.1.device: there is no wheels.4: the vehicle has 3"),
        ([board(device="wheels.0")], r"counted from 1"),
        ([board(device="thrusters.1")], r'boards.1.device: must be like "wheels.1"'),
        ([board(), board()], r"boards.2.device: is bound by boards.1"),
        ([board(port="a"), board(port="a", device="wheels.2")], r"boards.2.channel: is that of"),
        ([board(port="a"), board("odrive", port="a", device="wheels.2")], r"protocol: differs"),
        ([board("vesc", pole_pairs=None)], r"boards.1.pole_pairs: is missing"),
        ([board("simplefoc", torque_constant_nm_a=None)], r"torque_constant_nm_a: is missing"),
        ([board(pole_pairs=7)], r"pole_pairs: is only for vesc"),
        ([board("odrive", channel=2)], r"channel: must be a whole number from 0 to 1"),
        ([board("simplefoc", channel="M1\nM9")], r"channel: must be the letter"),
        ([board("odrive", device="magnetorquers.1")], r"cannot drive a coil"),
        ([board(channel=1.5)], r"boards.1.channel: must be a whole number, or a letter"),
        ([board(torque_scale=1e300)], r"its limit would be 4e\+297"),
        ([board("vesc", torque_constant_nm_a=1e-12)], r"its current would be 4e\+09"),
        ([board(timeout_s=0.01)], r"at least two cycles"),
    ],
)
def test_a_binding_that_cannot_work_is_refused_with_its_key(boards, message):
    with pytest.raises(InputError, match=message):
        run(*boards)


def test_a_device_may_be_named_as_people_write_it():
    names = ["wheels.2", "wheel 2", "Wheel_2", " wheels.02 "]
    assert {BoardSettings(device=name, port="COM3").device for name in names} == {"wheels.2"}
