"""3-vectors and 3-by-3 matrices as tuples, which kernels keep in registers."""

import math
from collections.abc import Iterable

from astro.compiled import Matrix, Vector, kernel

ZERO: Vector = (0.0, 0.0, 0.0)
X_AXIS: Vector = (1.0, 0.0, 0.0)
Y_AXIS: Vector = (0.0, 1.0, 0.0)
Z_AXIS: Vector = (0.0, 0.0, 1.0)
ZERO_MATRIX: Matrix = (ZERO, ZERO, ZERO)


def as_vector(values: Iterable[float]) -> Vector:
    x, y, z = values
    return float(x), float(y), float(z)


def as_matrix(rows: Iterable[Iterable[float]]) -> Matrix:
    first, second, third = rows
    return as_vector(first), as_vector(second), as_vector(third)


@kernel
def clamp(value: float, least: float, greatest: float) -> float:
    if value < least:
        return least
    return greatest if value > greatest else value


@kernel
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def blend(a: Vector, b: Vector, fraction: float) -> Vector:
    return add_scaled(a, fraction, subtract(b, a))


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vector) -> Vector:
    """The direction of a; zero for a zero vector."""
    length = norm(a)
    return scale(1.0 / length, a) if length > 0.0 else ZERO


@kernel
def is_finite(a: Vector) -> bool:
    return math.isfinite(a[0] + a[1] + a[2])


@kernel
def apply(matrix: Matrix, a: Vector) -> Vector:
    return dot(matrix[0], a), dot(matrix[1], a), dot(matrix[2], a)


@kernel
def add_matrix(a: Matrix, factor: float, b: Matrix) -> Matrix:
    """a + factor b."""
    return (
        add_scaled(a[0], factor, b[0]),
        add_scaled(a[1], factor, b[1]),
        add_scaled(a[2], factor, b[2]),
    )


@kernel
def add_outer(matrix: Matrix, factor: float, a: Vector) -> Matrix:
    """matrix + factor a a'."""
    return (
        add_scaled(matrix[0], factor * a[0], a),
        add_scaled(matrix[1], factor * a[1], a),
        add_scaled(matrix[2], factor * a[2], a),
    )


@kernel
def add_diagonal(matrix: Matrix, value: float) -> Matrix:
    return (
        add_scaled(matrix[0], value, X_AXIS),
        add_scaled(matrix[1], value, Y_AXIS),
        add_scaled(matrix[2], value, Z_AXIS),
    )


@kernel
def trace(matrix: Matrix) -> float:
    return matrix[0][0] + matrix[1][1] + matrix[2][2]


@kernel
def symmetric_inverse(matrix: Matrix) -> Matrix:
    first, second, third = matrix
    cofactors = cross(second, third)
    factor = 1.0 / dot(first, cofactors)
    return (
        scale(factor, cofactors),
        scale(factor, cross(third, first)),
        scale(factor, cross(first, second)),
    )
