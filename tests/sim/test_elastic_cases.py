"""Closed forms after Tun Tun Win (2017), and figures from a separate nonlinear implementation."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from gyrodyne.scenario import settings_of
from tests.sim.rig import (
    ORBIT_RATE,
    A,
    G,
    amplitude,
    bare_plant,
    craft_x,
    driven,
    finish,
    librating_craft,
    stabilisers,
)
from tests.support import attitudes, scenario, vectors, wheels


def modes(truth, suffix="m"):
    return np.column_stack([truth[f"mode_{k}_{suffix}"] for k in (1, 2, 3)])


def one_node(relaxation=0.0):
    """A 100 kg hub with 5 kg at (1, 0.5, 4). Three weightless rotors hold (1, -2, 3) N m s."""
    node, reduced = np.array([1, 0.5, 4]), 500 / 105
    inertia = np.diag([40, 50, 30]) + reduced * (node @ node * np.eye(3) - np.outer(node, node))
    rotor = {"max_rate_rad_s": 1, "gimbal_axis": [2, 1, 0], "spin_axis": [1, -2, 3]}
    return scenario(
        environment={"gravity": "none"},
        body={"mass_kg": 105, "inertia_kg_m2": inertia},
        initial={"rate_rad_s": [0.1, -0.2, 0.3]},
        run={"max_step_s": 0.002},
        gyrodynes=[{"momentum_nms": math.sqrt(14), **rotor}],
        structure={
            "relaxation_s": relaxation,
            "node_masses_kg": [5],
            "node_positions_m": [node * 100 / 105],
            "modes": [
                {"frequency_hz": nu / math.tau, "shape": [axis / 5**0.5], "displacement_m": start}
                for nu, axis, start in zip((2, 3, 5), np.eye(3), (0.5, -0.3, 0.2), strict=True)
            ],
        },
    )


def test_one_node_has_the_stated_coefficients():
    model = settings_of(one_node()).structure.model
    assert model.modal_mass == approx(0.952381 * np.eye(3), abs=1e-6)
    assert model.couplings[0] == approx([0, 8.518354, -1.064794], abs=1e-6)


def test_a_free_elastic_gyrostat_conserves_energy_and_momentum():
    truth = driven(one_node())
    assert truth["energy_j"] == approx(6.1964277, abs=1e-7)
    assert np.ptp(truth["energy_j"]) < 1e-8
    assert np.ptp(vectors(truth, "momentum", "nms"), axis=0).max() < 1e-9
    rate = vectors(truth, "rate", "rad_s")[-1]
    assert rate == approx([0.0872385, -0.3375048, 0.3289251], abs=2e-7)
    assert modes(truth)[-1] == approx([-0.076438, 0.123147, -0.140023], abs=1e-6)


def test_kelvin_voigt_damping_takes_the_stated_energy_and_no_momentum():
    truth = driven(one_node(relaxation=0.02))
    assert truth["energy_j"][0] - truth["energy_j"][-1] == approx(1.3038242, abs=1e-7)
    assert np.ptp(vectors(truth, "momentum", "nms"), axis=0).max() < 1e-9


def test_close_to_a_small_planet_the_orbit_takes_up_the_momentum_that_the_body_loses():
    made = one_node()
    schedule, plant, _ = bare_plant(made)
    plant.environment.mu, plant.environment.has_gravity_gradient = 1e4, 1
    plant.state.position_m, plant.state.velocity_m_s = (200, 0, 0), (0, 7, 1)
    truth = finish(schedule, made)
    position, velocity = vectors(truth, "position", "m"), vectors(truth, "velocity", "m_s")
    total = vectors(truth, "momentum", "nms") + 105 * np.cross(position, velocity)
    assert np.ptp(total, axis=0).max() < 1e-7
    assert position[-1] == approx([-184.67893, -75.99778, -10.85281], abs=1e-5)
    rate = vectors(truth, "rate", "rad_s")[-1]
    assert rate == approx([0.0647796, -0.3372808, 0.3289759], abs=2e-7)
    assert modes(truth)[-1] == approx([-0.074648, 0.134366, -0.145488], abs=1e-6)

    node = (np.array([1, 0.5, 4]) + modes(truth) / math.sqrt(5)) * math.sqrt(500 / 105)
    radius = np.linalg.norm(position, axis=1)
    vertical = attitudes(truth).inv().apply(position / radius[:, None])
    trace = 120 + 2 * (node**2).sum(axis=1)
    along = vertical**2 @ [40, 50, 30] + (np.cross(node, vertical) ** 2).sum(axis=1)
    orbital = 105 * ((velocity**2).sum(axis=1) / 2 - 1e4 / radius)
    energy = truth["energy_j"] + orbital - 1e4 / (2 * radius**3) * (trace - 3 * along)
    assert energy == approx(-2618.7623135, abs=1e-7)


@pytest.mark.parametrize(
    ("frequency", "bending", "rate"),
    [
        (1, 3.334e-4, 2.112e-5),
        (2, 3.956e-4, 5.006e-5),
        (math.sqrt(20), 3.535e-3, 0.9999e-3),
        (8, 1.433e-4, 7.248e-5),
    ],
)
def test_torque_ripple_resonates_at_the_free_free_frequency(frequency, bending, rate):
    made = craft_x(run={"control_hz": 200, "log_hz": 20})
    truth = driven(made, steady_nm=(0, 0.2, 0), ripple_nm=(0, 0.02, 0), ripple_rad_s=frequency)
    late = truth[truth["time_s"] >= 60]
    time = late["time_s"]
    deviation = late["rate_y_rad_s"] - 0.001 * (time + 0.1 * np.sin(frequency * time) / frequency)
    assert amplitude(time, late["mode_1_m"], frequency) == approx(bending, rel=1e-3)
    assert amplitude(time, deviation, frequency) == approx(rate, rel=1e-3)
    assert not truth["rate_x_rad_s"].any()
    assert not truth["rate_z_rad_s"].any()


def test_a_steady_torque_bends_the_booms_and_the_spin_stretches_them():
    truth = driven(craft_x(), steady_nm=(0, 0.2, 0))
    assert truth["mode_1_m"][60:].mean() == approx(-G * 0.2 / (A * 4), rel=3e-3)
    assert truth["rate_y_rad_s"][-1] - 0.1 == approx(-2 * G**2 * 0.1**3 / (A * 100), rel=5e-3)


@pytest.mark.parametrize(("start", "ratio"), [(0.01, 0.8540), (1, 0.7537)])
def test_the_structure_alone_damps_a_proportional_loop(start, ratio):
    made = craft_x(
        frequencies=(2, 2, 2),
        relaxation=0.2,
        initial={"quaternion": [math.cos(start / 2), 0, math.sin(start / 2), 0]},
        run={"duration_s": 5100, "control_hz": 50, "log_hz": 0.01},
    )
    truth = driven(made, spring_nm=A * 0.04)
    size = np.sqrt(attitudes(truth).magnitude() ** 2 + 2 * truth["energy_j"] / (A * 0.04))
    assert size[-1] / size[1] == approx(ratio, abs=3e-4)


def stretch(load, frequency=0.02):
    """The coordinate at which a boom's spring holds `load` times the orbit rate squared."""
    return math.sqrt(10) * 4 * load * ORBIT_RATE**2 / (frequency**2 - load * ORBIT_RATE**2)


