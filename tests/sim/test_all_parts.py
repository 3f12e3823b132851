"""Seeded random vehicles with wheels, gyrodynes, an elastic structure and a tether at once."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gyrodyne
from tests.sim.rig import commanded
from tests.support import attitudes, scenario, vectors, wheels


def random_vehicle(seed, lossless=False):
    """Lossless, it has no dampers and no imbalance, so that its energy is conserved too."""
    random = np.random.default_rng(seed)
    loss, turn = 0.0 if lossless else 1.0, Rotation.random(rng=random).as_matrix()
    frames = Rotation.random(5, rng=random).as_matrix()
    servo = {
        "max_rate_deg_s": 20,
        "max_acceleration_deg_s2": 15,
        "lag_s": 0.2,
        "max_angle_deg": 100,
    }
    servo |= {"ripple": 0.05, "ripple_per_turn": 30}
    passive = {"passive": True, "damping_nms": random.uniform(0.5, 3), "stiffness_nm": 0.3}
    drives = [servo] * 4 + ([] if lossless else [passive])
    reach = random.normal(size=3)
    shapes = np.linalg.qr(random.normal(size=(12, 5)))[0].T
    return scenario(
        run={"duration_s": 40},
        environment={"gravity": "none"},
        body={
            "mass_kg": 200,
            "inertia_kg_m2": turn @ np.diag(random.uniform(200, 300, 3)) @ turn.T,
        },
        initial={"quaternion": random.normal(size=4), "rate_deg_s": random.normal(0, 3, 3)},
        wheels=wheels(
            random.normal(size=(4, 3)),
            speed_rpm=random.uniform(-2000, 2000),
            coulomb_friction_nm=0.002 * loss,
            static_imbalance_g_cm=loss,
            dynamic_imbalance_g_cm2=10 * loss,
            position_m=random.normal(0, 0.3, 3),
        ),
        gyrodynes=[
            {"gimbal_axis": frame[0], "spin_axis": frame[1], "momentum_nms": random.uniform(1, 4)}
            | drive
            for frame, drive in zip(frames, drives, strict=False)
        ],
        structure={
            "relaxation_s": 0.003 * loss,
            "node_masses_kg": random.uniform(1, 4, 4),
            "node_positions_m": random.normal(0, 1.2, (4, 3)),
            "modes": [
                {
                    "frequency_hz": random.uniform(0.3, 2),
                    "shape": shape.reshape(4, 3),
                    "displacement_m": random.normal(0, 0.02),
                }
                for shape in shapes
            ],
            "booms": [
                {
                    "root_m": [0.4, 0, 0],
                    "direction": random.normal(size=3),
                    "length_m": 3,
                    "mass_kg": 2,
                    "bending_stiffness_n_m2": 60,
                }
            ],
        },
        tether={
            "length_m": 20,
            "stiffness_n": random.uniform(50, 500),
            "damping_n_s": 20 * loss,
            "end_mass_kg": random.uniform(2, 10),
            "attachment_m": random.normal(0, 0.5, 3),
            "end_position_m": 19 * reach / np.linalg.norm(reach),
            "end_velocity_m_s": 0.2 * reach / np.linalg.norm(reach) + random.normal(0, 0.05, 3),
            "max_reel_m_s": 0.1,
        },
    )


def demands(seed):
    random = np.random.default_rng(seed)
    return {
        "wheel_torque_nm": random.uniform(-0.05, 0.05, 4),
        "gyrodyne_rate_rad_s": random.uniform(-0.4, 0.4, 4),
        "tether_reel_m_s": -0.03,
    }


def drift(truth):
    momentum = vectors(truth, "momentum", "nms")
    return np.abs(momentum - momentum[0]).max() / np.linalg.norm(momentum[0])


@pytest.mark.parametrize("static_above_hz", [None, 1.2])
@pytest.mark.parametrize("seed", range(10))
def test_angular_momentum_is_conserved_without_gravity(seed, static_above_hz):
    made = random_vehicle(seed)
    made["structure.quasi_static_above_hz"] = static_above_hz
    truth = commanded(made, **demands(seed))
    assert truth["tether_tension_n"].max() > 0
    assert drift(truth) < 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_energy_is_conserved_without_motors_or_dampers(seed):
    made = random_vehicle(seed, lossless=True)
    made["run.max_step_s"] = 0.002  # Runge-Kutta's own damping falls as the step's fifth power.
    truth = commanded(made)
    assert np.ptp(truth["energy_j"]) < 1e-6 * np.ptp(truth["mode_energy_j"]) + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_the_plant_s_own_sub_steps_agree_with_much_shorter_ones(seed):
    made = random_vehicle(seed)
    made["environment"] = {"gravity": "j2", "magnetic_field": "none"}
    made["run.control_hz"], made["run.duration_s"] = 1, 20
    own = commanded(made, **demands(seed))
    made["run.max_step_s"] = 5e-4
    fine = commanded(made, **demands(seed))
    assert (attitudes(own).inv() * attitudes(fine)).magnitude().max() < 2e-6
    assert own["mode_1_m"] == pytest.approx(fine["mode_1_m"], abs=2e-6)


def test_the_resolved_scenario_runs_again_to_the_same_bits():
    first = gyrodyne.run(random_vehicle(0)).log
    again = gyrodyne.run(gyrodyne.Scenario(first.scenario)).log
    assert first["truth"].tobytes() == again["truth"].tobytes()


def test_default_gains_hold_an_attitude_with_every_part_aboard():
    made = random_vehicle(3)
    made["environment"] = {"gravity": "point", "magnetic_field": "none"}
    made["initial"] = {"frame": "orbit", "rate_deg_s": [0.1, -0.1, 0.1]}
    made["tether.end_position_m"] = made["tether.end_velocity_m_s"] = None
    made["structure.damping_ratio"], made["run.duration_s"] = 0.01, 900
    made["fsw.mode"] = "nadir"
    assert gyrodyne.run(made).summary["final_pointing_error_deg"] < 0.1
