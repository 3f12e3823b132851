"""The rotation between Earth-fixed axes (ITRF) and the GCRF."""

import math
import warnings
from dataclasses import dataclass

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


@dataclass(frozen=True)
class EarthRotation:
    """Earth-fixed to GCRF at a list of times, as `earth_attitude` composes it."""

    precession: Floats
    angle_rad: Floats
    wobble: Floats


def earth_rotation(tt: JulianDates) -> EarthRotation:
    """IAU 2006/2000A, with UT1 taken as UTC and no polar motion."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):
        ut1 = erfa.utcut1(*coordinated_time(tt), 0.0)
    return EarthRotation(
        precession=_quaternions(erfa.c2i06a(*tt)),
        angle_rad=erfa.era00(*ut1),
        wobble=_quaternions(erfa.pom00(0.0, 0.0, erfa.sp00(*tt))),
    )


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
