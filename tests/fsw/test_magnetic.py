import numpy as np
import pytest

from tests.fsw.vehicles import direction, log_uniform, random_inertia
from tests.support import simulate, torquers, vectors

FIELD = {"magnetic_field": "tilted-dipole"}
CUBESAT = {"mass_kg": 12, "inertia_kg_m2": [0.17, 0.13, 0.065]}
ORBIT_RATE = 1.083e-3


@pytest.mark.parametrize("seed", range(6))
def test_b_dot_takes_any_tumble_down_to_a_few_orbit_rates(seed):
    random = np.random.default_rng(seed)
    size = log_uniform(random, 2e-3, 100)
    result = simulate(
        run={"duration_s": 24000, "control_hz": 1, "log_hz": 0.02, "replayable": False},
        orbit={"altitude_km": 600, "inclination_deg": random.uniform(45, 100)},
        environment=FIELD,
        body={"mass_kg": 60 * size**0.6, "inertia_kg_m2": random_inertia(random, size)},
        initial={"rate_deg_s": 10 * direction(random)},
        magnetorquers=torquers(max_dipole_a_m2=3 * size, lag_s=0.05),
        fsw={"mode": "detumble"},
    )
    truth = result.log["truth"][::20]
    fast = np.linalg.norm(vectors(truth, "rate", "rad_s"), axis=1) > 10 * ORBIT_RATE
    assert np.diff(truth["energy_j"])[fast[1:]].max() < 0
    assert np.radians(result.summary["final_rate_deg_s"]) < 4 * ORBIT_RATE


def test_the_b_dot_dipole_is_the_gain_times_the_rate_across_the_field():
    result = simulate(
        run={"duration_s": 20, "control_hz": 2, "log_hz": 2},
        environment=FIELD,
        initial={"rate_deg_s": [0, 0, 5]},
        magnetorquers=torquers(),
        fsw={"mode": "detumble", "detumble": {"gain_nms": 1e-4}},
    )
    truth, asked = result.log["truth"][-1:], result.log["control"][-1:]
    field, rate = vectors(truth, "field", "t")[0], vectors(truth, "rate", "rad_s")[0]
    expected = 1e-4 * np.cross(rate, field) / (field @ field)
    mismatch = np.linalg.norm(vectors(asked, "dipole", "a_m2")[0] - expected)
    assert mismatch < 0.08 * np.linalg.norm(expected)


def detumble(interference):
    magnetometer = {"sample_hz": 5, "noise_nt": 100, "torquer_coupling_nt_a_m2": interference}
    return simulate(
        run={"duration_s": 9000, "control_hz": 5},
        environment=FIELD,
        body=CUBESAT,
        initial={"rate_deg_s": [5, -6, 4]},
        magnetorquers=torquers(max_dipole_a_m2=0.6, lag_s=0.02),
        sensors={"magnetometers": [magnetometer]},
        fsw={"mode": "detumble"},
    )


def test_the_coils_rest_for_a_magnetometer_that_they_would_swamp():
    result = detumble(interference=2e5)
    resting = result.log["commands"]["magnetorquer_1_dipole_a_m2"][100:1000] == 0
    assert 0.2 < resting.mean() < 0.4
    assert result.summary["final_rate_deg_s"] < 0.4


def test_the_coils_never_rest_for_an_undisturbed_magnetometer():
    assert np.all(detumble(0).log["commands"]["magnetorquer_1_dipole_a_m2"][100:1000] != 0)
