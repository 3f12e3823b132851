import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gyrodyne
from astro.compiled import Table
from fsw.drivers.allocation import Allocator, allocate, set_up_allocator
from tests.fsw.vehicles import PYRAMID, cluster, direction, errors, settling_s, turn
from tests.support import AXES, scenario, simulate, torquers, wheels


def allocated(axes, limits, wanted):
    allocator, amounts = Allocator(), Table.of(float, len(axes))
    set_up_allocator(allocator, [tuple(axis) for axis in axes], list(limits))
    allocate(allocator, tuple(wanted), amounts)
    return np.array(list(amounts))


def speeds_rpm(result, count):
    truth = result.log["truth"]
    return np.column_stack([truth[f"wheel_{k + 1}_speed_rad_s"] for k in range(count)]) * 30 / np.pi


@given(seed=st.integers(0, 2**32), count=st.integers(4, 16), size=st.floats(0.01, 1e6))
def test_allocation_keeps_the_direction_within_every_limit(seed, count, size):
    random = np.random.default_rng(seed)
    axes = np.array([*np.eye(3), *(direction(random) for _ in range(count - 3))])
    limits, wanted = random.uniform(0.5, 2, count), direction(random)
    amounts = allocated(axes, limits, size * wanted)
    given_torque, load = amounts @ axes, np.abs(amounts / limits).max()
    assert load <= 1 + 1e-12
    assert given_torque / np.linalg.norm(given_torque) == pytest.approx(wanted, abs=1e-9)
    assert np.linalg.norm(given_torque) == pytest.approx(size) or load == pytest.approx(1)


def test_allocation_is_the_pseudo_inverse_for_like_actuators():
    axes, wanted = np.array(PYRAMID) / np.sqrt(2), [0.1, -0.2, 0.3]
    assert allocated(axes, [1] * 4, wanted) == pytest.approx(np.linalg.pinv(axes.T) @ wanted)


def test_actuators_a_thousand_times_apart_still_give_the_vector_asked_for():
    wanted = [0.5, 2e-4, -3e-4]
    assert allocated(np.eye(3), [1, 1e-3, 1e-3], wanted) == pytest.approx(wanted, rel=1e-6)


def test_two_actuators_give_the_part_of_a_vector_in_their_plane():
    assert allocated(np.eye(3)[:2], [1, 1], [0.1, 0.2, 0.3]) == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("control_hz", [1, 10, 100])
def test_speed_commands_are_reached_despite_lag_and_unknown_friction(control_hz):
    unknown = [{"coulomb_friction_nm": 0, "viscous_friction_nms": 0}] * 3
    result = simulate(
        run={"duration_s": 400, "control_hz": control_hz},
        wheels=wheels(lag_s=0.2, coulomb_friction_nm=0.002, viscous_friction_nms=1e-5),
        fsw={"vehicle": {"wheels": unknown}},
        commands=[{"at_s": 1, "wheel_speeds_rpm": [1000, -2000, 0]}],
    )
    speeds = speeds_rpm(result, 3)
    assert speeds[-1] == pytest.approx([1000, -2000, 0], abs=0.5)
    assert np.abs(speeds).max() < 2020


def test_a_speed_command_stops_at_the_wheels_limit():
    result = simulate(wheels=wheels(AXES[:1]), commands=[{"at_s": 0, "wheel_speeds_rpm": [9000]}])
    assert speeds_rpm(result, 1)[-1, 0] == pytest.approx(6000, abs=1)


def test_timed_commands_act_in_their_cycle_stay_in_force_and_are_clipped():
    result = simulate(
        run={"duration_s": 1},
        environment={"magnetic_field": "direct-dipole"},
        wheels=wheels(AXES[:1]),
        magnetorquers=torquers(AXES[:1]),
        commands=[
            {"at_s": 0.65, "wheel_torques_nm": [-7.0]},
            {"at_s": 0.3, "wheel_torques_nm": [0.02], "dipoles_a_m2": [50.0]},
        ],
    )
    commands = result.log["commands"]
    assert commands["wheel_1_torque_nm"].tolist() == [0] * 3 + [0.02] * 4 + [-0.1] * 4
    assert commands["magnetorquer_1_dipole_a_m2"].tolist() == [0] * 3 + [10] * 8


