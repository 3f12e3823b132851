"""The rotation between Earth-fixed axes (ITRF) and the GCRF."""

import math

import erfa
import numpy as np

from astro.compiled import Quaternion, kernel
from astro.epochs import Floats, JulianDates, coordinated_time
from astro.quaternions import from_axes, multiply
from astro.vectors import as_matrix

MAS_RAD = math.radians(1e-3 / 3600)
MJD_ZERO = 2400000.5
J2000_MJD = 51544.5
YEAR_DAYS = 365.25


def precession_quaternions(tt: JulianDates) -> Floats:
    """IAU 2006/2000A precession and nutation: the intermediate frame to the GCRF."""
    return _quaternions(erfa.c2i06a(*tt))


def rotation_angle_rad(tt: JulianDates, ut1_tai_s: Floats) -> Floats:
    angles: Floats = erfa.era00(*erfa.taiut1(*erfa.tttai(*tt), ut1_tai_s))
    return angles


def wobble_quaternions(tt: JulianDates, x_mas: Floats, y_mas: Floats) -> Floats:
    return _quaternions(erfa.pom00(x_mas * MAS_RAD, y_mas * MAS_RAD, erfa.sp00(*tt)))


def _quaternions(matrices: Floats) -> Floats:
    # ERFA's matrices turn the other way, so their rows are the axes wanted.
    return np.array([from_axes(*as_matrix(matrix)) for matrix in matrices.tolist()])


@kernel
def earth_attitude(precession: Quaternion, angle_rad: float, wobble: Quaternion) -> Quaternion:
    """Turns Earth-fixed vectors into the GCRF."""
    spin = (math.cos(0.5 * angle_rad), 0.0, 0.0, math.sin(0.5 * angle_rad))
    return multiply(multiply(precession, spin), wobble)


def teme_to_gcrf(tt: JulianDates) -> Floats:
    """Matrices out of SGP4's frame, which is the Earth-fixed one turned back by GMST 1982."""
    utc = coordinated_time(tt)  # Stands for UT1, which cancels between the two angles.
    to_teme = erfa.rz(erfa.era00(*utc) - erfa.gmst82(*utc), erfa.c2i06a(*tt))
    matrices: Floats = np.swapaxes(to_teme, -1, -2)
    return matrices
