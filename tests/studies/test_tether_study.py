import math
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import gyrodyne
from gyrodyne.studies import study_tether
from tests.studies.variations import changed
from tests.support import ROOT, attitudes, vectors


def pitched(degrees):
    return Rotation.from_euler("y", -degrees, degrees=True).as_quat(scalar_first=True)


def flown_pitch(scenario):
    """Times, and the long axis's angle from the vertical about the orbit normal."""
    truth = gyrodyne.run(scenario).log["truth"]
    position = vectors(truth, "position", "m")
    normal = np.cross(position, vectors(truth, "velocity", "m_s"))
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    long_axis = attitudes(truth).apply([0, 0, 1])
    sine = np.sum(np.cross(-position, long_axis) * normal, axis=1)
    return truth["time_s"], np.unwrap(np.arctan2(sine, np.sum(-position * long_axis, axis=1)))


def reduced_pitch(study, times):
    a, c, eps = (study[f"{name}_rad_s2"] for name in ("a", "c", "eps"))

    def slope(time, state):
        pull = a + eps * math.sin(study["frequency_rad_s"] * time)
        return state[1], -math.sin(state[0]) * (pull + c * math.cos(state[0]))

    start = [math.radians(study["start_pitch_deg"]), 0]
    return solve_ivp(slope, (0, times[-1]), start, "DOP853", times, rtol=1e-9, atol=1e-12).y[0]


def test_a_stiff_three_kilometre_tether_has_its_known_figures_and_is_regular():
    study = study_tether(ROOT / "tests/cases/tether.toml")
    expected = {
        "frequency_rad_s": 0.2886685,
        "equilibrium_length_m": 3000.13825,
        "tension_n": 0.2304089,
        "taut_limit_m_s": 0.0399071,
        "gamma": 0.1083283,
    }
    assert {key: study[key] for key in expected} == pytest.approx(expected, rel=1e-6)
    assert not study["chaotic"]
    assert study["lyapunov_exponent_per_s"] < study["lyapunov_threshold_per_s"]
    assert study["verdict"].startswith("Regular")
    assert "breaks the assumption of motion in the orbit plane" in study["verdict"]


# A heavy vehicle, a short tether and a short lever, so that the model's assumptions hold well.
IDEAL = {"body.mass_kg": 1e6, "tether.length_m": 1000, "tether.attachment_m": [0, 0, 0.1]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("inertia", "pitch_deg", "gamma"),
    [
        ([9000, 10000, 2500], 50, 3.2),
        ([6000, 10000, 5000], 80, 0.5),
        ([3000, 10000, 8000], 30, -2.5),
    ],
)
def test_the_full_plant_follows_the_reduced_equation_in_each_regime(inertia, pitch_deg, gamma):
    changes = {"body.inertia_kg_m2": inertia, "initial.quaternion": pitched(pitch_deg)}
    changes |= {"tether.stiffness_n": 8, "tether.end_velocity_m_s": [0, 0, 0.1]}
    scenario = changed("tether-chaos", IDEAL | changes | {"run.duration_s": 10000})
    study = study_tether(scenario)
    assert study["gamma"] == pytest.approx(gamma, rel=0.02)
    assert all(each["holds"] for each in study["assumptions"])
    times, pitch = flown_pitch(scenario)
    gap = np.abs(pitch - reduced_pitch(study, times)).max()
    unforced = np.abs(pitch - reduced_pitch(study.summary | {"eps_rad_s2": 0}, times)).max()
    assert gap < math.radians(0.3)
    assert gap < unforced / 5


