"""The study against closed forms, a separate implementation's figures, and the plant."""

import json
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne
from astro.errors import InputError
from gyrodyne.studies.flexible import study_flexible
from tests.browser import opened
from tests.sim.rig import ORBIT_RATE, A, G, craft_x, driven, librating_craft, stabilisers
from tests.support import ROOT, attitudes, cli, scenario, vectors, wheels


def by_axes(study):
    return {each["nadir_axis"][1] + each["normal_axis"][1]: each for each in study["equilibria"]}


def roots(study):
    return [
        complex(-each["decay_per_s"], each["frequency_rad_s"])
        for each in study["gyrostabiliser_roots"]
    ]


def test_the_hub_s_recoil_raises_the_bending_frequency_but_not_the_stretch():
    study = study_flexible(craft_x())
    assert study["clamped_frequencies_hz"] == pytest.approx(np.array([2, 2, 10]) / math.tau)
    free = np.array([20**0.5, 20**0.5, 10])
    assert study["free_frequencies_hz"] == pytest.approx(free / math.tau)
    assert [each["damping_ratio"] for each in study["resonances"]] == pytest.approx(0.01 * free)
    assert [each["participation"] for each in study["resonances"]] == pytest.approx([4, 4, 0])
    assert study["equilibria"] == []


@pytest.mark.parametrize("frequency", [1, 2, 20**0.5, 8])
def test_the_ripple_response_follows_the_closed_form(frequency):
    study = study_flexible(craft_x(), ripple_nm=[0, 0.02, 0], ripple_hz=frequency / math.tau)
    bending = G * 0.02 / (A * math.hypot(4 - 0.2 * frequency**2, 0.08 * frequency))
    assert study["ripple_modes_m"] == pytest.approx([bending, 0, 0])
    assert study["ripple_rate_rad_s"] == pytest.approx(G * frequency * bending / A)
    assert study["ripple_deflection_m"] == pytest.approx(bending / math.sqrt(10))
    assert ("within 10%" in study["verdict"]) == (4 < frequency < 5)


def test_the_ripple_defaults_to_the_gyrodynes_own_or_the_worst_resonance():
    cluster = {"preset": "pyramid", "momentum_nms": 4, "max_rate_rad_s": 0.5}
    own = study_flexible(craft_x(gyrodynes=cluster | {"ripple": 0.01, "ripple_per_turn": 60}))
    assert own["ripple_torque_nm"] == pytest.approx(0.02)
    assert own["ripple_frequency_hz"] == pytest.approx(30 / math.tau)
    worst = study_flexible(craft_x(frequencies=(2, 3, 10)), ripple_nm=[1, 0, 0])
    assert worst["ripple_frequency_hz"] == pytest.approx(45**0.5 / math.tau)


def test_the_six_equilibria_have_the_growth_rates_of_the_full_model():
    study = study_flexible(librating_craft())
    expected = {
        "zy": -7.26e-10,
        "zx": 6.01e-4,
        "xy": 1.67e-3,
        "yx": 1.76e-3,
        "xz": 1.09e-3,
        "yz": 1.13e-3,
    }
    found = by_axes(study)
    assert {axes: each["growth_per_s"] for axes, each in found.items()} == pytest.approx(
        expected, rel=5e-3, abs=0
    )
    assert [each["stability"] for each in study["equilibria"]] == ["stable"] + ["unstable"] * 5
    assert found["zy"]["modes_m"][2] / math.sqrt(10) == pytest.approx(0.0351695, abs=1e-7)
    assert study["pitch_frequency_rad_s"] == pytest.approx(1.6748e-3, rel=1e-4)
    assert study["pitch_decay_per_s"] == pytest.approx(2.628e-7, rel=2e-3)


def test_friction_turns_a_gyroscopically_neutral_attitude_unstable():
    damped, free = (
        by_axes(study_flexible(librating_craft((240, 45, 215), relaxation=each)))["zy"]
        for each in (20, 0)
    )
    assert damped["growth_per_s"] == pytest.approx(2.72e-7, rel=5e-3)
    assert (damped["stability"], free["stability"]) == ("unstable", "neutral")


@pytest.mark.parametrize("frequency", [2, 300])
def test_a_stiff_structure_s_tiny_libration_damping_is_not_lost_in_rounding(frequency):
    study = study_flexible(librating_craft(frequency=frequency, relaxation=0.001))
    beta = 170 / 210
    share = (9 * (1 - beta) ** 2 + 12 * beta) / frequency**2
    expected = 0.001 * ORBIT_RATE**4 * G**2 / 420 * share
    assert study["pitch_decay_per_s"] == pytest.approx(expected, rel=1e-3, abs=0)