def in_orbit_frame(truth):
    nadir = -vectors(truth, "position", "m") / 7e6
    south = np.broadcast_to([0.0, 0.0, -1.0], nadir.shape)
    frames = Rotation.from_matrix(np.stack([np.cross(south, nadir), south, nadir], axis=2))
    return frames.inv() * attitudes(truth)


def libration(made):
    """The frequency and decay of a 0.01 rad pitch swing, from orbit 1 to 21."""
    made["initial"] = {"frame": "orbit", "quaternion": [math.cos(0.005), 0, math.sin(0.005), 0]}
    made["run"] = {"duration_s": 21 * math.tau / ORBIT_RATE, "control_hz": 0.1, "log_hz": 0.1}
    truth = driven(made)[580:]
    pitch = in_orbit_frame(truth).as_rotvec()[:, 1]
    before, here, after = pitch[:-2], pitch[1:-1], pitch[2:]
    peak = (here > before) & (here >= after)
    shift = ((before - after) / (2 * (before - 2 * here + after)))[peak]
    times = truth["time_s"][1:-1][peak] + 10 * shift
    heights = here[peak] - (before - after)[peak] * shift / 4
    return math.tau / np.diff(times).mean(), -np.polyfit(times, np.log(heights), 1)[0]


@pytest.mark.parametrize(
    ("kept", "decay"), [((0, 1), 8.55e-9), ((2,), 2.549e-7), ((0, 1, 2), 2.628e-7)]
)
def test_bending_and_stretching_damp_libration(kept, decay):
    made = librating_craft(kept=kept)
    if 2 in kept:
        made[f"structure.modes.{len(kept)}.displacement_m"] = stretch(3)
    frequency, found = libration(made)
    assert found == approx(decay, rel=3e-3)
    assert frequency == approx(1.6748e-3, rel=1e-4 if len(kept) == 3 else 4e-3)


