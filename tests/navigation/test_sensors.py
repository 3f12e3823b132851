"""Each figure that is set is the figure produced."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import gyrodyne
from astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from tests.support import attitudes, scenario, torquers, vectors, wheels

ARCSEC = math.radians(1 / 3600)
DEG_H = ARCSEC
TURNING = {"rate_deg_s": [2, -1, 3]}
ELLIPSE = {"altitude_km": 600, "inclination_deg": 20}


def record(sensors, duration_s=1000, changes=None, **tables):
    """The frames and the truth, both at every cycle."""
    run = {"duration_s": duration_s, "log_hz": 10, "epoch": "2026-03-20T12:00:00Z"}
    log = gyrodyne.run(scenario(changes, run=run, sensors=sensors, **tables)).log
    return log["sensors"], log["truth"]


def assert_white(errors, sigma):
    """Each column is independent normal noise of this size, by tests that pass 99.99% of such."""
    for column in (np.reshape(errors, (len(errors), -1)) / sigma).T:
        count = len(column)
        assert 5e-5 < stats.chi2.cdf(column @ column, count) < 1 - 5e-5
        assert stats.kstest(column, "norm").pvalue > 1e-4
        assert abs(column[1:] @ column[:-1]) < 4 * math.sqrt(count)


def allan_deviation(rates, samples):
    means = rates[: len(rates) // samples * samples].reshape(-1, samples, 3).mean(axis=1)
    return math.sqrt(np.mean(np.diff(means, axis=0) ** 2) / 2)


@pytest.mark.parametrize("sample_hz", [10, 2])
def test_angle_random_walk_is_the_allan_deviation_at_one_hour_whatever_the_rate(sample_hz):
    gyro = {"angle_random_walk_deg_sqrt_h": 0.3, "sample_hz": sample_hz}
    frames, _ = record({"gyros": [gyro]}, 4000)
    rates = vectors(frames, "gyro_1_rate", "rad_s")[:: 10 // sample_hz]
    assert_white(rates, math.radians(0.3) / 60 * math.sqrt(sample_hz))
    at_4_s = allan_deviation(rates, 4 * sample_hz)
    assert at_4_s / DEG_H * math.sqrt(4 / 3600) == pytest.approx(0.3, rel=0.06)


def test_rate_random_walk_is_the_allan_deviation_at_three_hours():
    frames, _ = record({"gyros": [{"rate_random_walk_deg_h_sqrt_h": 2.0}]}, 4000)
    rates = vectors(frames, "gyro_1_rate", "rad_s") / DEG_H
    assert_white(np.diff(rates, axis=0), 2.0 * math.sqrt(0.1 / 3600))
    assert allan_deviation(rates, 40) * math.sqrt(3 * 3600 / 4) == pytest.approx(2.0, rel=0.06)


def test_a_gyro_applies_its_misalignment_scale_bias_and_range():
    turn, gain, bias = [0.2, -0.1, 0.3], [500, -2000, 1000], [30, -60, 10]
    gyro = {
        "misalignment_deg": turn,
        "scale_error_ppm": gain,
        "bias_deg_h": bias,
        "range_deg_s": 2.5,
    }
    frames, truth = record({"gyros": [gyro]}, 200, initial=TURNING)
    sensed = Rotation.from_rotvec(turn, degrees=True).inv().apply(vectors(truth, "rate", "rad_s"))
    sensed = sensed * (1 + 1e-6 * np.array(gain)) + DEG_H * np.array(bias)
    limit = math.radians(2.5)
    assert sensed.max() > limit
    readings = vectors(frames, "gyro_1_rate", "rad_s")
    np.testing.assert_allclose(readings, sensed.clip(-limit, limit), atol=1e-14)


def test_one_number_for_a_constant_error_is_its_standard_deviation_over_seeds():
    sensors = {
        "gyros": [{"bias_deg_h": 20}, {"scale_error_ppm": 300}],
        "magnetometers": [{"bias_nt": 400}],
        "star_trackers": [{"misalignment_deg": 0.1}],
    }
    draws = []
    for seed in range(40):
        start = {"rate_rad_s": [0.1, 0.1, 0.1]}
        frames = record(sensors, 0.1, {"run.seed": seed}, initial=start)[0][:1]
        draws += [
            (vectors(frames, "gyro_1_rate", "rad_s") - 0.1) / (20 * DEG_H),
            (vectors(frames, "gyro_2_rate", "rad_s") / 0.1 - 1) / 300e-6,
            vectors(frames, "magnetometer_1_field", "t") / 400e-9,
            attitudes(frames, "star_tracker_1_q").as_rotvec(degrees=True) / 0.1,
        ]
    assert_white(np.reshape(draws, (40, 4, 3)).transpose(0, 2, 1).reshape(120, 4), 1.0)


def test_a_magnetometer_adds_noise_bias_and_the_torquers_field():
    coupling = [[2000, 300, 0], [0, -1000, 0], [100, 0, 500]]
    sensor = {"noise_nt": 40, "bias_nt": [100, -250, 30], "torquer_coupling_nt_a_m2": coupling}
    frames, truth = record(
        {"magnetometers": [sensor]},
        environment={"magnetic_field": "igrf"},
        magnetorquers=torquers(lag_s=5),
        commands=[{"at_s": 100, "dipoles_a_m2": [3, -2, 1]}],
    )
    dipoles = np.column_stack([truth[f"magnetorquer_{k}_dipole_a_m2"] for k in (1, 2, 3)])
    excess_nt = 1e9 * (vectors(frames, "magnetometer_1_field", "t") - vectors(truth, "field", "t"))
    assert_white(excess_nt - sensor["bias_nt"] - dipoles @ np.transpose(coupling), 40)


def test_a_sun_sensor_sees_only_within_its_cone_and_outside_the_shadow_with_the_noise_set():
    sensor = {"axis": [0, 1, 1], "half_angle_deg": 50, "noise_deg": 0.2}
    frames, truth = record({"sun_sensors": [sensor]}, 4000, orbit=ELLIPSE, initial=TURNING)
    sun, valid = vectors(truth, "sun"), frames["sun_sensor_1_valid"] == 1
    in_cone = sun @ [0, 0.5**0.5, 0.5**0.5] > math.cos(math.radians(50))
    lit = truth["sunlit_fraction"] >= 0.5
    assert (in_cone & ~lit).any()
    assert (lit & ~in_cone).any()
    np.testing.assert_array_equal(valid, in_cone & lit)
    first = np.cross(sun[valid], [1, 0, 0])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    seen = vectors(frames, "sun_sensor_1_direction")[valid]
    across = [np.sum(seen * axis, axis=1) for axis in (first, np.cross(sun[valid], first))]
    assert_white(np.transpose(across), math.radians(0.2))


def test_a_star_tracker_is_noisier_about_its_boresight():
    tracker = {"axis": [0, 1, 0], "noise_arcsec": 8, "roll_noise_arcsec": 50}
    frames, truth = record({"star_trackers": [tracker]}, initial=TURNING)
    errors = (attitudes(truth).inv() * attitudes(frames, "star_tracker_1_q")).as_rotvec()
    assert_white(errors, ARCSEC * np.array([8, 50, 8]))


def test_a_star_tracker_is_blinded_by_the_sun_the_earth_and_speed():
    trackers = [{"sun_exclusion_deg": 40}, {"earth_exclusion_deg": 20}, {"max_rate_deg_s": 3.7}]
    frames, truth = record({"star_trackers": trackers}, 4000, orbit=ELLIPSE, initial=TURNING)
    position = attitudes(truth).inv().apply(vectors(truth, "position", "m"))
    distance = np.linalg.norm(position, axis=1)
    to_limb = np.arccos(-position[:, 2] / distance) - np.arcsin(EARTH_RADIUS_M / distance)
    blind = [
        (truth["sun_z"] > math.cos(math.radians(40))) & (truth["sunlit_fraction"] > 0),
        to_limb < math.radians(20),
        np.linalg.norm(vectors(truth, "rate", "rad_s"), axis=1) > math.radians(3.7),
    ]
    for number, expected in enumerate(blind, 1):
        assert 0 < expected.mean() < 1
        np.testing.assert_array_equal(frames[f"star_tracker_{number}_valid"] == 0, expected)


def test_a_receiver_reports_in_earth_fixed_axes_with_the_noise_set():
    frames, truth = record({"gnss": [{}, {"position_noise_m": 7, "velocity_noise_m_s": 0.1}]})
    position, velocity = (
        vectors(frames, "gnss_1_position", "m"),
        vectors(frames, "gnss_1_velocity", "m_s"),
    )
    assert_white(vectors(frames, "gnss_2_position", "m") - position, 7)
    assert_white(vectors(frames, "gnss_2_velocity", "m_s") - velocity, 0.1)
    np.testing.assert_allclose((position[2:] - position[:-2]) / 0.2, velocity[1:-1], atol=1e-3)
    inertial = vectors(truth, "position", "m")
    turned = np.arctan2(inertial[:, 1], inertial[:, 0]) - np.arctan2(position[:, 1], position[:, 0])
    # The pole has precessed by 0.15 deg since 2000, which this longitude ignores.
    assert np.ptp(np.unwrap(turned)) == pytest.approx(1000 * EARTH_RATE_RAD_S, rel=0.05)


def test_tachometers_and_encoders_have_their_noise_and_counts():
    tables = {
        "wheels": wheels(speed_rpm=1000),
        "gyrodynes": {"preset": "pyramid", "momentum_nms": 1, "max_rate_deg_s": 30},
    }
    noisy = {"tachometers": {"noise_rpm": 3}, "gimbal_encoders": {"noise_deg": 0.01}}
    frames, truth = record(noisy, **tables)
    assert_white(frames["wheel_2_speed_rad_s"] - truth["wheel_2_speed_rad_s"], 3 * math.pi / 30)
    assert_white(frames["gyrodyne_3_angle_rad"] - truth["gyrodyne_3_angle_rad"], math.radians(0.01))


@pytest.mark.parametrize(
    ("sensors", "column", "step"),
    [
        ({"gyros": [{"resolution_rad_s": 1e-4}]}, "gyro_1_rate_x_rad_s", 1e-4),
        ({"magnetometers": [{"resolution_nt": 13}]}, "magnetometer_1_field_y_t", 13e-9),
        ({"gnss": [{"position_resolution_m": 10}]}, "gnss_1_position_z_m", 10),
        ({"gnss": [{"velocity_resolution_m_s": 0.5}]}, "gnss_1_velocity_x_m_s", 0.5),
        ({"tachometers": {"resolution_rad_s": 0.001}}, "wheel_1_speed_rad_s", 0.001),
    ],
)
def test_a_reading_is_rounded_to_the_nearest_count(sensors, column, step):
    tables = {"initial": TURNING, "wheels": wheels(), "environment": {"magnetic_field": "igrf"}}
    exact = {key: [{}] if isinstance(value, list) else {} for key, value in sensors.items()}
    counts, truth = (record(each, 100, **tables)[0][column] / step for each in (sensors, exact))
    np.testing.assert_allclose(counts, np.rint(truth), atol=1e-6)


def test_the_optical_sensors_counts_add_a_twelfth_of_their_square():
    sensors = {
        "sun_sensors": [{"resolution_deg": 0.1}],
        "star_trackers": [{"resolution_arcsec": 20}],
    }
    frames, truth = record(sensors, 500, initial=TURNING)
    turn = (attitudes(truth).inv() * attitudes(frames, "star_tracker_1_q")).as_rotvec()
    assert turn.std() == pytest.approx(20 * ARCSEC / 12**0.5, rel=0.03)
    miss = vectors(frames, "sun_sensor_1_direction") - vectors(truth, "sun")
    assert np.sum(miss**2, axis=1).mean() / 2 == pytest.approx(
        math.radians(0.1) ** 2 / 12, rel=0.05
    )


@pytest.mark.parametrize(("sample_hz", "latency_s"), [(4, 0), (1, 0.25), (10, 1.3), (50, 0)])
def test_a_sample_is_taken_at_its_rate_and_delivered_after_its_latency(sample_hz, latency_s):
    timing = {"sample_hz": sample_hz, "latency_s": latency_s}
    frames, truth = record({"gyros": [timing]}, 100, initial=TURNING)
    frames = frames[frames["gyro_1_valid"] == 1]
    stamps_s, first = np.unique(frames["gyro_1_time_s"], return_index=True)
    due_s = np.arange(len(stamps_s)) / min(sample_hz, 10)
    np.testing.assert_allclose(stamps_s, np.ceil(10 * due_s - 1e-9) / 10)
    np.testing.assert_allclose(frames["time_s"][first] - stamps_s, math.ceil(10 * latency_s) / 10)
    taken = truth[np.rint(10 * frames["gyro_1_time_s"]).astype(int)]
    np.testing.assert_array_equal(frames["gyro_1_rate_y_rad_s"], taken["rate_y_rad_s"])


def test_a_devices_noise_depends_on_the_seed_and_on_nothing_else_that_is_fitted():
    gyro = {"angle_random_walk_deg_sqrt_h": 0.1, "bias_deg_h": 5}
    alone = record({"gyros": [gyro]}, 500)[0]["gyro_1_rate_x_rad_s"]
    crowded = record({"gyros": [gyro, gyro], "magnetometers": [{"noise_nt": 9}]}, 300)[0]
    np.testing.assert_array_equal(crowded["gyro_1_rate_x_rad_s"], alone[:3001])
    reseeded = record({"gyros": [gyro]}, 300, {"run.seed": 5})[0]
    for other in (crowded["gyro_2_rate_x_rad_s"], reseeded["gyro_1_rate_x_rad_s"]):
        assert abs(np.corrcoef(other, alone[:3001])[0, 1]) < 4 / 3001**0.5


def test_sensors_on_a_node_turn_with_it():
    mode = {"frequency_hz": 0.2, "shape": [[1, 0, 0], [-1, 0, 0]], "rotations": [[0, 0.4, 0]] * 2}
    structure = {
        "node_masses_kg": [1, 1],
        "node_positions_m": [[0, 0, 1], [0, 0, -1]],
        "modes": [mode],
    }
    sensors = {"gyros": [{}, {"node": 1}], "star_trackers": [{}, {"node": 1}]}
    kick = [{"at_s": 0, "wheel_torques_nm": [0, 0.05, 0]}]
    frames, _ = record(sensors, 20, structure=structure, wheels=wheels(), commands=kick)
    hub, node = (attitudes(frames, f"star_tracker_{k}_q") for k in (1, 2))
    bend = (hub.inv() * node).as_rotvec()[:, 1]
    bending = frames["gyro_2_rate_y_rad_s"] - frames["gyro_1_rate_y_rad_s"]
    assert np.ptp(bend) > 1e-3
    np.testing.assert_allclose(
        (bend[2:] - bend[:-2]) / 0.2, bending[1:-1], atol=0.01 * bending.max()
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"sensors": {"gyros": [{"bias_deg_h": [1, 2]}]}},
            "sensors.gyros.1.bias_deg_h: must be one",
        ),
        ({"sensors": {"gyros": [{"node": 1}]}}, "sensors.gyros.1.node: .* has 0 nodes"),
        ({"sensors": {"star_trackers": [{"noise": 1}]}}, "Did you mean noise_arcsec"),
        ({"sensors": {"sun_sensors": [{"misalignment_rad": 1}]}}, "over 10 deg"),
        ({"sensors": {"gyros": [{}]}, "fsw": {"mode": "inertial"}}, "needs to know the attitude"),
        ({"sensors": {"star_trackers": [{}]}, "fsw": {"mode": "nadir"}}, "needs to know the orbit"),
        ({"sensors": {}, "commands": [{"at_s": 9, "mode": "detumble"}]}, "sensors.magnetometers"),
    ],
)
def test_sensors_that_cannot_serve_are_refused_before_the_first_step(tables, message):
    parts = {
        "wheels": wheels(),
        "magnetorquers": torquers(),
        "environment": {"magnetic_field": "igrf"},
    }
    with pytest.raises(gyrodyne.InputError, match=message):
        gyrodyne.run(scenario(**parts, **tables))