def lopsided():
    """No symmetry at all, with stored momentum and passive gimbals."""
    made = librating_craft(
        frequency=0.01,
        gyrodynes=stabilisers(0.05, 20),
        wheels=wheels([[0.2, -1, 0.1]], speed_rpm=100),
    )
    made["gyrodynes.1.stiffness_nm"] = made["gyrodynes.2.stiffness_nm"] = 1e-4
    made["gyrodynes.1.damping_nms"] = made["gyrodynes.2.damping_nms"] = 0.05
    made["wheels.1.inertia_kg_m2"] = 1e-7
    made["wheels.1.max_speed_rad_s"], made["wheels.1.speed_rad_s"] = 1e7, 1e6
    made["structure.node_positions_m.1"] = [0.5, -0.3, 3.8]
    made["structure.modes.1.shape.2"] = [0.1, 0.05, 0.1]
    made["body.inertia_kg_m2"] = [[200, 3, -8], [3, 210, 6], [-8, 6, 40]]
    return made


def test_the_plant_rests_at_the_study_s_equilibrium_and_swings_at_its_roots():
    made = lopsided()
    study = study_flexible(made)
    rest = study["equilibria"][0]
    nadir, south = np.array(rest["nadir"]), -np.array(rest["normal"])
    quaternion = Rotation.from_matrix([np.cross(south, nadir), south, nadir]).as_quat(
        scalar_first=True
    )
    made["run"] = {"duration_s": 30000, "control_hz": 0.01, "log_hz": 0.01}
    for number, coordinate in enumerate(rest["modes_m"], 1):
        made[f"structure.modes.{number}.displacement_m"] = coordinate
    for number, angle in enumerate(rest["gimbal_angles_rad"], 1):
        made[f"gyrodynes.{number}.angle_rad"] = angle

    def drift(rate):
        made["initial"] = {"frame": "orbit", "quaternion": quaternion, "rate_rad_s": rate}
        truth = driven(made)
        down = attitudes(truth).inv().apply(vectors(truth, "position", "m") / -7e6)
        return truth["time_s"][80:], (down - nadir)[80:]

    assert np.abs(drift([0, 0, 0])[1]).max() < 1e-8
    time, swing = drift([1e-9, 1e-9, 1e-9])
    found = [complex(-each["decay_per_s"], each["frequency_rad_s"]) for each in study["librations"]]
    waves = np.exp(np.outer(time, found))
    basis = np.c_[waves.real, waves.imag]
    residual = swing - basis @ np.linalg.lstsq(basis, swing, rcond=None)[0]
    assert len(found) == 5
    assert np.abs(residual).max() < 2e-4 * np.abs(swing).max()


@pytest.mark.parametrize(
    ("momentum", "regime"), [(0.006, "aperiodic"), (0.0123433, "critical"), (0.05, "oscillatory")]
)
def test_gyrostabiliser_roots_are_those_of_the_averaged_polynomial(momentum, regime):
    made = craft_x(relaxation=0.2, gyrodynes=stabilisers(momentum, 0.02))
    study = study_flexible(made, ripple_nm=[20, 0, 0], ripple_hz=4.5 / math.tau)
    xi1, xi7 = momentum / A, study["vibration_damping_per_s"]
    u = 1 + xi1 * momentum / 0.02
    polynomial = [
        1,
        2 * u + xi7,
        u**2 + 4 * xi1**2 + xi7 * (u + 1),
        8 * xi1**2 + u * xi7,
        4 * xi1**2,
    ]
    assert xi7 == pytest.approx(2.4687e-4, rel=1e-4)
    assert np.poly(roots(study)) == pytest.approx(polynomial, rel=1e-8, abs=0)
    assert study["gyrostabiliser_regime"] == regime


def test_vibrating_disc_like_appendages_make_the_rate_grow():
    flap = np.array([[0, 0, 1], [0, 0, -1], [0, 0, 0], [0, 0, 0]])
    made = craft_x(relaxation=0.2, gyrodynes=stabilisers(0.05, 0.02))
    made["body"] = {"mass_kg": 120, "inertia_kg_m2": [200, 200, 350]}
    made["structure.node_masses_kg"] = [5] * 4
    made["structure.node_positions_m"] = [[4, 0, 0], [-4, 0, 0], [0, 4, 0], [0, -4, 0]]
    made["structure.modes"] = [
        {"frequency_hz": 1 / math.pi, "shape": np.roll(flap, shift, axis=0)} for shift in (0, 2)
    ]
    study = study_flexible(made, ripple_nm=[20, 0, 0], ripple_hz=4.5 / math.tau)
    assert study["vibration_damping_per_s"] == pytest.approx(-2.47e-4, rel=1e-3)
    assert study["gyrostabiliser_regime"] == "growing"


