from datetime import datetime

import erfa
import numpy as np
import ppigrf
import pytest

from astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S, MU
from tests.support import attitudes, simulate, vectors

HEAVY = {"mass_kg": 100, "inertia_kg_m2": [1e4, 1e4, 1e4]}
INSTANT = {"duration_s": 0.01, "control_hz": 100}


def mean_torque(truth):
    return vectors(truth, "momentum", "nms")[-1] / truth["time_s"][-1]


@pytest.mark.parametrize(("model", "degree"), [("igrf", 13), ("tilted-dipole", 1)])
def test_the_field_along_an_orbit_is_ppigrfs_turned_by_erfa(model, degree):
    truth = simulate(
        run={"duration_s": 9000, "control_hz": 1, "log_hz": 0.001, "epoch": "2025-01-01"},
        environment={"magnetic_field": model},
        initial={"rate_deg_s": [1, 2, 3]},
    ).log["truth"]
    days = truth["time_s"] / 86400
    to_fixed = erfa.c2t06a(2460676.5, days + 69.184 / 86400, 2460676.5, days, 0, 0)
    longitude, latitude, radius = erfa.p2s(erfa.rxp(to_fixed, vectors(truth, "position", "m")))
    place = radius / 1000, 90 - np.degrees(latitude), np.degrees(longitude)
    expected = np.vstack(ppigrf.igrf_gc(*place, datetime(2025, 1, 1), max_degree=degree)).T
    field = 1e9 * erfa.rxp(to_fixed, attitudes(truth).apply(vectors(truth, "field", "t")))
    up, east = erfa.s2c(longitude, latitude), erfa.s2c(longitude + np.pi / 2, 0)
    found = np.column_stack([np.sum(field * axis, 1) for axis in (up, np.cross(east, up), east)])
    assert np.abs(found - expected).max() < 0.5


def test_an_eclipse_lasts_as_long_as_the_earths_shadow_is_wide():
    radius = EARTH_RADIUS_M + 600e3
    period = 2 * np.pi * np.sqrt(radius**3 / MU)
    run = {"duration_s": period, "control_hz": 1, "epoch": "2000-03-20T07:35:00"}
    light = simulate(orbit={"altitude_km": 600}, run=run).log["truth"]["sunlit_fraction"]
    assert np.sum(1 - light) == pytest.approx(
        period * np.arcsin(EARTH_RADIUS_M / radius) / np.pi, abs=1
    )


def test_drag_on_an_offset_box_acts_on_its_projected_area_in_the_turning_air():
    edges, centre = np.array([1, 2, 3]), np.array([0.1, -0.2, 0.3])
    truth = simulate(
        run=INSTANT,
        environment={"drag": True, "air_density_kg_m3": 1e-11},
        body=HEAVY,
        surface={"box_m": edges, "centre_m": centre, "drag_coefficient": 2.4},
    ).log["truth"]
    position, velocity = vectors(truth, "position", "m")[0], vectors(truth, "velocity", "m_s")[0]
    wind = velocity - np.cross([0, 0, EARTH_RATE_RAD_S], position)
    force = -0.5 * 1e-11 * 2.4 * (np.abs(wind) @ (edges.prod() / edges)) * wind
    assert mean_torque(truth) == pytest.approx(np.cross(centre, force), rel=1e-4)


def test_drag_lowers_an_orbit_at_the_tabulated_density():
    truth = simulate(
        orbit={"altitude_km": 400},
        run={"duration_s": 10},
        environment={"drag": True},
        surface={"facets": [{"area_m2": 5, "normal": [0, 1, 0], "centre_m": [0, 0, 0]}]},
    ).log["truth"]
    radius = np.linalg.norm(vectors(truth, "position", "m"), axis=1)
    speed = np.linalg.norm(vectors(truth, "velocity", "m_s"), axis=1)
    push = 0.5 * 3.725e-12 * 2.2 * 5 / 100 * (speed[0] - EARTH_RATE_RAD_S * radius[0]) ** 2
    energy = speed**2 / 2 - MU / radius
    assert energy[0] - energy[-1] == pytest.approx(push * speed[0] * 10, rel=1e-3)


@pytest.mark.parametrize(
    ("optics", "anomaly_deg", "along_sun", "along_normal"),
    [
        ({}, 0, 1, 0),
        ({"specular": 1}, 0, 0, 2 * 0.6),
        ({"diffuse": 1}, 0, 1, 2 / 3),
        ({}, 180, 0, 0),
    ],
    ids=["black", "mirror", "white", "eclipsed"],
)
def test_light_pushes_a_plate_as_its_finish_says(optics, anomaly_deg, along_sun, along_normal):
    normal, arm = np.array([0.6, 0.8, 0]), np.array([0, 0, 2])
    truth = simulate(
        orbit={"altitude_km": 600, "true_anomaly_deg": anomaly_deg},
        run={**INSTANT, "epoch": "2000-03-20T07:35:00"},  # The Sun is on +x, 0.996 au away.
        environment={"light_pressure": True},
        body=HEAVY,
        surface={"facets": [{"area_m2": 3, "normal": normal, "centre_m": arm, **optics}]},
    ).log["truth"]
    push = 1361 / 0.996**2 / 299792458 * 3 * 0.6
    force = -push * (along_sun * np.array([1, 0, 0]) + along_normal * normal)
    assert mean_torque(truth) == pytest.approx(np.cross(arm, force), abs=2e-3 * push)
