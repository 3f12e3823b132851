import numpy as np
import pytest

import gyrodyne
from tests.fsw.vehicles import cluster, errors, events, turn
from tests.support import scenario, simulate, torquers, vectors, wheels

FIELD = {"magnetic_field": "tilted-dipole"}
LONG = {"duration_s": 12000, "control_hz": 2, "log_hz": 0.1, "replayable": False}
EXHAUST_M_S = 200 * 9.80665


def couples(**keys):
    """Twelve thrusters on arms of 0.5 m, in pairs whose forces cancel."""
    axes = np.eye(3)
    return [
        {
            "position_m": 0.5 * side * axes[k - 1],
            "direction": side * sense * axes[k],
            "thrust_n": 0.5,
        }
        | {"specific_impulse_s": 200, **keys}
        for k in range(3)
        for sense in (1, -1)
        for side in (1, -1)
    ]


def momentum(result):
    return np.linalg.norm(vectors(result.log["truth"], "momentum", "nms"), axis=1)


@pytest.mark.parametrize("mode", ["inertial", "nadir", "sun"])
def test_torquers_unload_the_wheels_while_the_attitude_holds(mode):
    result = simulate(
        run=LONG,
        environment=FIELD,
        wheels=wheels(speed_rpm=1800),
        magnetorquers=torquers(max_dipole_a_m2=30),
        fsw={"mode": mode},
    )
    assert momentum(result)[0] > 3.2
    assert momentum(result)[-1] < 0.06 * 2 * np.pi
    assert errors(result)[1][30:].max() < 0.03
    assert [len(events(result, f"unloading-{edge}")) for edge in ("began", "ended")] == [1, 1]


def test_torquers_unload_gyrodynes():
    result = simulate(
        run=LONG,
        environment=FIELD,
        gyrodynes=cluster(angles_deg=[30, 30, 30, 30]),
        magnetorquers=torquers(max_dipole_a_m2=30),
        fsw={"mode": "inertial"},
    )
    assert momentum(result)[0] > 3.2
    assert momentum(result)[-1] < 0.2
    assert errors(result)[1].max() < 0.01


def test_a_slew_does_not_set_off_an_unloading():
    result = simulate(
        environment=FIELD,
        wheels=wheels(inertia_kg_m2=0.001),
        magnetorquers=torquers(),
        initial={"quaternion": turn([1, 0, 0], 120)},
        fsw={"mode": "inertial"},
    )
    assert result.summary["peak_wheel_speed_rpm"] > 4000
    assert not events(result, "unloading-began")


def test_unloading_leaves_the_bias_asked_for():
    result = simulate(
        run=LONG,
        environment=FIELD,
        wheels=wheels(),
        magnetorquers=torquers(max_dipole_a_m2=60),
        initial={"frame": "orbit"},
        fsw={"mode": "nadir", "unloading": {"bias_nms": [0, -3, 0]}},
    )
    stored = vectors(result.log["control"], "stored_momentum", "nms")[-1]
    assert stored == pytest.approx([0, -3, 0], abs=0.33)


def test_the_predicted_time_of_the_next_unloading_is_when_it_begins():
    torque = np.array([2e-3, -1e-3, 2e-3])
    made = scenario(
        run={"duration_s": 700, "control_hz": 2},
        environment=FIELD,
        wheels=wheels(),
        magnetorquers=torquers(),
        fsw={"mode": "inertial"},
    )
    result = gyrodyne.run(made, disturbance=lambda state: {"torque_nm": torque})
    full_s = 0.3 * 0.01 * 200 * np.pi / np.linalg.norm(torque)
    rows = result.log["unloading"][5:620]
    assert rows["time_s"] + rows["time_to_next_s"] == pytest.approx(full_s, abs=1)
    assert events(result, "unloading-began")[0].time_s == pytest.approx(full_s, abs=1)


def thrusting(duration_s=400, control_hz=10, min_impulse_n_s=0.0, **tables):
    fitted = wheels()
    fitted[0]["speed_rpm"] = 5000
    return simulate(
        run={"duration_s": duration_s, "control_hz": control_hz},
        environment={"gravity": "none"},
        wheels=fitted,
        thrusters=couples(min_impulse_n_s=min_impulse_n_s),
        fsw={"mode": "inertial"},
        **tables,
    )


@pytest.mark.parametrize(("control_hz", "min_impulse_n_s"), [(10, 0), (2, 0.01), (50, 0.025)])
def test_thrusters_unload_for_the_propellant_that_the_momentum_costs(control_hz, min_impulse_n_s):
    result = thrusting(control_hz=control_hz, min_impulse_n_s=min_impulse_n_s)
    before, after = momentum(result)[[0, -1]]
    expected_kg = (before - after) / 0.5 / EXHAUST_M_S
    assert after < 0.05 * 2 * np.pi
    assert result.summary["propellant_used_kg"] == pytest.approx(expected_kg, rel=1e-6)
    assert result.log["propellant"]["used_kg"][-1] == pytest.approx(expected_kg, rel=1e-6)
    assert errors(result)[1].max() < 0.3
    velocity = vectors(result.log["truth"], "velocity", "m_s")
    assert velocity[-1] == pytest.approx(velocity[0], abs=1e-9)
    commands = result.log["commands"]
    on_times = np.concatenate([commands[f"thruster_{k}_on_time_s"] for k in range(1, 13)])
    assert on_times[on_times > 0].min() >= min_impulse_n_s / 0.5


def test_thrusting_ends_with_the_propellant():
    result = thrusting(propellant={"mass_kg": 1e-3})
    shed = momentum(result)[0] - momentum(result)[-1]
    assert shed == pytest.approx(1e-3 * EXHAUST_M_S * 0.5, rel=1e-6)
    assert len(events(result, "tank-empty")) == len(events(result, "propellant-spent")) == 1


def test_a_lone_thruster_pushes_the_vehicle_too():
    made = scenario(
        run={"duration_s": 2},
        environment={"gravity": "none"},
        thrusters=[
            {"position_m": [0, 0, 0], "direction": [1, 0, 0], "thrust_n": 2, "min_impulse_n_s": 0.5}
        ],
    )
    on_times = {0: 0.2, 5: 0.25}
    result = gyrodyne.run(
        made, flight_software=lambda frame: {"thruster_on_time_s": [on_times.get(frame.cycle, 0)]}
    )
    velocity = vectors(result.log["truth"], "velocity", "m_s")
    assert velocity[-1] - velocity[0] == pytest.approx([0.5 / 100, 0, 0], abs=1e-9)