@pytest.mark.parametrize(("frequency", "relaxation"), [(0.2, 20), (0.2, 0.05), (2, 2)])
def test_quasi_static_modes_damp_libration_as_the_formula_says(frequency, relaxation):
    made = librating_craft(frequency=frequency, relaxation=relaxation)
    made["structure.quasi_static_above_hz"] = 0
    beta = 170 / 210
    share = (9 * (1 - beta) ** 2 + 12 * beta) / frequency**2
    assert libration(made)[1] == approx(relaxation * ORBIT_RATE**4 * G**2 / 420 * share, rel=0.03)


def growth(nadir, south, **keys):
    """The greatest real part, from the plant's own flow over 500 s about an aligned attitude."""
    axes = dict(zip("xyz", np.eye(3), strict=True))
    aligned = Rotation.from_matrix([np.cross(axes[south], axes[nadir]), axes[south], axes[nadir]])
    rest = stretch(3 if nadir == "z" else -1 if south == "z" else 0)

    def flow(change):
        turn, rate, shape, speed = change.reshape(4, 3)
        quaternion = (aligned * Rotation.from_rotvec(turn)).as_quat(scalar_first=True)
        made = librating_craft(
            initial={"frame": "orbit", "quaternion": quaternion, "rate_rad_s": rate * 1e-3},
            run={"duration_s": 500, "control_hz": 0.01, "log_hz": 0.002},
            **keys,
        )
        for k in range(3):
            made[f"structure.modes.{k + 1}.displacement_m"] = shape[k] + rest * (k == 2)
            made[f"structure.modes.{k + 1}.velocity_m_s"] = speed[k] * 1e-2
        end = driven(made)[-1:]
        attitude = in_orbit_frame(end)[0]
        rate = vectors(end, "rate", "rad_s")[0] + attitude.inv().apply([0, ORBIT_RATE, 0])
        turn = (aligned.inv() * attitude).as_rotvec()
        return np.r_[turn, rate * 1e3, modes(end)[0], modes(end, "rate_m_s")[0] * 1e2]

    jacobian = np.column_stack([(flow(step) - flow(-step)) / 2e-5 for step in 1e-5 * np.eye(12)])
    return np.log(np.abs(np.linalg.eigvals(jacobian)).max()) / 500


@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ("zy", -7.26e-10),
        ("zx", 6.01e-4),
        ("xy", 1.67e-3),
        ("yx", 1.76e-3),
        ("xz", 1.09e-3),
        ("yz", 1.13e-3),
    ],
)
def test_only_least_inertia_radial_with_greatest_inertia_normal_is_stable(axes, expected):
    assert growth(*axes) == approx(expected, rel=5e-3)


def test_friction_destroys_gyroscopic_stability():
    assert growth(*"zy", hub=(240, 45, 215)) == approx(2.72e-7, rel=5e-3)
    assert abs(growth(*"zy", hub=(240, 45, 215), relaxation=0)) < 1e-10


def shaken(momentum, rate):
    """Transverse rates, once in every 100 periods of a ripple about x."""
    period = math.tau / 4.5
    made = craft_x(
        relaxation=0.2,
        gyrodynes=stabilisers(momentum, 0.02),
        initial={"rate_rad_s": rate},
        run={"duration_s": 600 * period, "control_hz": 200 / period, "log_hz": 0.01 / period},
    )
    truth = driven(made, ripple_nm=(20, 0, 0), ripple_rad_s=4.5, brake_nms=30)
    return vectors(truth, "rate", "rad_s")[:, :2], 500 * period


def slow_roots(momentum):
    base, span = shaken(momentum, [0, 0, 0])
    moved = np.stack([shaken(momentum, 1e-6 * axis)[0] - base for axis in np.eye(3)[:2]], axis=2)
    multipliers = np.linalg.eigvals(moved[6] @ np.linalg.inv(moved[1])).astype(complex)
    return np.sort_complex(np.log(multipliers) / span * 1e4)


