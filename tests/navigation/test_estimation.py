import itertools
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import linalg, stats

import gyrodyne
from astro.epochs import terrestrial_time
from astro.sun import sun_positions
from astro.vectors import as_matrix, as_vector
from fsw.navigation.covariance import Blocks, Covariance, Measurement, absorb, couple, surprise
from fsw.navigation.ephemeris import sun_position
from tests.navigation.vehicles import GYRO, alarms, changed, cubesat, slewing, tumbling
from tests.support import scenario, vectors

NO_TRACKER = {"sensors.star_trackers": []}
ASKEW = {f"sensors.sun_sensors.{k}.misalignment_deg": 0.5 for k in range(1, 7)}
SEEDS = 40


def in_sigmas(rows, offset="offset", bound="bound", unit="deg"):
    return 3 * vectors(rows, offset, unit) / vectors(rows, bound, unit)


def kinds(log):
    return [event.kind for event in log.events if event.source == "navigation"]


def test_the_covariance_kernels_agree_with_the_textbook_matrices():
    rng, blocks, errors = np.random.default_rng(0), Blocks(), Covariance()
    own = blocks.add(1.0)
    blocks.fill(errors)
    root, (link, *rows) = rng.normal(size=(9, 9)), rng.normal(size=(5, 3, 3))
    noise, residual, transition = rows.pop(), rng.normal(size=3), np.eye(9)
    errors.cells.words[:, 0], transition[:3, 3:6] = (root @ root.T).ravel(), link
    seen = Measurement(residual=as_vector(residual), own=own, noise=as_matrix(noise @ noise.T))
    seen.by_attitude, seen.by_bias, seen.by_own = map(as_matrix, rows)
    couple(errors, 0, 3, as_matrix(link))
    distance = surprise(errors, seen)
    absorb(errors, seen)

    prior, design = transition @ root @ root.T @ transition.T, np.hstack(rows)
    spread = design @ prior @ design.T + noise @ noise.T
    gain = prior @ design.T @ np.linalg.inv(spread)
    assert distance**2 == pytest.approx(residual @ np.linalg.solve(spread, residual))
    np.testing.assert_allclose(errors.means.words[:, 0], gain @ residual)
    np.testing.assert_allclose(errors.cells.words.reshape(9, 9), prior - gain @ design @ prior)


def test_the_steady_bounds_are_those_of_the_riccati_equation():
    sensors = {"gyros": [GYRO], "star_trackers": [{"sample_hz": 1, "noise_arcsec": 20}]}
    last = gyrodyne.run(scenario(run={"duration_s": 3000}, sensors=sensors)).log["estimate"][-1]
    angle, bias = math.radians(0.05) ** 2 / 3600, (math.radians(0.5) / 3600) ** 2 / 3600
    noise, step = math.radians(20 / 3600) ** 2, np.array([[1, -1], [0, 1]])
    walk = np.array([[angle + bias / 3, -bias / 2], [-bias / 2, bias]])
    prior = noise * linalg.solve_discrete_are(step.T, [[1], [0]], walk / noise, 1)
    after = prior - np.outer(prior[0], prior[0]) / (prior[0, 0] + noise)
    stated = last["attitude_sigma_y_rad"], last["bias_sigma_y_rad_s"]
    assert stated == pytest.approx(np.sqrt(np.diag(after)), rel=0.005)


BATCHES = {
    "slewing": lambda: slewing(600),
    "tumbling": lambda: tumbling(600),
    "eclipse without a tracker": lambda: cubesat(600, NO_TRACKER | {"orbit.true_anomaly_deg": 100}),
    "misaligned sensors": lambda: slewing(
        600, ASKEW | {"sensors.star_trackers.1.misalignment_deg": 0.05}
    ),
}


