"""Two-body geometry, gravity and the orbit frame."""

import math

from astro.compiled import Matrix, Quaternion, Vector, kernel
from astro.constants import EARTH_J2, EARTH_RADIUS_M, MU
from astro.quaternions import from_axes, from_rotation_vector, multiply, rotate
from astro.vectors import add_scaled, apply, cross, dot, norm, scale, unit


def state_from_elements(
    semi_major_axis: float,
    eccentricity: float,
    inclination: float,
    raan: float,
    arg_perigee: float,
    true_anomaly: float,
) -> tuple[Vector, Vector]:
    plane = multiply(
        from_rotation_vector((0.0, 0.0, raan)), from_rotation_vector((inclination, 0.0, 0.0))
    )
    perifocal = multiply(plane, from_rotation_vector((0.0, 0.0, arg_perigee)))
    semi_latus = semi_major_axis * (1 - eccentricity**2)
    cosine, sine = math.cos(true_anomaly), math.sin(true_anomaly)
    position = scale(semi_latus / (1 + eccentricity * cosine), (cosine, sine, 0.0))
    velocity = scale(math.sqrt(MU / semi_latus), (-sine, eccentricity + cosine, 0.0))
    return rotate(perifocal, position), rotate(perifocal, velocity)


def perigee_radius(position: Vector, velocity: Vector) -> float:
    momentum = cross(position, velocity)
    eccentricity = add_scaled(unit(position), -1 / MU, cross(velocity, momentum))
    return dot(momentum, momentum) / MU / (1 + norm(eccentricity))


@kernel
def tidal_strength(mu: float, position: Vector) -> float:
    """mu / r^3, the square of a circular orbit's rate."""
    squared = dot(position, position)
    return mu / (squared * math.sqrt(squared))


@kernel
def oblateness_acceleration(position: Vector, pole: Vector) -> Vector:
    """The J2 term of gravity, about the unit vector `pole`."""
    squared, height = dot(position, position), dot(position, pole)
    factor = -1.5 * EARTH_J2 * EARTH_RADIUS_M**2 * tidal_strength(MU, position) / squared
    radial = scale(factor * (1.0 - 5.0 * height * height / squared), position)
    return add_scaled(radial, 2.0 * factor * height, pole)


@kernel
def gravity_gradient_torque(mu: float, inertia: Matrix, position_body: Vector) -> Vector:
    """Torque about the centre of mass in body axes, N m."""
    factor = 3.0 * tidal_strength(mu, position_body) / dot(position_body, position_body)
    return scale(factor, cross(position_body, apply(inertia, position_body)))


@kernel
def orbit_frame(position: Vector, velocity: Vector) -> Quaternion:
    """z to nadir, y against the orbit normal, x along track."""
    nadir, south = scale(-1.0, unit(position)), unit(cross(velocity, position))
    return from_axes(cross(south, nadir), south, nadir)


@kernel
def orbit_frame_rate(position: Vector, velocity: Vector) -> Vector:
    """In inertial axes."""
    return scale(1.0 / dot(position, position), cross(position, velocity))
