"""What lies between a geometric distance and a laser range, after the IERS Conventions (2010)."""

import erfa
import numpy as np

from astro.constants import ASTRONOMICAL_UNIT_M, EARTH_RADIUS_M, LIGHT_SPEED_M_S, MU
from astro.earth import MJD_ZERO
from astro.epochs import Floats, coordinated_time
from astro.sun import sun_positions

_LOVE, _SHIDA = 0.6078, 0.0847
_MOON_MASS, _SUN_MASS = 0.0123000371, 332946.0482  # In Earth masses.
# Rows for a1 to a3 of FCULa; columns for 1, the temperature in C, cos(latitude) and the height.
_MAPPING = np.array(
    [
        (12100.8e-7, 1729.5e-9, 319.1e-7, -1847.8e-11),
        (30496.5e-7, 234.6e-8, -103.5e-6, -185.6e-10),
        (6877.7e-5, 197.2e-7, -345.8e-5, 106.0e-9),
    ]
)


def lengths(vectors: Floats) -> Floats:
    values: Floats = np.linalg.norm(vectors, axis=-1)
    return values


def water_vapour_hpa(temperature_k: Floats, humidity_percent: Floats) -> Floats:
    celsius = temperature_k - 273.15
    return humidity_percent / 100 * 6.112 * np.exp(17.62 * celsius / (243.12 + celsius))


def zenith_delay_m(
    latitude_rad: Floats,
    height_m: Floats,
    pressure_hpa: Floats,
    vapour_hpa: Floats,
    wavelength_nm: Floats,
) -> Floats:
    """Mendes and Pavlis (2004), with 375 ppm of carbon dioxide."""
    k2 = (1e3 / wavelength_nm) ** 2
    dry = 19990.975 * (238.0185 + k2) / (238.0185 - k2) ** 2
    dry += 579.55174 * (57.362 + k2) / (57.362 - k2) ** 2
    dry *= 0.01 * (1 + 0.534e-6 * (375 - 450))
    wet = 0.003101 * (295.235 + 3 * 2.6422 * k2 - 5 * 0.032380 * k2**2 + 7 * 0.004028 * k2**3)
    gravity = 1 - 0.00266 * np.cos(2 * latitude_rad) - 0.28e-6 * height_m
    delay: Floats = 0.002416579 * dry * pressure_hpa
    return (delay + 1e-4 * (5.316 * wet - 3.759 * dry) * vapour_hpa) / gravity


def mapping_factor(
    latitude_rad: Floats, height_m: Floats, temperature_k: Floats, elevation_rad: Floats
) -> Floats:
    """FCULa of Mendes and others (2002): the delay at an elevation over that at the zenith."""
    site = [np.ones_like(height_m), temperature_k - 273.15, np.cos(latitude_rad), height_m]
    a, b, c = _MAPPING @ site
    sine = np.sin(elevation_rad)
    factor: Floats = (1 + a / (1 + b / (1 + c))) / (sine + a / (sine + b / (sine + c)))
    return factor


def relativity_m(station_m: Floats, satellite_m: Floats) -> Floats:
    """The Shapiro delay in the Earth's field, one way."""
    radii, distance = lengths(station_m) + lengths(satellite_m), lengths(satellite_m - station_m)
    return 2 * MU / LIGHT_SPEED_M_S**2 * np.log((radii + distance) / (radii - distance))


def solid_tide_m(station_m: Floats, tai_mjd: Floats) -> Floats:
    """The displacement by the Moon's and the Sun's tides of degree 2."""
    tt = erfa.taitt(np.full_like(tai_mjd, MJD_ZERO), tai_mjd)
    to_earth = erfa.c2t00b(*tt, *coordinated_time(tt), 0.0, 0.0)
    moon = erfa.moon98(*tt)["p"] * ASTRONOMICAL_UNIT_M
    return tide_of(station_m, erfa.rxp(to_earth, moon), _MOON_MASS) + tide_of(
        station_m, erfa.rxp(to_earth, sun_positions(tt)), _SUN_MASS
    )


def tide_of(station_m: Floats, body_m: Floats, mass: float) -> Floats:
    distance = lengths(body_m)[:, None]
    up, toward = station_m / lengths(station_m)[:, None], body_m / distance
    cosine = (up * toward).sum(axis=1, keepdims=True)
    shape = _LOVE * (1.5 * cosine**2 - 0.5) * up + 3 * _SHIDA * cosine * (toward - cosine * up)
    displacement: Floats = mass * EARTH_RADIUS_M**4 / distance**3 * shape
    return displacement
