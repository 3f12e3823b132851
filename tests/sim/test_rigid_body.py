import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipj

import gyrodyne
from astro.constants import EARTH_RADIUS_M, MU
from tests.support import attitudes, scenario, simulate, vectors, wheels


def random_vehicle(seed):
    rng = np.random.default_rng(seed)
    turn, spread = Rotation.random(rng=rng).as_matrix(), rng.uniform(1, 10, 3)
    inertia = turn @ np.diag(spread.sum() - spread) @ turn.T
    units = wheels(rng.normal(size=(rng.integers(1, 33), 3)))
    for unit in units:
        unit["speed_rpm"] = rng.uniform(-1000, 1000)
    return inertia, units, rng


def rotors(truth, units):
    axes = np.array([unit["axis"] / np.linalg.norm(unit["axis"]) for unit in units])
    speeds = np.column_stack([truth[f"wheel_{k + 1}_speed_rad_s"] for k in range(len(units))])
    return axes, speeds


@pytest.mark.parametrize("seed", range(5))
def test_motors_friction_and_limits_leave_total_momentum_unchanged(seed):
    inertia, units, rng = random_vehicle(seed)
    for unit in units:
        unit |= {"coulomb_friction_nm": 0.002, "viscous_friction_nms": 1e-5, "lag_s": 0.3}
        unit["max_speed_rpm"] = 1100
    truth = simulate(
        body={"inertia_kg_m2": inertia},
        initial={"rate_deg_s": rng.uniform(-5, 5, 3)},
        wheels=units,
        commands=[
            {"at_s": t, "wheel_torques_nm": rng.normal(0, 0.05, len(units))} for t in (0, 40)
        ],
    ).log["truth"]
    axes, speeds = rotors(truth, units)
    momentum = attitudes(truth).apply(
        vectors(truth, "rate", "rad_s") @ inertia + 0.01 * speeds @ axes
    )
    assert np.ptp(speeds, axis=0).max() > 50
    assert np.abs(momentum - momentum[0]).max() < 1e-7 * np.linalg.norm(momentum[0])
    assert np.allclose(vectors(truth, "momentum", "nms"), momentum, rtol=0, atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_free_vehicle_with_coasting_wheels_keeps_its_energy(seed):
    inertia, units, rng = random_vehicle(seed)
    truth = simulate(
        body={"inertia_kg_m2": inertia}, initial={"rate_deg_s": rng.uniform(-9, 9, 3)}, wheels=units
    ).log["truth"]
    (axes, speeds), rate = rotors(truth, units), vectors(truth, "rate", "rad_s")
    body = 0.5 * np.sum(rate @ inertia * rate, 1)
    energy = body + 0.01 * np.sum(speeds * (rate @ axes.T + speeds / 2), 1)
    assert np.ptp(energy) < 1e-8 * body[0]
    assert np.allclose(truth["energy_j"], energy, rtol=1e-12)


@pytest.mark.parametrize("control_hz", [0.1, 1, 100])
def test_a_fast_tumble_follows_jacobi_at_any_control_rate(control_hz):
    (a, b, c), (p, r) = (7, 10, 12), (0.4, 0.9)
    truth = simulate(
        run={"control_hz": control_hz, "log_hz": 0.1},
        body={"inertia_kg_m2": [a, b, c]},
        initial={"rate_rad_s": [p, 0, r]},
    ).log["truth"]
    pace = r * np.sqrt((c - b) * (c - a) / (a * b))
    sn, cn, dn, _ = ellipj(pace * truth["time_s"], (b - a) * a * p**2 / ((c - b) * c * r**2))
    exact = np.column_stack([p * cn, p * np.sqrt(a * (c - a) / (b * (c - b))) * sn, r * dn])
    assert np.abs(vectors(truth, "rate", "rad_s") - exact).max() < 1e-8


def test_gravity_gradient_swings_pitch_at_its_libration_frequency():
    rate = np.sqrt(MU / (EARTH_RADIUS_M + 600e3) ** 3)
    truth = simulate(
        run={"duration_s": 12000, "control_hz": 1, "log_hz": 0.01},
        environment={"gravity_gradient": True},
        body={"inertia_kg_m2": [10, 12, 4]},
        initial={"frame": "orbit", "quaternion": [np.cos(5e-4), 0, np.sin(5e-4), 0]},
    ).log["truth"]
    nadir = attitudes(truth).inv().apply(-vectors(truth, "position", "m"))
    expected = 1e-3 * np.cos(rate * np.sqrt(3 * (10 - 4) / 12) * truth["time_s"])
    assert np.abs(np.arctan2(-nadir[:, 0], nadir[:, 2]) - expected).max() < 1e-8


def test_a_run_that_diverges_stops_with_its_time_and_leaves_a_log(tmp_path):
    runaway = scenario(
        body={"inertia_kg_m2": [1, 1, 1]},
        wheels=wheels(max_torque_nm=9.9, max_speed_rpm=1e9),
        commands=[{"at_s": 0, "wheel_torques_nm": [9.9, 0, 0]}],
    )
    with pytest.raises(gyrodyne.RunError, match=r"At 10(\.1)? s: .*diverged.*rad/s"):
        gyrodyne.run(runaway, log=tmp_path / "run.tlm")
    log = gyrodyne.Log(tmp_path / "run.tlm")
    assert log.summary["status"] == "failed"
    assert log["truth"]["rate_x_rad_s"][9] == pytest.approx(-90)