def batch(name):
    """Errors in stated standard deviations, by seed, time and axis: of attitude, and of bias."""
    logs = (gyrodyne.run(changed(BATCHES[name](), {"run.seed": k})).log for k in range(SEEDS))
    rows = [log["estimation"][5:] for log in logs]
    biases = [in_sigmas(each, "bias_offset", "bias_bound", "deg_h") for each in rows]
    return np.array([in_sigmas(each) for each in rows]), np.array(biases)


@pytest.mark.slow
@pytest.mark.parametrize("name", BATCHES)
def test_errors_and_stated_bounds_agree_over_a_seeded_batch(name):
    # Were each run's errors constant in time, 3 a run would be independent: the widest case.
    low, high = stats.chi2.ppf([0.005, 0.995], 3 * SEEDS) / (3 * SEEDS)
    for errors in batch(name):
        print(
            f"{name}: mean square {np.mean(errors**2):.2f}, {np.mean(abs(errors) < 3):.2%} within"
        )
        assert low < np.mean(errors**2) < high
        assert np.mean(abs(errors) < 3) > 0.985


def test_the_filter_starts_from_the_sun_and_the_field_at_any_attitude():
    for q in np.random.default_rng(3).normal(size=(8, 4)):
        log = gyrodyne.run(tumbling(20, NO_TRACKER | {"initial.quaternion": q.tolist()})).log
        assert kinds(log) == ["filter-started"]
        assert log["estimation"]["error_deg"][2:].max() < 2
        assert abs(in_sigmas(log["estimation"][2:])).max() < 4.5


def test_it_rides_through_an_eclipse_in_which_the_tracker_is_out():
    outage = {"device": "star-tracker", "kind": "drop-out", "at_s": 1500, "duration_s": 2800}
    log = gyrodyne.run(cubesat(4600, {"faults": [outage]})).log
    rows, dark = log["estimation"], log["truth"]["sunlit_fraction"] == 0
    assert dark[1500:4300].sum() == dark.sum() > 1800
    assert {event.text for event in log.events if event.kind == "mode"} == {"Mode nadir."}
    assert rows["bound_x_deg"][dark].max() > 5 * rows["bound_x_deg"][1400]
    assert np.mean(abs(in_sigmas(rows[dark])) < 3) > 0.97
    assert rows["error_deg"][dark].max() < 0.3
    assert rows["error_deg"][4320:].max() < 0.03


def test_the_gate_keeps_wild_samples_out():
    spike = {"device": "star-tracker", "kind": "jump", "jump_deg": 1, "duration_s": 0.5}
    faults = {"faults": [spike | {"at_s": 50.2 + 10 * k} for k in range(10)]}
    gated, open_ = (
        gyrodyne.run(cubesat(160, faults | {"fsw.navigation.gate_sigma": gate})).log
        for gate in (6, 1e6)
    )
    assert alarms(gated) == []
    assert gated["estimation"]["error_deg"][50:].max() < 0.03
    assert open_["estimation"]["error_deg"][50:].max() > 0.1


def test_late_samples_are_compared_with_the_attitude_at_their_own_time():
    late = {"gyros": [{"bias_deg_h": 100}], "star_trackers": [{"sample_hz": 1, "latency_s": 2.5}]}
    log = gyrodyne.run(scenario(sensors=late, initial={"rate_deg_s": [3, -2, 4]})).log
    # Taken as fresh, each sample would be 13 deg out. A thousandth of that may remain.
    assert log["estimation"]["error_deg"][20:].max() < 13e-3


@pytest.mark.parametrize("changes", [{"sensors.gyros": []}, {"sensors.gyros.1.range_deg_s": 1}])
def test_without_a_usable_gyro_the_dynamics_give_the_rate(changes):
    result = gyrodyne.run(slewing(700, changes))
    rows = result.log["estimation"][10:]
    assert (result.log["estimate"]["active_gyro"] == 0).any()
    assert alarms(result.log) == []
    assert abs(vectors(rows, "rate_offset", "deg_s")).max() < 0.3
    assert np.mean(abs(in_sigmas(rows)) < 3) > 0.97
    assert result.summary["final_pointing_error_deg"] < 0.1


