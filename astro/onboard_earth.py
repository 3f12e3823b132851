"""The flight software's Earth rotation: a few uploaded coefficients, and the time."""

import math
from datetime import datetime
from typing import Annotated

import numpy as np

from astro.celestial_pole import celestial_pole
from astro.compiled import Array, Quaternion, Record, Vector, kernel
from astro.constants import DAY_S, EARTH_RATE_RAD_S
from astro.earth import J2000_MJD, MAS_RAD, MJD_ZERO, YEAR_DAYS, earth_attitude
from astro.eop.upload import LOD_CYCLES, POLE_CYCLES, EarthRotationSettings
from astro.epochs import seconds_between, terrestrial_time
from astro.quaternions import add_scaled_quaternion, rotate
from astro.vectors import Z_AXIS, add_scaled, cross

SPAN_S = 3600.0
_TT_TAI_S = 32.184


class OnboardEarth(Record):
    start_days: float
    """TT at the start of the run, since J2000."""
    start_age_days: float
    ut1_tai_s: float
    pole_x_mas: Annotated[Array[float], 2 + 2 * len(POLE_CYCLES)]
    pole_y_mas: Annotated[Array[float], 2 + 2 * len(POLE_CYCLES)]
    lod_ms: Annotated[Array[float], 1 + 2 * len(LOD_CYCLES)]
    # The series are summed at whole hours of the run, and interpolated in between.
    span_start_s: float
    precession: Quaternion
    angle_rad: float
    wobble: Quaternion
    precession_change: Quaternion
    angle_change_rad: float
    wobble_change: Quaternion


def set_up_onboard_earth(
    earth: OnboardEarth, settings: EarthRotationSettings, epoch: datetime
) -> None:
    day, fraction = terrestrial_time(epoch, np.zeros(1))
    earth.start_days = float(day[0] - MJD_ZERO - J2000_MJD + fraction[0])
    upload = settings.carried(epoch)
    earth.start_age_days = seconds_between(upload.origin, epoch) / DAY_S
    earth.take(upload, "ut1_tai_s", "pole_x_mas", "pole_y_mas", "lod_ms")
    earth.span_start_s = math.nan


@kernel
def believed_earth_to_inertial(earth: OnboardEarth, time_s: float) -> Quaternion:
    """Turns Earth-fixed vectors into the GCRF, at any time of the run and in any order."""
    if not 0.0 <= time_s - earth.span_start_s < SPAN_S:
        _enter_span(earth, SPAN_S * math.floor(time_s / SPAN_S))
    fraction = (time_s - earth.span_start_s) / SPAN_S
    return earth_attitude(
        add_scaled_quaternion(earth.precession, fraction, earth.precession_change),
        earth.angle_rad + fraction * earth.angle_change_rad,
        add_scaled_quaternion(earth.wobble, fraction, earth.wobble_change),
    )


@kernel
def believed_inertial_state(
    earth: OnboardEarth, time_s: float, position: Vector, velocity: Vector
) -> tuple[Vector, Vector]:
    """An Earth-fixed position and velocity, such as a GNSS fix or a ground site, in the GCRF."""
    turn = believed_earth_to_inertial(earth, time_s)
    inertial = rotate(turn, position)
    swept = cross(rotate(earth.precession, Z_AXIS), inertial)
    return inertial, add_scaled(rotate(turn, velocity), EARTH_RATE_RAD_S, swept)


@kernel
def _enter_span(earth: OnboardEarth, start_s: float) -> None:
    earth.span_start_s = start_s
    earth.precession, ut1_tai_s, earth.wobble = _slow_parts(earth, start_s)
    precession, later_ut1_tai_s, wobble = _slow_parts(earth, start_s + SPAN_S)
    ut1_days = earth.start_days + (start_s - _TT_TAI_S + ut1_tai_s) / DAY_S
    turns = ut1_days % 1.0 + 0.7790572732640 + 0.00273781191135448 * ut1_days
    earth.angle_rad = math.tau * (turns % 1.0)
    earth.angle_change_rad = EARTH_RATE_RAD_S * (SPAN_S + later_ut1_tai_s - ut1_tai_s)
    earth.precession_change = add_scaled_quaternion(precession, -1.0, earth.precession)
    earth.wobble_change = add_scaled_quaternion(wobble, -1.0, earth.wobble)


@kernel
def _slow_parts(earth: OnboardEarth, time_s: float) -> tuple[Quaternion, float, Quaternion]:
    """Precession with nutation, UT1-TAI, and polar motion."""
    years = (earth.start_age_days + time_s / DAY_S) / YEAR_DAYS
    x, y = _pole_rad(earth.pole_x_mas, years), _pole_rad(earth.pole_y_mas, years)
    return (
        celestial_pole((earth.start_days + time_s / DAY_S) / (100.0 * YEAR_DAYS)),
        earth.ut1_tai_s - 1e-3 * YEAR_DAYS * _lod_integral(earth.lod_ms, years),
        (1.0 - (x * x + y * y) / 8.0, -0.5 * y, -0.5 * x, 0.0),
    )


@kernel
def _pole_rad(terms: Array[float], years: float) -> float:
    total = terms[0] + terms[1] * years
    for index in range(len(POLE_CYCLES)):
        angle = math.tau * POLE_CYCLES[index] * years
        total += terms[2 + 2 * index] * math.cos(angle) + terms[3 + 2 * index] * math.sin(angle)
    return total * MAS_RAD


@kernel
def _lod_integral(terms: Array[float], years: float) -> float:
    total = terms[0] * years
    for index in range(len(LOD_CYCLES)):
        rate = math.tau * LOD_CYCLES[index]
        cosine, sine = terms[1 + 2 * index], terms[2 + 2 * index]
        total += (cosine * math.sin(rate * years) + sine * (1.0 - math.cos(rate * years))) / rate
    return total