def test_the_shipped_gyrostabilisers_damp_the_tumble_at_the_rate_that_the_study_gives():
    made = gyrodyne.load("gyrostabilisers")
    made["environment.gravity"], made["initial.rate_deg_s"] = "none", [0.01, 0, 0]
    made["run.duration_s"] = 1300
    slowest = roots(study_flexible(made))[0]
    truth = gyrodyne.run(made).log["truth"][200:]
    wave = np.exp(slowest * truth["time_s"])
    basis, rate = np.c_[wave.real, wave.imag], truth["rate_x_rad_s"]
    residual = rate - basis @ np.linalg.lstsq(basis, rate, rcond=None)[0]
    assert np.abs(residual).max() < 0.01 * np.abs(rate).max()


def test_passive_gimbals_on_a_rigid_vehicle_can_be_studied():
    study = study_flexible(scenario(gyrodynes=stabilisers(1, 0.5)))
    assert study["resonances"] == []
    assert study["gyrostabiliser_time_constant_s"] > 0


@pytest.mark.parametrize(
    ("made", "keys", "words"),
    [
        (scenario(), {}, r"structure: missing.*Add \[structure\]"),
        (craft_x(), {"ripple_hz": 2}, "none has a ripple"),
        (craft_x(), {"ripple_nm": [0, 0, 0]}, "ripple torque: must be three finite numbers"),
        (craft_x(), {"ripple_nm": [1, 0, 0], "ripple_hz": -1}, "ripple frequency: must be from"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(made, keys, words):
    with pytest.raises(InputError, match=words):
        study_flexible(made, **keys)


def test_the_command_prints_json_for_a_given_ripple():
    case = ROOT / "tests/cases/flexible.toml"
    done = cli("study", "flexible", case, "--json", "--ripple-nm", "0,0.1,0", "--ripple-hz", "2")
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert (summary["ripple_frequency_hz"], summary["free_frequencies_hz"][2]) == pytest.approx(
        (2, 1.5)
    )


@pytest.mark.slow
def test_the_page_draws_its_plots_offline(tmp_path, need_tools):
    need_tools("chromium")
    study_flexible("gyrostabilisers").write_html(tmp_path / "study.html")
    with opened(tmp_path / "study.html") as tab:
        assert tab.evaluate("document.querySelectorAll('.js-plotly-plot').length") == 4
        assert (tab.errors, tab.requests) == ([], [])


def test_an_undamped_minimum_is_stable_and_an_axis_of_symmetry_is_neutral():
    undamped = study_flexible(librating_craft(relaxation=0))
    assert (by_axes(undamped)["zy"]["stability"], undamped["pitch_decay_per_s"]) == ("stable", 0)
    symmetric = study_flexible(librating_craft((40, 40, 30), frequency=50, relaxation=0.01))
    assert symmetric["equilibria"][0]["stability"] == "neutral"
    assert study_flexible("gyrostabilisers")["pitch_time_constant_s"] is None


@pytest.mark.parametrize("relaxation_s", [0.02, 0.5, 50])
def test_a_mode_s_time_constant_is_that_of_its_slower_root(relaxation_s):
    made = craft_x()
    made["structure.relaxation_s"] = relaxation_s
    slower = np.roots([1, 20 * relaxation_s, 20]).real.max()
    assert study_flexible(made)["resonances"][0]["time_constant_s"] == pytest.approx(-1 / slower)


def test_the_verdict_admits_a_gravity_gradient_that_the_scenario_turns_off():
    made = gyrodyne.load(ROOT / "tests/cases/flexible.toml")
    assert "turns off" not in study_flexible(made)["verdict"]
    made["environment.gravity_gradient"] = False
    assert "turns off" in study_flexible(made)["verdict"]


def test_no_decay_is_promised_about_an_unstable_equilibrium():
    made = gyrodyne.load(ROOT / "tests/cases/flexible.toml")
    made["structure.modes.1.frequency_hz"] = 1e-4
    study = study_flexible(made)
    assert study["equilibria"][0]["stability"] == "unstable"
    assert "libration decays" not in study["verdict"]