def test_any_subset_of_sensors_gives_a_finite_estimate_that_claims_only_what_it_knows():
    fitted = cubesat().to_dict()["sensors"]
    names = ["gyros", "magnetometers", "sun_sensors", "star_trackers", "gnss"]
    for has in itertools.product((False, True), repeat=5):
        sensors = {name: fitted[name] for name in itertools.compress(names, has)}
        log = gyrodyne.run(cubesat(40, {"fsw.mode": "manual", "sensors": sensors})).log
        gyro, field, sun, tracker, orbit = has
        attitude, estimate = tracker or (field and sun and orbit), log["estimate"]
        flags = [estimate[f"{name}_valid"][-1] for name in ("attitude", "rate", "orbit", "sun")]
        assert flags == [attitude, gyro or attitude, orbit, sun or attitude], sensors.keys()
        assert all(np.isfinite(estimate[name]).all() for name in estimate.dtype.names)
        assert alarms(log) == []


def test_the_field_is_taken_only_while_the_coils_rest():
    log = gyrodyne.run(tumbling(60, {"run.log_hz": 10})).log
    estimate, truth = log["estimate"], log["truth"]
    taken = truth[np.rint(10 * estimate["field_time_s"]).astype(int)]
    miss_nt = 1e9 * (vectors(estimate, "field", "t") - vectors(taken, "field", "t"))
    assert abs(truth["magnetorquer_1_dipole_a_m2"]).max() > 0.5  # That is 5000 nT at the sensor.
    assert abs(miss_nt).max() < 1200
    assert (estimate["time_s"] - estimate["field_time_s"]).max() < 1.5


def test_the_orbit_is_better_than_a_fix_and_coasts_through_an_outage():
    outage = {"device": "gnss", "kind": "drop-out", "at_s": 300}
    errors_m = gyrodyne.run(cubesat(6000, {"faults": [outage]})).log["estimation"][
        "position_error_m"
    ]
    assert errors_m[100:300].mean() < 0.5 * 5 * 3**0.5
    assert errors_m[300:].max() < 1000  # From 6900 km that is 0.008 deg.


def test_an_uploaded_orbit_stands_in_for_a_receiver():
    start = gyrodyne.run(cubesat(1)).log["truth"][:1]
    orbit = {
        "position_m": vectors(start, "position", "m")[0].tolist(),
        "velocity_m_s": vectors(start, "velocity", "m_s")[0].tolist(),
    }
    changes = NO_TRACKER | {"sensors.gnss": [], "fsw.vehicle": {"sensors": {"orbit": orbit}}}
    result = gyrodyne.run(cubesat(1000, changes))
    assert result.log["estimation"]["position_error_m"].max() < 10
    assert result.summary["final_pointing_error_deg"] < 0.2


def test_the_on_board_sun_is_within_15_arcsec_of_erfa_from_2000_to_2050():
    day, part = terrestrial_time(
        datetime(2000, 1, 1, tzinfo=UTC), np.linspace(0, 50 * 3.156e7, 997)
    )
    ours = [sun_position(days) for days in day - 2451545.0 + part]
    theirs = sun_positions((day, part))
    sines = np.linalg.norm(np.cross(ours, theirs), axis=1) / np.sum(ours * theirs, axis=1)
    assert 0 < sines.min() < sines.max() < math.radians(15 / 3600)


def test_a_poorer_field_model_on_board_is_allowed_for_by_its_stated_error():
    coarse = NO_TRACKER | {"fsw.vehicle": {"environment": {"igrf_degree": 4}}}
    told, untold = (
        gyrodyne.run(cubesat(1500, coarse | {"fsw.navigation.field_model_error_nt": error})).log
        for error in (1000, 0)
    )
    assert kinds(told) == ["filter-started"]
    assert kinds(untold) != ["filter-started"]
