"""Healthy vehicles, many of them unlike what their flight software was told."""

from functools import partial

import numpy as np
import pytest

import gyrodyne
from tests.boards.rigs import PROTOCOLS
from tests.navigation.vehicles import (
    GYRO,
    TRACKER,
    alarms,
    changed,
    on_gyrodynes,
    slewing,
    tumbling,
    with_thrusters,
)
from tests.support import ROOT, scenario, wheels

WATCHED = {"fsw.fault_detection.enabled": True}
UNTOLD = {
    "fsw.vehicle": {
        "wheels": [{"coulomb_friction_nm": 0, "viscous_friction_nms": 0, "lag_s": 0}] * 4
    }
}


def every_wheel(**keys):
    return {f"wheels.{k}.{key}": value for k in range(1, 5) for key, value in keys.items()}


VEHICLES = {
    "as shipped": {},
    "1 Hz control": {"run.control_hz": 1},
    "50 Hz control": {"run.control_hz": 50},
    "late commands": {"run.command_latency_s": 0.5},
    "unknown light friction": every_wheel(lag_s=0.1) | UNTOLD | {"fsw.balancing": {}},
    "unknown heavy friction": every_wheel(
        coulomb_friction_nm=8e-4, viscous_friction_nms=1e-6, lag_s=0.15
    )
    | UNTOLD,
    "wrong inertias": {
        "fsw.vehicle": {
            "body": {"inertia_kg_m2": [0.2, 0.11, 0.1]},
            "wheels": [{"inertia_kg_m2": 5.8e-5}] * 4,
        }
    },
    "spinning": {"commands": [{"at_s": 10, "mode": "spin", "spin": {"rate_deg_s": 4}}]},
    "wheels at their limits": {
        "commands": [
            {
                "at_s": 10,
                "mode": "manual",
                "wheel_torques_nm": [4e-3, -4e-3, 1e-3, 0],
                "dipoles_a_m2": [0.8, -0.1, 0],
            },
            {"at_s": 100, "wheel_speeds_rpm": [0, 3000, -6000, 10]},
        ]
    },
}
SENSORS = {
    "a late, slow gyro": {"sensors.gyros.1.sample_hz": 3, "sensors.gyros.1.latency_s": 0.3},
    "a coarse, quiet gyro": {"sensors.gyros": [{"resolution_deg_s": 0.05}]},
    "a slow tracker": {
        "sensors.star_trackers.1.sample_hz": 0.1,
        "sensors.star_trackers.1.latency_s": 5,
    },
    "a slow magnetometer": {
        "sensors.magnetometers.1.sample_hz": 1,
        "sensors.magnetometers.1.latency_s": 0.7,
    },
    "poor tachometers": {
        "sensors.tachometers": {
            "sample_hz": 1,
            "latency_s": 0.5,
            "noise_rpm": 5,
            "resolution_rpm": 10,
        }
    },
    "no tracker": {"sensors.star_trackers": []},
    "a field lost in the bias": {"orbit": {"altitude_km": 35786, "inclination_deg": 1}},
    "no gyro": {"sensors.gyros": []},
    "spares": {
        "sensors.gyros": [
            GYRO,
            GYRO | {"latency_s": 0.2, "bias_deg_h": 100, "scale_error_ppm": 3000},
        ],
        "sensors.star_trackers": [TRACKER, TRACKER | {"latency_s": 0.6, "misalignment_deg": 0.1}],
    },
}


def reference_case(name):
    return changed(gyrodyne.load(ROOT / "tests" / "cases" / f"{name}.toml"), WATCHED)


def flexible(gyro_node, tracker_node):
    boom = {
        "root_m": [0, 0, 0.3],
        "direction": [0, 0, 1],
        "length_m": 2,
        "mass_kg": 1,
        "bending_stiffness_n_m2": 3,
    }
    return scenario(
        run={"duration_s": 600},
        structure={"booms": [boom], "damping_ratio": 0.05},
        wheels=wheels(),
        sensors={"gyros": [GYRO | gyro_node], "star_trackers": [TRACKER | tracker_node]},
        fsw={
            "mode": "inertial",
            "target_quaternion": [1, 0.5, 0.2, 0],
            "control": {"bandwidth_rad_s": 0.1},
        },
    )


HEALTHY = {
    **{name: partial(slewing, 1000, changes) for name, changes in (VEHICLES | SENSORS).items()},
    **{
        f"{name}, ideal": partial(slewing, 1000, each | WATCHED, True)
        for name, each in VEHICLES.items()
    },
    **{f"{name}, tumbling": partial(tumbling, 1000, changes) for name, changes in SENSORS.items()},
    **{
        name: partial(reference_case, name)
        for name in ("flexible", "gyrodynes", "magnetorquers", "tether", "wheels")
    },
    "gyrodynes slewing": partial(on_gyrodynes, 1000),
    "gyrodynes slewing, ideal": partial(on_gyrodynes, 1000, WATCHED, True),
    "thrusters": partial(with_thrusters, 1000),
    "thrusters, ideal": partial(with_thrusters, 1000, WATCHED, True),
    "a gyro on a boom": partial(flexible, {"node": 1}, {}),
    "a tracker on a boom": partial(flexible, {}, {"node": 1}),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_vehicle_raises_no_alarm(name):
    assert alarms(gyrodyne.run(HEALTHY[name]()).log) == []


@pytest.mark.slow
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_bench_motor_with_friction_of_its_own_raises_no_alarm(protocol):
    board = {f"boards.1.{key}": value for key, value in PROTOCOLS[protocol].items()}
    changes = WATCHED | board | {"boards.1.protocol": protocol, "run.duration_s": 40}
    result = gyrodyne.run(changed(gyrodyne.load("bench-wheel"), changes))
    assert abs(result.log["truth"]["wheel_3_speed_rad_s"]).max() > 50
    assert alarms(result.log) == []


@pytest.mark.parametrize("ideal", [False, True])
def test_a_users_rough_controller_and_disturbance_raise_no_alarm(ideal):
    rng = np.random.default_rng(1)

    def bang_bang(state):
        drift = state.rate_rad_s - state.target_rate_rad_s
        torque = -0.003 * np.sign(state.error_rad + 3 * drift)
        return {"torque_nm": torque, "dipole_a_m2": rng.uniform(-2, 2, 3)}

    def knocks(state):
        return [0.01 * (state.time_s % 37 < 0.1), 2e-5, 0]

    result = gyrodyne.run(slewing(400, WATCHED, ideal), controller=bang_bang, disturbance=knocks)
    assert alarms(result.log) == []
