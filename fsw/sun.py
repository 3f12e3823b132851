"""Keeps track of the Sun while it is out of sight, and searches for it when it is lost."""

import math

from astro.compiled import Record, Vector, kernel
from astro.quaternions import from_rotation_vector, rotate, unrotate
from astro.vectors import X_AXIS, Y_AXIS, Z_AXIS, blend, is_finite, scale
from fsw.navigation.estimate import Estimate

# The longest eclipse of a geostationary orbit is 72 minutes.
MEMORY_S = 80 * 60.0


class SunMemory(Record):
    period_s: float
    known: int
    direction: Vector
    """In body axes."""
    has_inertial: int
    inertial: Vector
    unseen_s: float
    previous_rate_rad_s: Vector
    searched_rad: float


@kernel
def track_sun(memory: SunMemory, estimate: Estimate) -> None:
    memory.unseen_s += memory.period_s
    if estimate.sun_valid and is_finite(estimate.sun):
        memory.known, memory.direction, memory.unseen_s = 1, estimate.sun, 0.0
        memory.has_inertial = estimate.attitude_valid
        memory.inertial = rotate(estimate.q, estimate.sun)
    elif memory.has_inertial and estimate.attitude_valid:
        memory.known, memory.direction = 1, unrotate(estimate.q, memory.inertial)
    elif memory.known and estimate.rate_valid and memory.unseen_s < MEMORY_S:
        turn = scale(memory.period_s, blend(memory.previous_rate_rad_s, estimate.rate_rad_s, 0.5))
        memory.direction = unrotate(from_rotation_vector(turn), memory.direction)
    else:
        memory.known = 0
    memory.previous_rate_rad_s = estimate.rate_rad_s


@kernel
def search_axis(memory: SunMemory) -> Vector:
    """A full turn about each body axis in turn sweeps any wide sensor over the whole sky."""
    turn = int(memory.searched_rad / math.tau) % 3
    return X_AXIS if turn == 0 else Y_AXIS if turn == 1 else Z_AXIS
