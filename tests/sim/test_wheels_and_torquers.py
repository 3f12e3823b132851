import numpy as np
import pytest

from tests.support import simulate, torquers, vectors, wheels

BODY, ROTOR = 12, 0.01
REDUCED = ROTOR * (BODY - ROTOR) / BODY


def spin(torque, control_hz=10, run=None, **keys):
    """One wheel on a principal axis, commanded past the flight software's own limit."""
    truth = simulate(
        {"fsw.vehicle.wheels": [{"max_torque_nm": 100}]},
        run={"duration_s": 20, "control_hz": control_hz, **(run or {})},
        wheels=wheels([[1, 0, 0]], **keys),
        commands=[{"at_s": 0, "wheel_torques_nm": [torque]}],
    ).log["truth"]
    return truth["time_s"], truth["wheel_1_speed_rad_s"], truth


@pytest.mark.parametrize("sign", [1, -1])
def test_torque_and_speed_are_limited_in_both_directions(sign):
    time, speed, truth = spin(sign * 5, max_speed_rpm=95 * 30 / np.pi)
    assert speed == pytest.approx(sign * np.minimum(0.1 * time / REDUCED, 95), abs=1e-9)
    assert truth["rate_x_rad_s"] == pytest.approx(-ROTOR * speed / BODY, abs=1e-12)


def test_a_wheel_at_its_limit_can_still_brake():
    time, speed, _ = spin(-0.05, speed_rpm=6000)
    assert speed == pytest.approx(200 * np.pi - 0.05 * time / REDUCED)


@pytest.mark.parametrize("rate", [0.2, 50])
def test_viscous_friction_decays_the_speed_exponentially(rate):
    time, speed, _ = spin(0, speed_rad_s=100, viscous_friction_nms=rate * REDUCED)
    assert speed == pytest.approx(100 * np.exp(-rate * time), abs=1e-6)


def test_dry_friction_stops_a_wheel_and_holds_it_against_a_smaller_torque():
    time, speed, _ = spin(0.004, speed_rad_s=5.03, coulomb_friction_nm=0.01)
    assert speed == pytest.approx(np.maximum(5.03 - 0.006 * time / REDUCED, 0), abs=1e-10)


def test_dry_friction_changes_sign_as_the_wheel_reverses():
    time, speed, _ = spin(-0.03, control_hz=1, speed_rad_s=10, coulomb_friction_nm=0.01)
    past = time - 10 * REDUCED / 0.04
    assert speed == pytest.approx(-np.where(past < 0, 0.04, 0.02) * past / REDUCED, abs=1e-10)


@pytest.mark.parametrize("lag", [1e-4, 0.05, 3, 2000])
def test_a_lag_of_any_length_gives_the_exact_speed_and_angle(lag):
    time, speed, truth = spin(0.02, lag_s=lag)
    impulse = 0.02 * (time + lag * np.expm1(-time / lag))
    angle = -(0.01 * time**2 - lag * impulse) / (BODY - ROTOR)
    assert speed == pytest.approx(impulse / REDUCED, abs=1e-9)
    assert 2 * np.arctan2(truth["q_x"], truth["q_w"]) == pytest.approx(angle, abs=1e-9)


def test_command_latency_delays_the_torque():
    time, speed, _ = spin(0.02, run={"command_latency_s": 0.3})
    assert speed == pytest.approx(0.02 * np.maximum(time - 0.3, 0) / REDUCED)


def test_a_coil_saturates_and_lags_and_adds_to_the_residual_dipole():
    truth = simulate(
        {"fsw.vehicle.magnetorquers": [{"max_dipole_a_m2": 100}]},
        run={"duration_s": 10, "control_hz": 100, "log_hz": 100},
        environment={"magnetic_field": "igrf"},
        body={"residual_dipole_a_m2": [0, 3, 0]},
        magnetorquers=torquers([[3, 0, 4]], lag_s=2),
        commands=[{"at_s": 0, "dipoles_a_m2": [-50]}],
    ).log["truth"]
    coil = 10 * np.expm1(-truth["time_s"] / 2)
    assert truth["magnetorquer_1_dipole_a_m2"] == pytest.approx(coil)
    torque = np.cross(
        np.outer(coil, [0.6, 0, 0.8]) + np.array([0, 3, 0]), vectors(truth, "field", "t")
    )
    impulse = np.trapezoid(torque, truth["time_s"], axis=0)
    assert vectors(truth, "rate", "rad_s")[-1] * [12, 10, 7] == pytest.approx(impulse, rel=2e-3)
