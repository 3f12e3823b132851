"""What the zonal tides do to UT1 and the length of day."""

import numpy as np

from astro.celestial_pole import DELAUNAY_PHASES, DELAUNAY_RATES
from astro.earth import J2000_MJD, YEAR_DAYS
from astro.eop.kriging import exponential_sum
from astro.epochs import Floats

# The greater terms of the IERS Conventions (2010), chapter 8: multiples of the Delaunay
# arguments, then UT1's sine and cosine in units of 0.1 ms.
_TERMS = np.array(
    [
        (2, 0, 2, 0, 1, -0.0404, 0),
        (2, 0, 2, 0, 2, -0.0987, 0),
        (0, 0, 2, 2, 1, -0.0508, 0),
        (0, 0, 2, 2, 2, -0.1231, 0),
        (1, 0, 2, 0, 1, -0.4108, 0),
        (1, 0, 2, 0, 2, -0.9926, 0),
        (-1, 0, 2, 2, 1, -0.0818, 0),
        (-1, 0, 2, 2, 2, -0.1974, 0),
        (1, 0, 0, 2, 0, -0.0761, 0),
        (0, 0, 2, 0, 0, -0.2989, 0),
        (0, 0, 2, 0, 1, -3.1873, 0.2010),
        (0, 0, 2, 0, 2, -7.8468, 0.5320),
        (2, 0, 0, 0, 0, -0.3384, 0),
        (0, 0, 0, 2, 0, -0.7341, 0),
        (1, 0, 2, -2, 2, 0.1006, 0),
        (-1, 0, 2, 0, 1, 0.1767, 0),
        (-1, 0, 2, 0, 2, 0.4352, 0),
        (1, 0, 0, 0, -1, 0.5339, 0),
        (1, 0, 0, 0, 0, -8.4046, 0.2500),
        (1, 0, 0, 0, 1, 0.5443, 0),
        (-1, 0, 0, 2, -1, 0.1175, 0),
        (-1, 0, 0, 2, 0, -1.8236, 0),
        (-1, 0, 0, 2, 1, 0.1316, 0),
        (0, 1, 2, -2, 2, -1.8847, 0),
        (0, 0, 2, -2, 0, 0.2510, 0),
        (0, 0, 2, -2, 1, 1.1703, 0),
        (0, 0, 2, -2, 2, -49.7174, 0.4330),
        (2, 0, 0, -2, 0, -0.5471, 0),
        (0, -1, 2, -2, 2, 0.8281, 0),
        (0, 1, 0, 0, 0, -15.8887, 0.1530),
        (-2, 0, 2, 0, 1, 0.4211, 0),
        (0, 0, 0, 0, 2, 7.8998, 0),
        (0, 0, 0, 0, 1, -1617.2681, 0),
    ]
)
_EXPONENTS = 1j * (_TERMS[:, :5] @ DELAUNAY_RATES) / (100 * YEAR_DAYS)
_UT1_MS = 0.1 * (_TERMS[:, 6] - 1j * _TERMS[:, 5]) * np.exp(1j * (_TERMS[:, :5] @ DELAUNAY_PHASES))


def tidal_ut1_and_lod_ms(first_mjd: int, days: int) -> tuple[Floats, Floats]:
    """On consecutive days."""
    at_first = _UT1_MS * np.exp(_EXPONENTS * (first_mjd - J2000_MJD))
    return (
        exponential_sum(at_first, _EXPONENTS, days).real,
        exponential_sum(-_EXPONENTS * at_first, _EXPONENTS, days).real,
    )
