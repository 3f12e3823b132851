"""The magnetic laws: B-dot, damping about the orbit frame, and a spin that faces the Sun."""

import math

from astro.compiled import Matrix, Record, Vector, kernel
from astro.constants import MU
from astro.geomagnetism import DIRECT_DIPOLE_T, REFERENCE_RADIUS_M
from astro.orbits import tidal_strength
from astro.vectors import (
    ZERO,
    add_scaled,
    apply,
    blend,
    cross,
    dot,
    is_finite,
    norm,
    scale,
    subtract,
    trace,
)
from fsw.navigation.estimate import Estimate

LOW_ORBIT_RATE_RAD_S = 1.1e-3
# Avanzini and Giulietti's 2 n (1 + sin i) J_min, at its polar value.
DETUMBLE_GAIN = 4.0
# Differencing magnifies the magnetometer's noise, which would keep the coils saturated.
FIELD_RATE_SMOOTHING_S = 0.5
# Roldugin's epsilon: gain B0^2 / (inertia about the vertical x orbit rate).
DAMPING_EPSILON = 0.18
# In orbit rates: the spin that faces the Sun, and how fast it is steered and kept on its axis.
SUN_SPIN = 24.0
SUN_STEERING = 4.0
SUN_NUTATION_DAMPING = 120.0
MAX_SUN_SPIN_RAD_S = math.radians(5.0)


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
def orbit_rate(estimate: Estimate) -> float:
    if not estimate.orbit_valid:
        return LOW_ORBIT_RATE_RAD_S
    return math.sqrt(tidal_strength(MU, estimate.position_m))


@kernel
def dipole_for(torque: Vector, estimate: Estimate) -> Vector:
    """The dipole that gives the part of a torque across the field."""
    field = estimate.field_t
    if not estimate.field_valid or dot(field, field) == 0.0:
        return ZERO
    return scale(1.0 / dot(field, field), cross(field, torque))


@kernel
def detumble_dipole(laws: MagneticLaws, estimate: Estimate) -> Vector:
    """From the magnetometer alone."""
    field, elapsed_s = estimate.field_t, estimate.field_time_s - laws.previous_time_s
    if not estimate.field_valid or dot(field, field) == 0.0:
        laws.has_previous = 0
        return ZERO
    if not laws.has_previous or not is_finite(laws.field_rate):
        laws.field_rate = ZERO
    elif elapsed_s > 0.0:
        change = scale(1.0 / elapsed_s, subtract(field, laws.previous_field_t))
        weight = min(1.0, elapsed_s / FIELD_RATE_SMOOTHING_S)
        laws.field_rate = blend(laws.field_rate, change, weight)
    if not laws.has_previous or elapsed_s != 0.0:
        laws.has_previous = 1
        laws.previous_time_s, laws.previous_field_t = estimate.field_time_s, field
    gain = laws.detumble_gain_nms
    if gain == 0.0:
        gain = DETUMBLE_GAIN * orbit_rate(estimate) * laws.least_inertia
    return scale(-gain / dot(field, field), laws.field_rate)


@kernel
def damping_dipole(laws: MagneticLaws, estimate: Estimate, frame_rate: Vector) -> Vector:
    gain = laws.damping_gain if estimate.field_valid else 0.0
    if gain == 0.0 and estimate.field_valid:
        equatorial = DIRECT_DIPOLE_T * (REFERENCE_RADIUS_M / norm(estimate.position_m)) ** 3
        gain = DAMPING_EPSILON * laws.vertical_inertia * orbit_rate(estimate) / equatorial**2
    return scale(gain, cross(subtract(estimate.rate_rad_s, frame_rate), estimate.field_t))


@kernel
def sun_spin_dipole(estimate: Estimate, inertia: Matrix, axis: Vector, sun: Vector) -> Vector:
    """Spin slowly about `axis`, and precess that spin to the Sun.

    Torquers can never act about the field, and the spin's stiffness bridges that gap.
    """
    pace, rate = orbit_rate(estimate), estimate.rate_rad_s
    axial = dot(axis, apply(inertia, axis))
    # A slender body must spin faster about its length, to be as stiff.
    spin = min(SUN_SPIN * pace * 0.5 * trace(inertia) / axial, MAX_SUN_SPIN_RAD_S)
    astray = add_scaled(apply(inertia, rate), -spin * axial, sun)
    nutation = apply(inertia, add_scaled(rate, -spin, axis))
    torque = add_scaled(scale(-SUN_STEERING * pace, astray), -SUN_NUTATION_DAMPING * pace, nutation)
    return dipole_for(torque, estimate)