def test_vibration_alone_damps_the_rate_across_the_ripple():
    rates, span = shaken(0, [0, 1e-4, 0])
    assert np.log(rates[1, 1] / rates[6, 1]) / span == approx(2.4654e-4, rel=2e-3)


def test_gyrostabilisers_are_aperiodic_critical_or_oscillatory_by_their_momentum():
    assert slow_roots(0.006) == approx([-2.310, -0.1548], rel=3e-3)
    assert slow_roots(0.0123433).mean() == approx(-1.2325, rel=3e-3)
    assert slow_roots(0.05) == approx([-1.227 - 4.814j, -1.227 + 4.814j], rel=3e-3)


@pytest.mark.parametrize(
    ("momentum", "time", "across", "along"),
    [
        (0, 100, 0, 0.099984),
        (0.1, 100, 4.997e-3, 0.099812),
        (1, 20, 1.984e-3, 0.019785),
        (1, 100, 0.04521, 0.084095),
    ],
)
def test_gyrostabilisers_turn_a_slew_out_of_its_plane(momentum, time, across, along):
    truth = driven(craft_x(gyrodynes=stabilisers(momentum, 1)), steady_nm=(0.2, 0, 0))
    assert truth["rate_y_rad_s"][time] == approx(across, rel=3e-4, abs=0)
    assert truth["rate_x_rad_s"][time] == approx(along, abs=1e-6)


def test_a_slew_with_momentum_along_its_own_axis_stays_planar():
    truth = driven(craft_x(wheels=wheels([[1, 0, 0]], speed_rpm=3000)), steady_nm=(0.2, 0, 0))
    assert truth["rate_x_rad_s"][-1] == approx(0.1, rel=1e-3)
    assert not vectors(truth, "rate", "rad_s")[:, 1:].any()


@pytest.mark.parametrize(("spin_inertia", "expected"), [(320, 3.301e-6), (440, -4.013e-6)])
def test_nutation_grows_about_the_minor_axis_and_dies_about_the_major(spin_inertia, expected):
    made = craft_x(
        (240, 240, spin_inertia),
        relaxation=0.2,
        initial={"rate_rad_s": [0.002, 0, 0.2]},
        run={"duration_s": 3100, "control_hz": 1},
    )
    truth = driven(made)[100:]
    across = attitudes(truth).inv().apply(vectors(truth, "momentum", "nms"))[:, :2]
    slope = np.polyfit(truth["time_s"], np.log(np.linalg.norm(across, axis=1)), 1)[0]
    assert slope == approx(expected, rel=2e-3)


def test_a_minor_axis_spin_ends_flat():
    made = craft_x(
        (240, 300, 320),
        relaxation=0.5,
        initial={"rate_rad_s": [0.05, 0, 1]},
        run={"duration_s": 12000, "control_hz": 1, "log_hz": 0.1},
    )
    truth = driven(made)
    assert np.linalg.norm(vectors(truth, "momentum", "nms"), axis=1) == approx(320.62439, abs=1e-5)
    assert truth["energy_j"][[0, -1]] == approx([160.5, 111.55068], abs=1e-5)
    assert np.diff(truth["energy_j"]).max() < 1e-10
    flat = brentq(lambda w: (300 + 160 / (1 - w**2 / 100) ** 2) * w - 320.62439, 0, 1)
    assert abs(truth["rate_y_rad_s"][-1]) == approx(flat, abs=1e-6)


@pytest.mark.parametrize("static_above_hz", [None, 0])
@pytest.mark.parametrize(
    ("quaternion", "load", "tip"),
    [([1, 0, 0, 0], 3, 0.0351695), ([1, 0, 1, 0], 0, 0), ([1, 1, 0, 0], -1, -0.0115873)],
)
def test_a_boom_stretches_radially_and_shrinks_along_the_orbit_normal(
    quaternion, load, tip, static_above_hz
):
    made = librating_craft(
        initial={"frame": "orbit", "quaternion": quaternion},
        run={"duration_s": 1000, "control_hz": 0.1, "log_hz": 0.1},
    )
    made["structure.quasi_static_above_hz"] = static_above_hz
    made["structure.modes.3.displacement_m"] = stretch(load)
    assert driven(made)["mode_3_m"] / math.sqrt(10) == approx(tip, abs=1e-7)
