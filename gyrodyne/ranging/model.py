"""The range that a station should have measured."""

import erfa
import numpy as np
from numpy.typing import NDArray

from astro.constants import EARTH_RATE_RAD_S, LIGHT_SPEED_M_S
from astro.epochs import Floats
from gyrodyne.ranging.corrections import (
    lengths,
    mapping_factor,
    relativity_m,
    solid_tide_m,
    water_vapour_hpa,
    zenith_delay_m,
)
from gyrodyne.ranging.orbit import Orbit, atomic_mjd, atomic_seconds
from gyrodyne.ranging.sinex import GRS80, local_axes


def elevations_rad(station_m: Floats, satellite_m: Floats) -> Floats:
    sight = satellite_m - station_m
    sine: Floats = (local_axes(station_m)[..., 0, :] * sight).sum(axis=-1) / lengths(sight)
    elevations: Floats = np.arcsin(sine.clip(-1.0, 1.0))
    return elevations


def modelled_ranges(
    points: NDArray[np.void], station_m: Floats, orbit: Orbit, arc_numbers: NDArray[np.int64]
) -> dict[str, Floats]:
    """Half the light's path to the centre of mass and back, and the delays along it."""
    tag_s = atomic_seconds(points["mjd"], points["second"])
    station_m = station_m + solid_tide_m(station_m, atomic_mjd(tag_s))
    up_s = down_s = points["flight_s"] / 2
    for _ in range(2):
        leg_s = np.where(points["to_bounce"] > 0, up_s, down_s)
        satellite_m = orbit.at(tag_s + 2 * points["to_bounce"] * leg_s, arc_numbers)
        # In inertial axes that match the Earth's at the bounce, the station moves on meanwhile.
        up_s = lengths(satellite_m - _turned(station_m, -up_s)) / LIGHT_SPEED_M_S
        down_s = lengths(satellite_m - _turned(station_m, down_s)) / LIGHT_SPEED_M_S
    elevation = elevations_rad(station_m, satellite_m)
    return {
        "elevation_deg": np.degrees(elevation),
        "geometric_m": LIGHT_SPEED_M_S * (up_s + down_s) / 2,
        "troposphere_m": _troposphere_m(points, station_m, np.maximum(elevation, 0.0)),
        "relativity_m": relativity_m(station_m, satellite_m),
    }


def _turned(position_m: Floats, time_s: Floats) -> Floats:
    turned = (position_m[:, 0] + 1j * position_m[:, 1]) * np.exp(1j * EARTH_RATE_RAD_S * time_s)
    return np.column_stack([turned.real, turned.imag, position_m[:, 2]])


def _troposphere_m(points: NDArray[np.void], station_m: Floats, elevation_rad: Floats) -> Floats:
    _, latitude, height = erfa.gc2gd(GRS80, station_m)
    temperature = points["temperature_k"]
    vapour = water_vapour_hpa(temperature, points["humidity_percent"])
    zenith = zenith_delay_m(
        latitude, height, points["pressure_hpa"], vapour, points["wavelength_nm"]
    )
    delay = zenith * mapping_factor(latitude, height, temperature, elevation_rad)
    return np.where(points["refraction_applied"], 0.0, delay)
