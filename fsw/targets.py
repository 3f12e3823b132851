"""The geometry of the targets."""

import math

from astro.compiled import Quaternion, Vector, kernel
from astro.constants import MU
from astro.orbits import tidal_strength
from astro.quaternions import from_axes, rotate, turn_between
from astro.vectors import X_AXIS, Y_AXIS, add, add_scaled, cross, dot, norm, scale, subtract, unit

_DIFFERENCE_S = 0.1


@kernel
def turn_onto(start: Vector, end: Vector) -> Vector:
    """The least rotation vector that takes one direction to another."""
    normal = cross(start, end)
    angle = math.atan2(norm(normal), dot(start, end))
    if norm(normal) < 1e-12:  # Opposite directions are joined by any axis across them.
        normal = cross(start, X_AXIS if abs(start[0]) < 0.9 else Y_AXIS)
    return scale(angle, unit(normal))


@kernel
def sight_frame(position: Vector, velocity: Vector, site: Vector) -> Quaternion:
    """z to the site, and y as nearly against the orbit normal as that allows."""
    z = unit(subtract(site, position))
    x = unit(cross(cross(velocity, position), z))
    return from_axes(x, cross(z, x), z)


@kernel
def sight_motion(
    position: Vector, velocity: Vector, site: Vector, site_velocity: Vector
) -> tuple[Quaternion, Vector, Vector]:
    """The sight frame with its rate and acceleration in inertial axes, by central differences."""
    step, frame = _DIFFERENCE_S, sight_frame(position, velocity, site)
    fallen = scale(1.0 - 0.5 * step * step * tidal_strength(MU, position), position)
    earlier = sight_frame(
        add_scaled(fallen, -step, velocity), velocity, add_scaled(site, -step, site_velocity)
    )
    later = sight_frame(
        add_scaled(fallen, step, velocity), velocity, add_scaled(site, step, site_velocity)
    )
    back, forth = turn_between(frame, earlier), turn_between(frame, later)
    rate, acceleration = scale(0.5 / step, subtract(forth, back)), scale(step**-2, add(forth, back))
    return frame, rotate(frame, rate), rotate(frame, acceleration)
