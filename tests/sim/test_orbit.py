import json

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_omm

import gyrodyne
from astro.constants import EARTH_J2, EARTH_RADIUS_M, MU
from tests.support import reference_file, scenario, simulate, vectors

# The example of Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3".
TLE = [
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
]


def path_of(orbit, run=None, **tables):
    run = {"duration_s": 6000, "control_hz": 1, "log_hz": 1 / 37, **(run or {})}
    truth = simulate(orbit=orbit, run=run, **tables).log["truth"]
    return truth["time_s"], vectors(truth, "position", "m"), vectors(truth, "velocity", "m_s")


def test_an_eccentric_orbit_obeys_keplers_equation():
    time, position, _ = path_of(
        {"semi_major_axis_km": 9e3, "eccentricity": 0.25, "mean_anomaly_rad": 1}
    )
    eccentric = mean = 1 + np.sqrt(MU / 9e6**3) * time
    for _ in range(40):
        eccentric = mean + 0.25 * np.sin(eccentric)
    exact = 9e6 * np.column_stack([np.cos(eccentric) - 0.25, 0.9375**0.5 * np.sin(eccentric)])
    assert np.abs(position[:, :2] - exact).max() < 1e-4


def test_without_gravity_a_state_vector_coasts_straight():
    orbit = {"position_km": [7000, 0, 100], "velocity_m_s": [1, 2, 3]}
    time, position, _ = path_of(orbit, environment={"gravity": "none"})
    assert np.allclose(position, np.array([7e6, 0, 1e5]) + np.outer(time, [1, 2, 3]), rtol=1e-12)


def test_j2_turns_the_node_at_its_secular_rate_and_conserves_energy():
    time, position, velocity = path_of(
        {"semi_major_axis_km": 7000, "inclination_deg": 50},
        run={"duration_s": 86400},
        environment={"gravity": "j2"},
    )
    normal, radius = np.cross(position, velocity), np.linalg.norm(position, axis=1)
    drift = np.polyfit(time, np.arctan2(normal[:, 0], -normal[:, 1]), 1)[0]
    secular = -1.5 * EARTH_J2 * (EARTH_RADIUS_M / 7e6) ** 2 * np.sqrt(MU / 7e6**3)
    assert drift == pytest.approx(secular * np.cos(np.radians(50)), rel=6e-3)
    bulge = EARTH_J2 * (EARTH_RADIUS_M / radius) ** 2 * (1.5 * (position[:, 2] / radius) ** 2 - 0.5)
    energy = np.sum(velocity**2, 1) / 2 - MU / radius * (1 - bulge)
    assert np.ptp(energy) < 5e-7 * abs(energy[0])


def test_a_tle_three_days_on_gives_the_published_j2000_position():
    _, position, velocity = path_of({"tle": TLE}, run={"epoch": "2000-06-30T18:50:19.733568"})
    # That paper's IAU 1976/1980 frame differs from the GCRF by some 50 mas, or 2.5 m here.
    assert np.linalg.norm(position[0] - [-9059941.3786, 4659697.2000, 813958.8875]) < 2.5
    assert np.linalg.norm(velocity[0] - [-2233.348094, -4110.136162, -3157.394074]) < 2e-3


def test_a_tle_orbit_follows_sgp4_all_through_a_long_run():
    time, position, _ = path_of(
        {"tle": "VANGUARD 1\n" + "  \r\n".join(TLE)}, run={"duration_s": 1e5}
    )
    model = Satrec.twoline2rv(*TLE)
    teme = 1000 * np.array([model.sgp4_tsince(seconds / 60)[1] for seconds in time])
    assert np.abs(np.linalg.norm(position, axis=1) - np.linalg.norm(teme, axis=1)).max() < 0.02
    assert np.abs(position @ position[0] - teme @ teme[0]).max() < 2e-6 * (teme[0] @ teme[0])


def test_a_numerical_orbit_only_starts_from_the_tle():
    _, followed, speeds = path_of({"tle": TLE})
    _, integrated, _ = path_of({"tle": TLE, "propagator": "numerical"})
    _, coasted, _ = path_of({"position_m": followed[0], "velocity_m_s": speeds[0]})
    assert np.array_equal(integrated, coasted)


@pytest.mark.parametrize("form", ["kvn", "xml", "csv", "json"])
def test_an_omm_in_any_form_gives_the_orbit_of_its_tle(form, tmp_path):
    fields = export_omm(Satrec.twoline2rv(*TLE), "VANGUARD 1")
    texts = {
        "kvn": "\n".join(f"{key} = {value}" for key, value in fields.items()),
        "xml": "<omm>" + "".join(f"<{k}>{v}</{k}>" for k, v in fields.items()) + "</omm>",
        "csv": ",".join(fields) + "\n" + ",".join(map(str, fields.values())),
        "json": json.dumps([fields]),
    }
    (tmp_path / "set").write_text(texts[form], encoding="utf-16")
    run = {"epoch": "2000-07-02"}
    _, expected, _ = path_of({"tle": TLE}, run)
    assert np.abs(path_of({"omm": tmp_path / "set"}, run)[1] - expected).max() < 0.05


@pytest.mark.parametrize(
    ("name", "per_day"),
    [("OMMExample1.txt", 1.0027), ("OMMExample4.txt", 13.823), ("sample_omm.xml", 10.849)],
)
def test_published_omm_files_give_their_mean_motion(name, per_day):
    _, position, velocity = path_of({"omm": reference_file(f"orbits/{name}")})
    axis = 1 / (2 / np.linalg.norm(position[0]) - velocity[0] @ velocity[0] / MU)
    assert np.sqrt(MU / axis**3) * 86400 / (2 * np.pi) == pytest.approx(per_day, rel=2e-3)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([TLE[0][:-1] + "4", TLE[1]], "line 1 has checksum 4, but its digits give 3"),
        ([TLE[0], " ".join(TLE[1].split())], "line 2 has 67 characters"),
        (TLE * 2, "Keep one element set"),
    ],
)
def test_a_bad_tle_is_refused_with_its_cause(lines, cause):
    with pytest.raises(gyrodyne.InputError, match=f"orbit.tle: .*{cause}"):
        gyrodyne.run(scenario(orbit={"tle": lines}))
