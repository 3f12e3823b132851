import math

import numpy as np
import pytest

import gyrodyne
from astro.errors import InputError, RunError
from tests.sim.rig import commanded
from tests.support import scenario, vectors

TETHER = {"length_m": 3000, "stiffness_n": 5000, "end_mass_kg": 20}
REDUCED = 20 * 6000 / 6020


def hanging(run=None, commands=(), **keys):
    return scenario(
        run={"duration_s": 600} | (run or {}),
        orbit={"altitude_km": 400, "inclination_deg": 63},
        body={"mass_kg": 6000, "inertia_kg_m2": [9000, 10000, 2500]},
        initial={"frame": "orbit"},
        tether=TETHER | keys,
        commands=list(commands),
    )


def adrift(distance, speed, run=None, **keys):
    """No gravity, and so nearly radial a path that the orbit frame does not turn."""
    made = hanging(run, length_m=10, end_position_m=[0, 0, distance], **keys)
    made["tether.end_velocity_m_s"], made["environment.gravity"] = [0, 0, speed], "none"
    made["orbit"] = {"position_km": [7000, 0, 0], "velocity_m_s": [0, 1e-6, 0]}
    return made


def test_left_alone_the_mass_hangs_still_at_the_length_that_theory_gives():
    truth = commanded(hanging(attachment_m=[0, 0, 1]))
    assert truth["tether_tension_n"] == pytest.approx(0.2304089, rel=3e-3)
    assert np.ptp(truth["tether_tension_n"]) < 1e-6
    assert np.abs(vectors(truth, "tether_end_position", "m") - [0, 0, 3001.138]).max() < 5e-3
    assert np.abs(vectors(truth, "tether_end_velocity", "m_s")).max() < 1e-4


@pytest.mark.parametrize("damping", [0, 40])
def test_a_taut_tether_bounces_as_a_damped_spring(damping):
    truth = commanded(
        hanging({"duration_s": 100}, damping_n_s=damping, end_velocity_m_s=[0, 0, 0.01])
    )
    time, depth = truth["time_s"], truth["tether_end_position_z_m"]
    decay = damping / (2 * 3000 * REDUCED)
    frequency = math.sqrt(5000 / (3000 * REDUCED) + 1.1314e-3**2 - decay**2)
    bounce = 0.01 / frequency * np.exp(-decay * time) * np.sin(frequency * time)
    assert depth - depth[0] == pytest.approx(bounce, abs=1e-5)


def test_the_mass_swings_at_root_three_and_two_times_the_orbit_rate():
    light = {"end_mass_kg": 0.02, "stiffness_n": 5, "end_position_m": [3, 3, 3000.135]}
    truth = commanded(hanging({"duration_s": 6000, "control_hz": 1}, **light))
    phase = math.sqrt(3.986004418e14 / 6778137**3) * truth["time_s"]
    assert truth["tether_end_position_x_m"] == pytest.approx(3 * np.cos(3**0.5 * phase), abs=0.02)
    assert truth["tether_end_position_y_m"] == pytest.approx(3 * np.cos(2 * phase), abs=0.02)


@pytest.mark.parametrize("ratio", [0, 0.2])
@pytest.mark.parametrize("control_hz", [0.2, 10])
def test_a_slack_tether_snaps_taut_and_throws_the_mass_back(ratio, control_hz):
    damping = 2 * ratio * math.sqrt(500 * REDUCED) * 10
    made = adrift(9, 0.3, {"duration_s": 10, "control_hz": control_hz}, damping_n_s=damping)
    truth = commanded(made)
    # It lets go when the tension falls to zero, before the stretch does.
    root = math.sqrt(1 - ratio**2)
    rebound = math.exp(-ratio / root * (math.pi - math.atan2(2 * ratio * root, 1 - 2 * ratio**2)))
    assert truth["tether_end_velocity_z_m_s"][-1] == pytest.approx(-0.3 * rebound, rel=2e-4)
    assert truth["tether_tension_n"][[0, -1]].tolist() == [0, 0]


def test_a_tumbling_pair_keeps_its_energy_through_slack_and_taut():
    made = adrift(9, 0.3, {"duration_s": 300, "log_hz": 10}, attachment_m=[0.5, -1, 0.7])
    made["initial.rate_deg_s"] = [3, -2, 4]
    truth = commanded(made)
    assert np.count_nonzero(np.diff(truth["tether_tension_n"] > 0)) > 6
    assert truth["energy_j"] == pytest.approx(truth["energy_j"][0], rel=1e-6)


@pytest.mark.parametrize(("demand", "end"), [(5, 3020), (-5, 2990)])
def test_the_reel_keeps_to_its_speed_and_length_limits(demand, end):
    made = hanging(max_reel_m_s=0.07, min_length_m=2990, max_length_m=3020)
    truth = commanded(made, tether_reel_m_s=demand)
    expected = np.clip(3000 + np.sign(demand) * 0.07 * truth["time_s"], 2990, 3020)
    assert truth["tether_length_m"] == pytest.approx(expected, abs=1e-8)
    assert expected[-1] == end


def test_reeling_in_a_whirling_mass_speeds_it_up_at_constant_momentum():
    made = adrift(10.004, 0, {"duration_s": 500}, max_reel_m_s=1, damping_n_s=2000)
    made["tether.end_velocity_m_s"] = [1, 0, 0]
    truth = commanded(made, tether_reel_m_s=-0.01)
    distance = np.linalg.norm(vectors(truth, "tether_end_position", "m")[-1])
    assert truth["tether_length_m"][-1] == pytest.approx(5)
    assert truth["tether_tension_n"][-1] == pytest.approx(
        REDUCED * 10.004**2 / distance**3, rel=1e-4
    )


def test_a_cut_mass_drifts_away_as_hill_predicts():
    log = gyrodyne.run(hanging(commands=[{"at_s": 100, "tether_cut": True}])).log
    truth = log["truth"]
    phase = 1.13137e-3 * np.maximum(truth["time_s"] - 100, 0)
    assert truth["tether_end_position_z_m"] == pytest.approx(
        3000.14 * (4 - 3 * np.cos(phase)), rel=1e-3
    )
    assert truth["tether_attached"].tolist() == [1] * 101 + [0] * 500
    assert not truth["tether_tension_n"][101:].any()
    cuts = [event for event in log.events if (event.source, event.kind) == ("plant", "tether-cut")]
    assert [event.time_s for event in cuts] == [100]


def test_an_end_mass_that_reaches_the_ground_fails_the_run():
    made = hanging(length_m=3.9e5, end_velocity_m_s=[0, 0, 1000])
    with pytest.raises(RunError, match="end mass hit the ground"):
        gyrodyne.run(made)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stiffness_n": 0.2}, "tether.stiffness_n: the tether is too soft to hang"),
        ({"stiffness_n": 0.2301}, "tether.stiffness_n: .*too soft to hang"),
        ({"length_m": 5e5}, "tether.length_m: the end mass would hang below the ground"),
        ({"min_length_m": 4000}, "min_length_m: is more than the starting length"),
        ({"max_length_km": 1}, "max_length_km: is less than the starting length"),
    ],
)
def test_a_bad_tether_is_refused_with_its_cause(keys, words):
    with pytest.raises(InputError, match=words):
        hanging(**keys).to_dict()
