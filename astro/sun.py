"""Where the Sun is, and how much of it the Earth hides."""

import math
import warnings

import erfa

from astro.compiled import Vector, kernel
from astro.constants import (
    ASTRONOMICAL_UNIT_M,
    DAY_S,
    EARTH_RADIUS_M,
    LIGHT_SPEED_M_S,
    SUN_RADIUS_M,
)
from astro.epochs import Floats, JulianDates
from astro.vectors import clamp, dot, norm

# A little over the slope of the shadow cones, which is the Sun's angular radius.
_CONE_SLOPE_BOUND = 0.006


def sun_positions(tt: JulianDates) -> Floats:
    """Apparent positions from the Earth's centre in the GCRF, m."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        earth = erfa.epv00(*tt)[0]
    light_time_days = ASTRONOMICAL_UNIT_M / LIGHT_SPEED_M_S / DAY_S
    positions: Floats = -(earth["p"] - light_time_days * earth["v"]) * ASTRONOMICAL_UNIT_M
    return positions


@kernel
def sunlit_fraction(position: Vector, to_sun: Vector, sun_distance: float) -> float:
    """The visible share of the Sun's disc past a spherical Earth. `to_sun` is a unit vector."""
    behind = -dot(position, to_sun)
    if behind <= 0.0:
        return 1.0
    off_axis_squared = dot(position, position) - behind * behind
    margin = _CONE_SLOPE_BOUND * (behind + 0.01 * EARTH_RADIUS_M)
    if off_axis_squared > (EARTH_RADIUS_M + margin) ** 2:
        return 1.0
    if margin < EARTH_RADIUS_M and off_axis_squared < (EARTH_RADIUS_M - margin) ** 2:
        return 0.0
    distance = norm(position)
    sun = math.asin(SUN_RADIUS_M / sun_distance)
    earth = math.asin(min(1.0, EARTH_RADIUS_M / distance))
    return 1.0 - _covered_share(sun, earth, math.acos(min(1.0, behind / distance)))


@kernel
def _covered_share(radius: float, cover: float, separation: float) -> float:
    if separation >= radius + cover:
        return 0.0
    if separation <= abs(cover - radius):
        return min(1.0, (cover / radius) ** 2)
    chord = (separation**2 + radius**2 - cover**2) / (2.0 * separation)
    area = (
        radius**2 * math.acos(clamp(chord / radius, -1.0, 1.0))
        + cover**2 * math.acos(clamp((separation - chord) / cover, -1.0, 1.0))
        - separation * math.sqrt(max(0.0, radius**2 - chord**2))
    )
    return clamp(area / (math.pi * radius**2), 0.0, 1.0)
