"""Hamilton quaternions, scalar first, that turn body vectors into the reference frame."""

import math

from astro.compiled import Quaternion, Vector, kernel
from astro.vectors import ZERO, add, add_scaled, cross, norm, scale

IDENTITY: Quaternion = (1.0, 0.0, 0.0, 0.0)


@kernel
def vector_part(q: Quaternion) -> Vector:
    return q[1], q[2], q[3]


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """The rotation q followed by the rotation p."""
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@kernel
def add_scaled_quaternion(p: Quaternion, factor: float, q: Quaternion) -> Quaternion:
    return p[0] + factor * q[0], p[1] + factor * q[1], p[2] + factor * q[2], p[3] + factor * q[3]


@kernel
def normalise(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return factor * q[0], factor * q[1], factor * q[2], factor * q[3]


@kernel
def rotate(q: Quaternion, a: Vector) -> Vector:
    """A body vector in the reference frame."""
    twice = scale(2.0, cross(vector_part(q), a))
    return add(add_scaled(a, q[0], twice), cross(vector_part(q), twice))


@kernel
def unrotate(q: Quaternion, a: Vector) -> Vector:
    """A reference-frame vector in body axes."""
    return rotate(conjugate(q), a)


@kernel
def attitude_rate(q: Quaternion, rate: Vector) -> Quaternion:
    """dq/dt for a rate in body axes."""
    x, y, z = scale(0.5, rate)
    return (
        -q[1] * x - q[2] * y - q[3] * z,
        q[0] * x + q[2] * z - q[3] * y,
        q[0] * y - q[1] * z + q[3] * x,
        q[0] * z + q[1] * y - q[2] * x,
    )


@kernel
def from_rotation_vector(turn: Vector) -> Quaternion:
    angle = norm(turn)
    if angle == 0.0:
        return IDENTITY
    x, y, z = scale(math.sin(0.5 * angle) / angle, turn)
    return math.cos(0.5 * angle), x, y, z


@kernel
def rotation_vector(q: Quaternion) -> Vector:
    """Axis times angle, the short way round."""
    sine = norm(vector_part(q))
    if sine == 0.0:
        return ZERO
    # Holding an attitude is the common case, and there the series is exact to rounding.
    ratio = 1.0 + sine * sine / 6.0 if sine < 1e-4 else math.atan2(sine, abs(q[0])) / sine
    return scale(math.copysign(2.0 * ratio, q[0]), vector_part(q))


@kernel
def turn_between(start: Quaternion, end: Quaternion) -> Vector:
    """The rotation vector that takes one attitude to another, in the body axes of either."""
    return rotation_vector(multiply(conjugate(start), end))


@kernel
def from_axes(x: Vector, y: Vector, z: Vector) -> Quaternion:
    """The attitude whose body axes are these orthonormal reference-frame vectors."""
    # Each branch is 4 q times one component of q; the largest keeps the precision.
    if x[0] + y[1] + z[2] > 0.0:
        q = (1.0 + x[0] + y[1] + z[2], y[2] - z[1], z[0] - x[2], x[1] - y[0])
    elif x[0] >= y[1] and x[0] >= z[2]:
        q = (y[2] - z[1], 1.0 + x[0] - y[1] - z[2], x[1] + y[0], z[0] + x[2])
    elif y[1] >= z[2]:
        q = (z[0] - x[2], x[1] + y[0], 1.0 - x[0] + y[1] - z[2], y[2] + z[1])
    else:
        q = (x[1] - y[0], z[0] + x[2], y[2] + z[1], 1.0 - x[0] - y[1] + z[2])
    return normalise(q)
