"""The two magnetic laws: B-dot, and damping about the orbit frame."""

import math

import numpy as np

from astro.compiled import Record, Vector, kernel
from astro.constants import MU
from astro.geomagnetism import DIRECT_DIPOLE_T, REFERENCE_RADIUS_M
from astro.orbits import tidal_strength
from astro.vectors import ZERO, cross, dot, norm, scale, subtract
from fsw.navigation.estimate import Estimate
from fsw.settings import FlightSettings

LOW_ORBIT_RATE_RAD_S = 1.1e-3
# Avanzini and Giulietti's 2 n (1 + sin i) J_min, at its polar value.
DETUMBLE_GAIN = 4.0
# Roldugin's epsilon: gain B0^2 / (inertia about the vertical x orbit rate).
DAMPING_EPSILON = 0.18


class MagneticLaws(Record):
    detumble_gain_nms: float
    damping_gain: float
    """Either is zero where it follows the orbit."""
    least_inertia: float
    vertical_inertia: float
    has_previous: int
    previous_time_s: float
    previous_field_t: Vector
    field_rate: Vector


@kernel
def _orbit_rate(estimate: Estimate) -> float:
    if not estimate.orbit_valid:
        return LOW_ORBIT_RATE_RAD_S
    return math.sqrt(tidal_strength(MU, estimate.position_m))


@kernel
def detumble_dipole(laws: MagneticLaws, estimate: Estimate) -> Vector:
    """From the magnetometer alone."""
    field, elapsed_s = estimate.field_t, estimate.field_time_s - laws.previous_time_s
    if not estimate.field_valid or dot(field, field) == 0.0:
        laws.has_previous = 0
        return ZERO
    if not laws.has_previous:
        laws.field_rate = ZERO
    elif elapsed_s > 0.0:
        laws.field_rate = scale(1.0 / elapsed_s, subtract(field, laws.previous_field_t))
    laws.has_previous, laws.previous_time_s, laws.previous_field_t = 1, estimate.field_time_s, field
    gain = laws.detumble_gain_nms
    if gain == 0.0:
        gain = DETUMBLE_GAIN * _orbit_rate(estimate) * laws.least_inertia
    return scale(-gain / dot(field, field), laws.field_rate)


@kernel
def damping_dipole(laws: MagneticLaws, estimate: Estimate, orbit_rate: Vector) -> Vector:
    gain = laws.damping_gain
    if gain == 0.0:
        equatorial = DIRECT_DIPOLE_T * (REFERENCE_RADIUS_M / norm(estimate.position_m)) ** 3
        gain = DAMPING_EPSILON * laws.vertical_inertia * _orbit_rate(estimate) / equatorial**2
    return scale(gain, cross(subtract(estimate.rate_rad_s, orbit_rate), estimate.field_t))


def tune_magnetic(laws: MagneticLaws, settings: FlightSettings) -> None:
    inertia = settings.vehicle.body.inertia_kg_m2
    laws.least_inertia, laws.vertical_inertia = np.linalg.eigvalsh(inertia)[0], inertia[2][2]
    laws.detumble_gain_nms = settings.detumble.gain_nms or 0.0
    laws.damping_gain = settings.magnetic_damping.gain or 0.0