def test_gimbal_orders_are_clipped_and_never_reach_a_passive_gimbal():
    common = {"gimbal_axis": [0, 0, 1], "spin_axis": [1, 0, 0], "momentum_nms": 1}
    result = simulate(
        run={"duration_s": 1},
        gyrodynes=[common | {"max_rate_rad_s": 0.1}, common | {"passive": True, "damping_nms": 1}],
        commands=[{"at_s": 0, "gyrodyne_rates_rad_s": [5, 5]}],
    )
    commands = result.log["commands"]
    assert set(commands["gyrodyne_1_rate_rad_s"]) == {0.1}
    assert set(commands["gyrodyne_2_rate_rad_s"]) == {0}


def test_the_tether_reels_at_its_limit_and_is_cut_on_command():
    result = simulate(
        tether={"length_m": 1000, "stiffness_n": 5000, "end_mass_kg": 10, "max_reel_m_s": 0.01},
        commands=[{"at_s": 10, "tether_reel_m_s": 3}, {"at_s": 60, "tether_cut": True}],
    )
    truth = result.log["truth"]
    assert truth["tether_length_m"][50] == pytest.approx(1000.4)
    assert truth["tether_attached"][[60, 61]].tolist() == [1, 0]


@pytest.mark.parametrize("preferred", [0, 1500])
def test_balancing_moves_redundant_wheels_without_turning_the_body(preferred):
    null = np.array([1, -1, 1, -1])
    result = simulate(
        run={"duration_s": 300},
        wheels=[
            wheel | {"speed_rpm": 500 + 1000 * int(sign)}
            for wheel, sign in zip(wheels(PYRAMID), null, strict=True)
        ],
        fsw={"mode": "inertial", "balancing": {"preferred_speeds_rpm": preferred * null}},
    )
    left = preferred + (1000 - preferred) * np.exp(-300 / 100)
    assert speeds_rpm(result, 4)[-1] == pytest.approx(500 + left * null, abs=0.5)
    assert errors(result)[1].max() < 1e-8


def test_a_wheel_at_its_speed_limit_hands_its_part_to_the_others():
    fitted = wheels([*AXES, [1, 0, 0]])
    fitted[0]["speed_rpm"], fitted[3]["speed_rpm"] = 6000, -3000
    result = simulate(
        wheels=fitted,
        initial={"quaternion": turn([1, 0, 0], 40)},
        fsw={"mode": "inertial", "balancing": {"enabled": False}},
    )
    assert result.log["commands"]["wheel_1_torque_nm"][0] == 0
    assert settling_s(result, 0.01) < 60


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"commands": [{"at_s": 0, "wheel_torques_nm": [1]}]}, "1 values for 3 wheels"),
        ({"commands": [{"at_s": 0, "tether_cut": True}]}, "commands.1.tether_cut: .*no tether"),
        ({"commands": [{"at_s": 0, "mode": "detumble"}]}, "commands.1.mode: .*needs torquers"),
        ({"commands": [{"at_s": 0, "mode": "ground-target"}]}, "commands.1.mode: .*needs a site"),
        ({"fsw": {"mode": "ground-target"}}, "fsw.mode: .*needs a site"),
        ({"fsw": {"sequence": [{"mode": "ground-target"}]}}, "sequence.1.mode: .*needs a site"),
        ({"wheels": wheels(AXES[:2]), "fsw": {"mode": "nadir"}}, "wheels span 2"),
        ({"wheels": wheels(AXES[:1]), "fsw": {"mode": "sun"}}, "two axes"),
        ({"wheels": [], "gyrodynes": cluster("parallel"), "fsw": {"mode": "spin"}}, "span 2"),
        ({"fsw": {"slew": {"shaping": "zvd"}}}, "no mode to cancel"),
        ({"fsw": {"unloading": {"stop_fraction": 0.5}}}, "stop_fraction: must be below"),
        ({"fsw": {"balancing": {"preferred_speeds_rpm": [1]}}}, "1 values for 3 wheels"),
        ({"fsw": {"control": {"notches": [{"frequency_hz": 6}]}}}, "half the control rate"),
    ],
)
def test_what_the_vehicle_cannot_do_is_refused_before_the_run(tables, words):
    with pytest.raises(gyrodyne.InputError, match=words):
        gyrodyne.run(scenario(**{"wheels": wheels(), **tables}))
