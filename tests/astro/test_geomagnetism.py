import csv
import math
from datetime import datetime

import numpy as np
import ppigrf
import pytest

from astro.geomagnetism import FieldModel, harmonic_field, load_igrf
from tests.support import reference_file


def north_east_down_nt(year, radius_km, colatitude_deg, longitude_deg, degree=13):
    model = FieldModel()
    load_igrf(model, year, degree)
    theta, phi = math.radians(colatitude_deg), math.radians(longitude_deg)
    up = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    east = np.array([-np.sin(phi), np.cos(phi), 0])
    field = 1e9 * np.array(harmonic_field(model, tuple(1000 * radius_km * up)))
    return np.array([np.cross(up, east), east, -up]) @ field


def test_igrf_is_within_a_nanotesla_of_the_british_geological_survey():
    rows = list(csv.DictReader(reference_file("igrf/igrf14_test_values.csv").open()))
    assert len(rows) == 12
    for row in rows:
        place = [
            float(row[key]) for key in ("year", "radius_km", "colatitude_deg", "longitude_deg")
        ]
        expected = [float(row[f"{axis}_nT"]) for axis in "XYZ"]
        assert north_east_down_nt(*place) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("degree", [1, 4, 13])
def test_igrf_matches_ppigrf_to_any_degree(degree):
    places = np.random.default_rng(1).uniform([6400, 1, -180], [8000, 179, 180], (8, 3))
    up, south, east = ppigrf.igrf_gc(*places.T, datetime(2025, 1, 1), max_degree=degree)
    ours = [north_east_down_nt(2025, *place, degree) for place in places]
    assert np.allclose(ours, np.vstack([-south, east, -up]).T, rtol=0, atol=1e-6)


@pytest.mark.parametrize("side", [1, -1])
def test_igrf_is_continuous_through_the_poles(side):
    model = FieldModel()
    load_igrf(model, 2026.5, 13)
    at, beside = (harmonic_field(model, (x, 0.0, side * 7e6)) for x in (0.0, 1.0))
    assert np.linalg.norm(at) > 3e-5
    assert at == pytest.approx(beside, abs=1e-10)