@pytest.mark.slow
def test_the_shipped_tether_is_chaotic_on_the_full_plant_at_the_predicted_rate():
    study = study_tether("tether-chaos")
    assert study["start_chaotic"]
    assert study["verdict"].startswith("Chaotic")

    def parting(pitch_deg):
        runs = [
            flown_pitch(changed("tether-chaos", {"initial.quaternion": pitched(pitch_deg + nudge)}))
            for nudge in (0, 1e-6)
        ]
        return runs[0][0], np.degrees(np.abs(runs[0][1] - runs[1][1]))

    rates = []
    for pitch_deg in (120, 130, 140, 150):
        times, gap = parting(pitch_deg)
        assert gap.max() > 180
        rates.append(math.log(1e7) / times[np.argmax(gap > 10)])
    assert np.mean(rates) == pytest.approx(study["start_lyapunov_exponent_per_s"], rel=0.35)

    calm = study_tether(changed("tether-chaos", {"initial.quaternion": pitched(20)}))
    assert calm["verdict"].startswith("Regular from this start, but chaotic near the separatrix")
    assert parting(20)[1].max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_the_plants_tether_goes_slack_just_past_the_taut_limit(share):
    scenario = changed("tether-chaos", {"initial.quaternion": pitched(0), "run.duration_s": 600})
    scenario["tether.end_velocity_m_s"] = [0, 0, share * study_tether(scenario)["taut_limit_m_s"]]
    study = study_tether(scenario)
    tension = gyrodyne.run(scenario).log["truth"]["tether_tension_n"]
    assert study["stays_taut"] == (tension.min() > 0) == (share < 1)
    assert tension.max() == pytest.approx(
        study["tension_n"] + study["tension_amplitude_n"], rel=0.01
    )


def test_the_answer_does_not_depend_on_how_the_body_axes_are_drawn():
    turn, plain = Rotation.from_rotvec([0.9, -0.4, 1.3]), gyrodyne.load("tether-chaos")
    attitude = Rotation.from_quat(plain["initial.quaternion"], scalar_first=True) * turn.inv()
    inertia = turn.as_matrix() @ plain["body.inertia_kg_m2"] @ turn.as_matrix().T
    redrawn = {
        "body.inertia_kg_m2": inertia,
        "tether.attachment_m": turn.apply([0, 0, 1]),
        "initial.quaternion": attitude.as_quat(scalar_first=True),
    }
    studies = study_tether(plain), study_tether(changed("tether-chaos", redrawn))
    for key in ("gamma", "eps_rad_s2", "start_pitch_deg", "layer_share"):
        assert studies[1][key] == pytest.approx(studies[0][key])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tether.end_velocity_m_s": None}, "Regular: the tether starts at rest"),
        ({"tether.attachment_m": [0, 0, 0]}, "attached at the centre of mass"),
        ({"tether.attachment_m": [0, 0, 0], "body.inertia_kg_m2": [3, 3, 3]}, "gives no torque"),
        ({"tether.end_velocity_m_s": [0, 0, 9]}, "^Chaotic.*goes slack"),
        ({"tether.stiffness_n": 3e6}, "^Undecided: the tether goes slack"),
        ({"initial.rate_deg_s": [0, 90, 0]}, "^Regular from this start"),
        ({"tether.damping_n_s": 2000}, "transient: .* 10 min"),
        ({"tether.stiffness_n": 3e6, "tether.end_velocity_m_s": [0, 0, 0.03]}, "negligible"),
    ],
)
def test_the_verdict_names_what_decides_it(changes, words):
    assert re.search(words, study_tether(changed("tether-chaos", changes))["verdict"])


def test_a_tether_too_soft_to_hang_is_refused():
    with pytest.raises(gyrodyne.InputError, match="too soft to hang"):
        study_tether(changed("tether-chaos", {"tether.stiffness_n": 2}))


def test_an_overdamped_tether_creeps_and_is_outside_the_model():
    study = study_tether(changed(ROOT / "tests/cases/tether.toml", {"tether.damping_n_s": 1e5}))
    slower = np.roots([1, 1e5 / (20 * 3000), study["frequency_rad_s"] ** 2]).max()
    assert study["damping_time_s"] == pytest.approx(-1 / slower)
    assert "light damping" in study["verdict"]
