import math
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from astro.atmosphere import LAYERS, air_density
from astro.constants import ASTRONOMICAL_UNIT_M, EARTH_RADIUS_M, SUN_RADIUS_M
from astro.epochs import parse_utc, seconds_between, terrestrial_time
from astro.sun import sun_positions, sunlit_fraction


def test_the_sun_crosses_the_equator_at_the_equinox_of_2000():
    equinox = datetime(2000, 3, 20, 7, 35, tzinfo=UTC)
    sun = sun_positions(terrestrial_time(equinox, np.zeros(1)))[0]
    assert sun / np.linalg.norm(sun) == pytest.approx([1, 0, 0], abs=1e-4)
    assert np.linalg.norm(sun) / ASTRONOMICAL_UNIT_M == pytest.approx(0.996, abs=1e-3)


@pytest.mark.parametrize("radius", [6.6e6, 4.2e7])
@pytest.mark.parametrize("offset", [-1.5, -0.9, -0.4, 0, 0.5, 0.95, 1.5])
def test_the_penumbra_matches_rays_cast_at_the_solar_disc(radius, offset):
    sun_angle = SUN_RADIUS_M / ASTRONOMICAL_UNIT_M
    angle = math.asin(EARTH_RADIUS_M / radius) + offset * sun_angle
    position = radius * np.array([-math.cos(angle), math.sin(angle), 0])
    y, z = np.meshgrid(*[np.linspace(-1, 1, 301)] * 2)
    disc = y**2 + z**2 <= 1
    rays = np.column_stack([np.ones(disc.sum()), sun_angle * y[disc], sun_angle * z[disc]])
    miss = np.linalg.norm(np.cross(position, rays), axis=1) / np.linalg.norm(rays, axis=1)
    found = sunlit_fraction(tuple(position), (1.0, 0.0, 0.0), ASTRONOMICAL_UNIT_M)
    assert found == pytest.approx(np.mean(miss > EARTH_RADIUS_M), abs=0.004)


def test_the_layers_of_the_atmosphere_join():
    for _, (height_km, density, _) in pairwise(LAYERS):
        assert air_density(1000 * height_km - 1e-3) == pytest.approx(density, rel=2e-3)


def test_elapsed_time_counts_leap_seconds():
    assert seconds_between(
        parse_utc("2016-12-31"), parse_utc("2017-001T00:00:00")
    ) == pytest.approx(86401, abs=1e-5)
