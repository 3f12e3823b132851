"""Slew profiles, input shaping, notch filters and gains for elastic vehicles."""

import numpy as np
import pytest
from scipy import signal

import gyrodyne
from fsw.demand import Demand
from fsw.elastic_tuning import add_mode
from fsw.guidance import Guidance
from fsw.linear_loop import Gains, Loop
from fsw.modes import Regime
from fsw.notches import Notch, build_notches, notch_torque
from gyrodyne.scenario import settings_of
from tests.fsw.vehicles import direction, errors, events, log_uniform, settling_s, turn
from tests.support import ROOT, simulate, vectors, wheels

LIMITS = {"max_rate_rad_s": 0.02, "max_acceleration_rad_s2": 0.002}


def booms(**changes):
    made = gyrodyne.load(ROOT / "tests/cases/flexible.toml")
    made["commands"], made["fsw.mode"], made["run.duration_s"] = [], "inertial", 400
    for key, value in changes.items():
        made[key.replace("__", ".")] = value
    return made


def planned(profile, angle_rad, mode="inertial", **tables):
    return simulate(
        run={"log_hz": 10},
        wheels=wheels(),
        initial={
            "quaternion": turn([1, -2, 2], np.degrees(angle_rad)),
            **tables.pop("initial", {}),
        },
        fsw={"mode": mode, "control": LIMITS, "slew": {"profile": profile}},
        **tables,
    )


@pytest.mark.parametrize(
    ("profile", "angle_rad", "duration_s"),
    [
        ("time-optimal", 0.05, 2 * np.sqrt(0.05 / 0.002)),
        ("time-optimal", 1.0, 1.0 / 0.02 + 0.02 / 0.002),
        ("smooth", 0.1, 2 * np.sqrt(0.1 / 0.001)),
        ("smooth", 1.0, 1.0 / 0.02 + 0.02 / 0.001),
    ],
)
def test_a_planned_slew_takes_the_least_time_that_its_limits_allow(profile, angle_rad, duration_s):
    result = planned(profile, angle_rad)
    time_s, error = errors(result)
    rate = np.linalg.norm(vectors(result.log["truth"], "rate", "rad_s"), axis=1)
    assert error[0] == pytest.approx(np.degrees(angle_rad))
    assert np.interp(duration_s / 2, time_s, error) == pytest.approx(error[0] / 2, abs=1e-3)
    assert error[time_s >= duration_s].max() < 1e-3
    assert rate.max() < 0.02 * 1.001
    assert np.abs(np.diff(rate)).max() * 10 == pytest.approx(0.002, rel=0.01)


def test_a_planned_slew_stops_a_tumble_first_and_can_meet_a_moving_target():
    result = planned("smooth", 0.5, "nadir", initial={"frame": "orbit", "rate_deg_s": [2, 1, 0]})
    assert settling_s(result, 0.01) < 90


@pytest.mark.parametrize("order", [1, 2])
def test_a_shaper_leaves_a_damped_oscillator_still(order):
    natural, ratio = 2.0, 0.1
    shaper = add_mode([(0.0, 1.0)], ratio * natural, natural * np.sqrt(1 - ratio**2), order)
    oscillator = signal.lti([natural**2], [1, 2 * ratio * natural, natural**2])
    time_s, response = oscillator.step(T=np.linspace(0, 12, 12001))
    shaped = sum(
        weight * np.interp(time_s - delay_s, time_s, response) for delay_s, weight in shaper
    )
    assert len(shaper) == order + 1
    assert shaped[time_s > shaper[-1][0]] == pytest.approx(1, abs=1e-6)


def test_a_notch_is_the_bilinear_transform_of_its_formula():
    centre, width, depth, period_s = 9.0, 0.7, 0.1, 0.1
    analogue = [1, depth * width * centre, centre**2], [1, width * centre, centre**2]
    digital = signal.bilinear(*analogue, fs=centre / 2 / np.tan(centre * period_s / 2))
    given, filtered = np.random.default_rng(0).normal(size=(50, 3)), []
    notches, demand = build_notches([Notch(centre, width, depth)], period_s), Demand()
    for torque in given:
        demand.torque_nm = torque
        notch_torque(notches, Guidance(regime=Regime.ROTORS), demand)
        filtered.append(demand.torque_nm)
    assert np.array(filtered) == pytest.approx(signal.lfilter(*digital, given, axis=0))


def residual_vibration(changes):
    """The root of the largest energy left in the modes once the profile is over."""
    made = gyrodyne.load("flexible-slew")
    for key, value in changes.items():
        made[key] = value
    log = gyrodyne.run(made).log
    turning = np.flatnonzero(vectors(log["guidance"], "target_rate", "rad_s").any(axis=1))
    return np.sqrt(log["truth"]["mode_energy_j"][turning[-1] + 1 :].max())


