import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gyrodyne
from gyrodyne.studies import study_pitch_wheel
from gyrodyne.studies.pitch_wheel_model import reduce_scenario
from gyrodyne.studies.pitch_wheel_run import closed_loop, predicted
from tests.studies.variations import changed
from tests.support import ROOT

TILTED = {
    "body.inertia_kg_m2": [[1.5, 0.06, -0.05], [0.06, 1.8, 0.08], [-0.05, 0.08, 1.1]],
    "wheels.1.axis": [0.03, -1, 0.02],
}


def roldugins_decay(inertia, momentum, epsilon):
    """The Floquet decay of the paper's roll and yaw equations. `momentum` is over w0."""
    along, normal, vertical = inertia
    xi, la = vertical / along, (normal - vertical) / along
    ta, tc = la + momentum / along, (normal - along + momentum) / vertical

    def slope(u, flat):
        yaw, roll, yaw_rate, roll_rate = flat.reshape(4, 4)
        sine, cosine = math.sin(u), math.cos(u)
        mixed = 2 * epsilon * sine * cosine
        on_yaw = epsilon * cosine**2 * yaw_rate + (mixed - 1 + tc) * roll_rate + tc * yaw
        on_roll = (mixed * xi + 1 - ta) * yaw_rate + 4 * epsilon * xi * sine**2 * roll_rate
        return np.concatenate([yaw_rate, roll_rate, -on_yaw, -on_roll - (3 * la + ta) * roll])

    end = solve_ivp(slope, (0, math.tau), np.eye(4).ravel(), "DOP853", rtol=1e-11, atol=1e-13)
    return -math.log(np.abs(np.linalg.eigvals(end.y[:, -1].reshape(4, 4))).max()) / math.tau


@pytest.mark.parametrize(
    ("momentum", "frequencies", "formula", "floquet"),
    [
        (0.01, [8.265554, 1.083687], 0.0210837, 0.0210878),
        (0.05, [39.422730, 1.020007], 0.0047991, 0.0047991),
    ],
)
def test_roldugins_satellite_has_its_tabulated_frequencies_and_decay(
    momentum, frequencies, formula, floquet
):
    study = study_pitch_wheel(ROOT / f"tests/cases/pitch-wheel-{momentum}.toml", angle_deg=2)
    assert [mode["frequency_ratio"] for mode in study["modes"][:2]] == pytest.approx(frequencies)
    assert study["formula_decay_per_rad"] == pytest.approx(formula, abs=1e-7)
    assert study["decay_per_rad"] == pytest.approx(floquet, abs=1e-7)
    assert study["sweep"]["decay_per_rad"][8][8] == pytest.approx(floquet, rel=1e-3)
    expected_s = math.log(9.2 / 2) / (floquet * study["orbit_rate_rad_s"])
    assert study["time_to_angle_s"] == pytest.approx(expected_s, rel=1e-4)
    assert study["stable"]


@pytest.mark.parametrize(
    ("inertia", "speed", "gain"),
    [
        ([1.5, 1.8, 1.1], 0, 5e5),
        ([1.5, 1.8, 1.1], 35, 6e6),
        ([2.0, 1.2, 1.0], 3, 5e5),
        ([1.5, 1.8, 1.1], -60, 5e5),
        ([0.3, 0.4, 0.2], 200, 1e5),
        ([1.5, 1.8, 1.1], 100, 3e8),
    ],
)
def test_on_a_polar_orbit_the_axis_decays_as_the_papers_equations_do(inertia, speed, gain):
    changes = {"body.inertia_kg_m2": inertia, "wheels.1.speed_rad_s": speed}
    model = reduce_scenario(changed("pitch-wheel", changes | {"fsw.magnetic_damping.gain": gain}))
    expected = roldugins_decay(inertia, 1e-4 * speed / model.orbit.rate_rad_s, model.epsilon)
    assert model.separate_decays[0] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("inclination", [10, 51.6, 90, 98, 150])
