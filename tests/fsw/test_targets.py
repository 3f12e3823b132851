"""The Sun, ground-target and spin modes."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.fsw.vehicles import PYRAMID, cluster, errors, settling_s, turn
from tests.support import AXES, attitudes, simulate, torquers, vectors, wheels

CUBESAT = {"mass_kg": 12, "inertia_kg_m2": [0.17, 0.13, 0.065]}
SMALL_WHEEL = {"inertia_kg_m2": 5e-5, "max_torque_nm": 0.004, "speed_rpm": 500}
SITE = {"latitude_deg": 10, "longitude_deg": 85, "altitude_m": 300}
FACES = [*AXES, *(-np.eye(3))]


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), (a * b).sum(axis=-1)))


def sun_angle_deg(result, axis=(0, 0, 1)):
    return angle_deg(vectors(result.log["truth"], "sun"), np.array(axis))


def test_sun_mode_rides_through_eclipse_on_sun_sensors_and_a_gyro_alone():
    result = simulate(
        run={"duration_s": 9000, "control_hz": 5, "replayable": False},
        orbit={"altitude_km": 600, "inclination_deg": 20, "true_anomaly_deg": 250},
        environment={"gravity_gradient": True},
        wheels=wheels(),
        initial={"rate_deg_s": [2, -1, 1]},
        sensors={
            "gyros": [{"angle_random_walk_deg_sqrt_h": 0.1}],
            "sun_sensors": [
                {"axis": axis, "half_angle_deg": 60, "noise_deg": 0.1} for axis in FACES
            ],
        },
        fsw={"mode": "sun", "sun": {"axis": [0, -1, 0]}},
    )
    angle = sun_angle_deg(result, [0, -1, 0])
    assert (result.log["truth"]["sunlit_fraction"][200:] == 0).sum() > 2000
    assert angle[200:].max() < 1
    assert errors(result)[1] == pytest.approx(angle, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_vehicle_with_one_sun_sensor_searches_until_it_sees_the_sun(seed):
    result = simulate(
        run={"duration_s": 1300, "control_hz": 2},
        orbit={"altitude_km": 30000, "inclination_deg": 60},
        wheels=wheels(),
        initial={"quaternion": Rotation.random(rng=seed).as_quat()},
        sensors={"gyros": [{}], "sun_sensors": [{"axis": [0, 0, 1], "half_angle_deg": 50}]},
        fsw={"mode": "sun"},
    )
    assert sun_angle_deg(result)[-1] < 0.01


def test_sun_mode_begun_in_eclipse_finds_the_sun_from_the_date():
    orbit = {"altitude_km": 600, "inclination_deg": 20, "true_anomaly_deg": 100}
    result = simulate(orbit=orbit, wheels=wheels(), fsw={"mode": "sun"})
    assert result.log["truth"]["sunlit_fraction"].max() == 0
    assert sun_angle_deg(result)[-1] < 0.02


def degraded(axes, inertia, duration_s):
    return simulate(
        run={"duration_s": duration_s, "control_hz": 1, "log_hz": 0.1, "replayable": False},
        environment={"gravity_gradient": True, "magnetic_field": "tilted-dipole"},
        body={"mass_kg": 12, "inertia_kg_m2": inertia},
        wheels=wheels(axes, **SMALL_WHEEL),
        magnetorquers=torquers(max_dipole_a_m2=0.6),
        initial={"quaternion": turn([1, 2, -1], 140), "rate_deg_s": [1, -1, 1]},
        fsw={"mode": "sun"},
    )


@pytest.mark.parametrize("axes", [AXES[:2], AXES[1:], AXES[::2], PYRAMID[:2]])
def test_any_two_wheels_face_the_sun_and_hold_it_closely_once_unloaded(axes):
    angle = sun_angle_deg(degraded(axes, [0.17, 0.13, 0.065], 9000))
    assert angle[30:].max() < 10
    assert angle[600:].max() < 0.5


@pytest.mark.parametrize("axes", [[], AXES[:1]])
@pytest.mark.parametrize("inertia", [[0.17, 0.13, 0.065], [0.065, 0.13, 0.17], [0.17, 0.065, 0.13]])
def test_torquers_alone_spin_any_principal_axis_towards_the_sun(axes, inertia):
    assert sun_angle_deg(degraded(axes, inertia, 24000))[1800:].max() < 10


def overhead_pass(**tables):
    return simulate(
        run={"duration_s": 600, "epoch": "2020-01-01T12:00:00Z"},
        orbit={"altitude_km": 600, "inclination_deg": 51.6, "true_anomaly_deg": -12},
        fsw={"mode": "ground-target", "ground_target": SITE},
        **tables,
    )


@pytest.mark.parametrize("actuators", [{"wheels": wheels()}, {"gyrodynes": cluster()}])
def test_ground_target_mode_keeps_its_axis_on_the_site_through_a_pass(actuators):
    result = overhead_pass(**actuators)
    truth = result.log["truth"][100:]
    utc = erfa.dtf2d("UTC", 2020, 1, 1, 12, 0, 0)
    days = utc[1] + truth["time_s"] / 86400
    # IERS Bulletin B for that day: UT1-UTC and the pole.
    ut1, pole = days - 0.1774 / 86400, np.radians([0.0756, 0.2825]) / 3600
    to_earth = erfa.c2t06a(utc[0], days + 69.184 / 86400, utc[0], ut1, *pole)
    site = erfa.gd2gc(1, np.radians(SITE["longitude_deg"]), np.radians(10), 300) @ to_earth
    sight = site - vectors(truth, "position", "m")
    assert np.linalg.norm(sight, axis=1).min() < 800e3
    assert angle_deg(attitudes(truth).apply([0, 0, 1]), sight).max() < 0.003
    assert errors(result)[1][100:].max() < 0.003


def test_spin_mode_turns_at_the_rate_asked_about_the_direction_asked():
    target = turn([1, 0, 0], 50)
    result = simulate(
        run={"duration_s": 200},
        wheels=wheels(),
        fsw={
            "mode": "spin",
            "target_quaternion": target,
            "spin": {"axis": [0, 1, 0], "rate_rpm": 2},
        },
    )
    truth = result.log["truth"][-20:]
    wanted = [0, np.cos(np.radians(50)), np.sin(np.radians(50))]
    assert np.abs(attitudes(truth).apply([0, 1, 0]) - wanted).max() < 1e-5
    assert np.abs(vectors(truth, "rate", "rad_s") - [0, np.pi / 15, 0]).max() < 1e-5
    assert settling_s(result, 0.01) < 120


def test_a_spin_beyond_the_wheels_grows_as_the_torquers_unload_them():
    result = simulate(
        run={"duration_s": 12000, "control_hz": 5, "log_hz": 0.1, "replayable": False},
        environment={"magnetic_field": "tilted-dipole"},
        body=CUBESAT,
        wheels=wheels(**SMALL_WHEEL),
        magnetorquers=torquers(max_dipole_a_m2=0.6),
        fsw={"mode": "spin", "spin": {"axis": [1, 0, 0], "rate_rpm": 3}},
    )
    assert 0.17 * np.pi / 10 > 1.5 * 5e-5 * 200 * np.pi
    assert result.summary["final_rate_deg_s"] == pytest.approx(18, rel=1e-3)
    assert errors(result)[1].max() < 0.5