@pytest.mark.parametrize("angle_deg", [10, 30, 75])
def test_a_shaped_slew_leaves_a_tenth_of_the_bang_bang_slews_vibration(angle_deg):
    slew = {"commands.1.target_quaternion": turn([1, 1, 0.3], angle_deg)}
    unshaped = residual_vibration(slew | {"fsw.slew.shaping": "none"})
    assert residual_vibration(slew) < 0.1 * unshaped


def test_zvd_shaping_forgives_frequencies_that_are_five_percent_wrong():
    believed = gyrodyne.load("flexible-slew")["fsw.vehicle.structure.frequencies_hz"]
    wrong = {"fsw.vehicle.structure.frequencies_hz": [1.05 * each for each in believed]}
    assert residual_vibration(wrong) < 0.1 * residual_vibration({"fsw.slew.shaping": "none"})


@pytest.mark.parametrize(
    ("control_hz", "latency_s", "relaxation_s"),
    [(1, 0, 0.005), (2, 0.5, 0.0005), (10, 0, 0.005), (10, 0, 0), (50, 0.4, 0.0005)],
)
def test_default_gains_settle_a_vehicle_with_two_long_booms(control_hz, latency_s, relaxation_s):
    changes = {"run__control_hz": control_hz, "run__command_latency_s": latency_s}
    result = gyrodyne.run(booms(**changes, structure__relaxation_s=relaxation_s))
    energy = result.log["truth"]["mode_energy_j"]
    assert settling_s(result, 0.01) < 300
    assert energy[-50:].max() < 1e-3 * energy.max()


@pytest.mark.parametrize("seed", range(10))
def test_default_gains_are_stable_on_any_lightly_damped_structure(seed):
    random = np.random.default_rng(seed)
    modes = [
        {
            "frequency_hz": log_uniform(random, 0.1, 3),
            "rotation_coupling_kg_m": np.sqrt(7 * random.uniform(0.02, 0.3)) * direction(random),
        }
        for _ in range(3)
    ]
    control_hz = float(random.choice([2, 5, 10]))
    result = simulate(
        run={
            "duration_s": 1000,
            "control_hz": control_hz,
            "command_latency_s": seed % 2 / control_hz,
        },
        wheels=wheels(lag_s=random.uniform(0, 0.1)),
        structure={"damping_ratio": 0.002, "modes": modes},
        initial={"quaternion": turn(direction(random), 60)},
        fsw={"mode": "inertial"},
    )
    energy = result.log["truth"]["mode_energy_j"]
    assert errors(result)[1][-100:].max() < 0.01
    assert energy[-100:].max() < 0.01 * energy.max()


def test_the_linear_model_predicts_how_fast_an_unstable_loop_grows_and_a_notch_cures_it():
    changes = {
        "run__command_latency_s": 0.5,
        "run__duration_s": 40,
        "run__log_hz": 10,
        "environment__gravity": "none",
        "initial": {"quaternion": turn([1, 1, 0], 1e-4)},
        "fsw__control__bandwidth_rad_s": 0.1,
        **{f"wheels__{number}__speed_rpm": 0 for number in (1, 2, 3)},
    }
    vehicle = settings_of(booms()).fsw.vehicle
    loop = Loop(np.array(vehicle.free_inertia_kg_m2), 110, vehicle.structure, 0.1, 0.5, 0.0)
    predicted = loop.least_damped(loop.sampled_plant(), Gains(0.05, 0.2, 0.1), [])
    truth = gyrodyne.run(booms(**changes)).log["truth"][250:]
    growth = np.polyfit(truth["time_s"], np.log(truth["mode_energy_j"]), 1)[0] / 2
    assert growth > 0.05
    assert growth == pytest.approx(-predicted.decay, rel=0.1)
    cured = booms(**changes, fsw__control__notches=[{"frequency_hz": 0.68, "width": 2}])
    energy = gyrodyne.run(cured).log["truth"]["mode_energy_j"]
    assert energy[-50:].max() < energy[:100].max()


@pytest.mark.parametrize(("control_hz", "warnings"), [(1, 1), (20, 0)])
def test_a_warning_says_when_undamped_modes_are_too_quick_for_the_loop(control_hz, warnings):
    made = booms(structure__relaxation_s=0, run__control_hz=control_hz, run__duration_s=1)
    assert len(events(gyrodyne.run(made), "poor-margin")) == warnings
    made["fsw.mode"] = "manual"
    assert events(gyrodyne.run(made), "poor-margin") == []
    made["commands"] = [{"at_s": at_s, "mode": "nadir"} for at_s in (0, 0.1)]
    assert len(events(gyrodyne.run(made), "poor-margin")) == warnings