def test_the_formula_is_the_limit_of_floquet_at_small_gain_on_any_inclination(inclination):
    changes = {"orbit.inclination_deg": inclination, "fsw.magnetic_damping.gain": 5000}
    model = reduce_scenario(changed("pitch-wheel", changes))
    formula = sorted(mode.decay for mode in model.motion.modes)
    assert model.decays[::2] == pytest.approx(formula, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"orbit.inclination_deg": 51.6, "orbit.raan_deg": 40, "orbit.true_anomaly_deg": 70},
        {"orbit.inclination_deg": 120, "initial.rate_deg_s": [0.002, 0.001, -0.003], **TILTED},
        {"orbit.inclination_deg": 70, "magnetorquers.2": None},
    ],
)
def test_the_closed_loop_follows_the_linearised_motion_and_settles_when_predicted(changes):
    start = {"initial.quaternion": [1, 0.01, 0.005, -0.008], "run.duration_s": 2e5}
    scenario = changed("pitch-wheel", start | changes)
    model = reduce_scenario(scenario)
    flown = closed_loop(scenario, model)
    gap = np.abs(flown.tilt_rad - predicted(model, flown.time_s)).max()
    assert gap < 0.03 * flown.tilt_rad.max()
    angle = math.sqrt(flown.tilt_rad.max() * flown.tilt_rad[-200:].max())
    settled = flown.time_s[flown.tilt_rad > angle][-1] * model.orbit.rate_rad_s / math.tau
    assert model.settling_orbits(angle) == pytest.approx(settled, abs=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(("momentum", "angle_deg"), [(0.01, 1.09), (0.05, 5.70)])
def test_roldugins_runs_end_at_their_tabulated_angles(momentum, angle_deg):
    scenario = gyrodyne.load(ROOT / f"tests/cases/pitch-wheel-{momentum}.toml")
    flown = closed_loop(scenario, reduce_scenario(scenario))
    assert math.degrees(flown.tilt_rad[-1]) == pytest.approx(angle_deg, abs=0.01)


def test_a_body_long_along_the_track_falls_over_in_pitch():
    scenario = changed("pitch-wheel", {"body.inertia_kg_m2": [1.1, 1.8, 1.5]})
    scenario["fsw.magnetic_damping.gain"] = 1
    study = study_pitch_wheel(scenario)
    assert study["decay_per_rad"] == pytest.approx(-math.sqrt(3 * 0.4 / 1.8), rel=1e-5)
    assert study["verdict"].startswith("Unstable")
    assert "A - C must be positive" in study["verdict"]
    assert not study["stable"]
    assert study["time_to_angle_s"] is study["settling_time_s"] is None


@pytest.mark.parametrize(
    "changes", [{"orbit.inclination_deg": 0}, {"body.inertia_kg_m2": [1.3, 1.8, 1.3]}]
)
def test_pitch_is_neutral_on_the_equator_or_with_symmetry_while_the_axis_settles(changes):
    study = study_pitch_wheel(changed("pitch-wheel", changes))
    assert study["decay_per_rad"] == 0 < study["axis_decay_per_rad"]
    assert study["verdict"].startswith("Neutral: pitch")
    assert study["settling_time_s"] == pytest.approx(study["time_to_angle_s"], rel=0.1)


def test_the_default_gain_is_the_flight_softwares():
    model = reduce_scenario(changed("pitch-wheel", {"fsw.magnetic_damping.gain": None}))
    assert model.gain == pytest.approx(549869, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"wheels": None}, "wheels: the scenario has no pitch wheel"),
        ({"wheels.1.axis": [1, 0, 0]}, "wheels: the scenario has no pitch wheel"),
        ({"magnetorquers": None}, "magnetorquers: the scenario has none"),
        ({"environment.magnetic_field": "none"}, "damping needs a field"),
        ({"environment.gravity": "none"}, "needs an orbit"),
        ({"environment.gravity_gradient": False}, "gravity gradient holds"),
    ],
)
def test_a_scenario_that_lacks_a_part_is_refused_by_name(changes, cause):
    with pytest.raises(gyrodyne.InputError, match=cause):
        study_pitch_wheel(changed("pitch-wheel", {"fsw.mode": "manual"} | changes))
