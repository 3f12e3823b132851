import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.fsw.vehicles import PYRAMID, errors, settling_s, turn, wheeled_vehicle
from tests.support import attitudes, simulate, vectors, wheels


@pytest.mark.parametrize("seed", range(40))
def test_any_vehicle_turns_the_short_way_and_settles_untuned(seed):
    tables, half_turn_s = wheeled_vehicle(seed)
    run = tables["run"]
    delay_s = 1 / run["control_hz"] + run["command_latency_s"] + tables["wheels"][0]["lag_s"]
    allowed_s = 2.5 * half_turn_s + 200 * delay_s
    run |= {"duration_s": 1.2 * allowed_s, "log_hz": min(1, 400 / allowed_s)}
    result = simulate(**tables, fsw={"mode": ["inertial", "nadir"][seed % 2]})
    assert settling_s(result, 0.01) < allowed_s
    error = errors(result)[1]
    assert np.abs(np.diff(error)).sum() < error[0] + 15


@pytest.mark.parametrize("sign", [1, -1])
def test_both_signs_of_a_target_quaternion_give_the_same_short_turn(sign):
    target = [sign * part for part in turn([0, 0, 1], 200)]
    result = simulate(wheels=wheels(), fsw={"mode": "inertial", "target_quaternion": target})
    turned = np.trapezoid(result.log["truth"]["rate_z_rad_s"])
    assert np.degrees(turned) == pytest.approx(-160, abs=0.5)


def test_an_exact_half_turn_does_not_stall():
    result = simulate(
        wheels=wheels(), initial={"quaternion": [0, 1, 0, 0]}, fsw={"mode": "inertial"}
    )
    assert settling_s(result, 0.01) < 100


@pytest.mark.parametrize(("control_hz", "latency_s"), [(1, 0), (2, 0.5), (10, 0.2)])
def test_a_cubesat_nutating_faster_than_its_loop_still_settles(control_hz, latency_s):
    result = simulate(
        run={"duration_s": 400, "control_hz": control_hz, "command_latency_s": latency_s},
        body={"mass_kg": 1.3, "inertia_kg_m2": [0.0022, 0.002, 0.0018]},
        wheels=wheels(inertia_kg_m2=1e-5, max_torque_nm=1e-3, speed_rpm=3000, lag_s=0.1),
        initial={"quaternion": turn([1, -2, 1], 150), "rate_deg_s": [3, -2, 1]},
        fsw={"mode": "nadir"},
    )
    assert settling_s(result, 0.01) < 250


def test_nadir_holds_the_orbit_frame_on_an_eccentric_orbit():
    result = simulate(
        run={"duration_s": 3000},
        orbit={"semi_major_axis_km": 9000, "eccentricity": 0.2, "inclination_deg": 30},
        environment={"gravity_gradient": True},
        wheels=wheels(),
        fsw={"mode": "nadir"},
    )
    truth = result.log["truth"][200:]
    position, velocity = vectors(truth, "position", "m"), vectors(truth, "velocity", "m_s")
    for axis, wanted in (([0, 0, 1], -position), ([0, 1, 0], np.cross(velocity, position))):
        wanted = wanted / np.linalg.norm(wanted, axis=1, keepdims=True)
        assert np.abs(attitudes(truth).apply(axis) - wanted).max() < 1e-6


def test_a_small_error_decays_as_the_second_order_loop_asked_for():
    bandwidth, damping = 0.1, 0.5
    result = simulate(
        run={"control_hz": 50},
        wheels=wheels(),
        initial={"quaternion": turn([0, 1, 0], 0.1)},
        fsw={
            "mode": "inertial",
            "control": {"bandwidth_rad_s": bandwidth, "damping_ratio": damping},
        },
    )
    rows = result.log["pointing"]
    decay, damped = damping * bandwidth, bandwidth * np.sqrt(1 - damping**2)
    phase = damped * rows["time_s"]
    ringing = np.cos(phase) + decay / damped * np.sin(phase)
    expected = 0.1 * np.exp(-decay * rows["time_s"]) * ringing
    assert rows["offset_y_deg"] == pytest.approx(expected, abs=2e-4)


def test_the_rate_limit_set_is_the_rate_reached():
    result = simulate(
        wheels=wheels(),
        initial={"quaternion": turn([1, 1, 0], 60)},
        fsw={"mode": "inertial", "control": {"max_rate_deg_s": 1.0}},
    )
    assert result.summary["peak_rate_deg_s"] == pytest.approx(1.0, rel=1e-3)


def test_an_unknown_steady_torque_leaves_no_offset():
    result = simulate(
        {"fsw.vehicle.wheels.1.coulomb_friction_nm": 0},
        wheels=wheels(speed_rpm=2000, coulomb_friction_nm=0.01),
        fsw={"mode": "inertial", "vehicle": {"wheels": [{}]}},
    )
    error = errors(result)[1]
    assert error.max() > 0.05
    assert error[-1] < 1e-6


@pytest.mark.parametrize("factor", [0.5, 2])
def test_the_loop_forgives_an_inertia_wrong_by_a_factor_of_two(factor):
    believed = {"body": {"inertia_kg_m2": [12 * factor, 10 * factor, 7 * factor]}}
    result = simulate(
        run={"duration_s": 200},
        wheels=wheels(PYRAMID, lag_s=0.05),
        initial={"quaternion": turn([1, 2, 3], 120)},
        fsw={"mode": "nadir", "vehicle": believed},
    )
    assert settling_s(result, 0.01) < 150


def test_a_timed_command_turns_the_vehicle_to_a_new_target():
    target = turn([1, -1, 2], 70)
    result = simulate(
        wheels=wheels(),
        fsw={"mode": "inertial"},
        commands=[{"at_s": 20, "target_quaternion": target}],
    )
    truth = attitudes(result.log["truth"])
    assert truth[20].magnitude() == 0
    assert (truth[-1].inv() * Rotation.from_quat(target, scalar_first=True)).magnitude() < 1e-6
