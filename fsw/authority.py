"""What the working actuators can do, as ellipsoids of torque and of stored momentum.

For wheels on axes a with limits l, the matrix sum(l^2 a a') describes an ellipsoid inside all that
they can give. Such matrices add, so wheels and gyrodynes combine freely.
"""

import math

from astro.compiled import Matrix, Record, Vector, kernel
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add_diagonal,
    add_matrix,
    add_outer,
    apply,
    cross,
    dot,
    symmetric_inverse,
    trace,
    unit,
)

# Axes within a milliradian of a plane or a line count as lying in it.
_FLATNESS = 1e-6
# Keeps an ellipsoid invertible however unlike the units are.
_ROUNDING = 1e-7


class Rotors(Record):
    """The working units of one kind."""

    count: int
    span: Matrix
    """The same sum with every limit one."""
    torque: Matrix
    storage: Matrix
    momentum_nms: Vector
    """Of every unit, working or not."""


class Authority(Record):
    inertia_kg_m2: Matrix
    wheels: Rotors
    gyrodynes: Rotors
    stranded_momentum_nms: Vector
    """Left in failed wheels. The working rotors need not store it."""
    torquers: int
    axes: int
    """About how many the rotors can give torque."""
    lost_axis: Vector
    """Where that is two."""
    torque_metric: Matrix
    storage_metric: Matrix


@kernel
def determinant(matrix: Matrix) -> float:
    return dot(matrix[0], cross(matrix[1], matrix[2]))


@kernel
def share_of(metric: Matrix, vector: Vector) -> float:
    """The vector's length, in units of the ellipsoid's radius along it."""
    return math.sqrt(abs(dot(vector, apply(metric, vector))))


@kernel
def clear(rotors: Rotors) -> None:
    rotors.count = 0
    rotors.span = rotors.torque = rotors.storage = ZERO_MATRIX


@kernel
def enlist(rotors: Rotors, direction: Vector, torque_nm: float, momentum_nms: float) -> None:
    rotors.span = add_outer(rotors.span, 1.0, direction)
    rotors.torque = add_outer(rotors.torque, torque_nm**2, direction)
    rotors.storage = add_outer(rotors.storage, momentum_nms**2, direction)


@kernel
def _metric(ellipsoid: Matrix, axes: int, lost_axis: Vector) -> Matrix:
    """The inverse, with the directions that are not served made round."""
    size = trace(ellipsoid)
    if size == 0.0:
        return ZERO_MATRIX
    if axes == 2:
        return symmetric_inverse(add_outer(ellipsoid, 0.5 * size, lost_axis))
    return symmetric_inverse(add_diagonal(ellipsoid, size * (_ROUNDING if axes == 3 else 1.0)))


@kernel
def reassess(authority: Authority) -> None:
    wheels, gyrodynes = authority.wheels, authority.gyrodynes
    span = add_matrix(wheels.span, 1.0, gyrodynes.span)
    minors = cross(span[1], span[2]), cross(span[2], span[0]), cross(span[0], span[1])
    rank = 1 if trace(span) > 0.0 else 0
    if trace(minors) > _FLATNESS * trace(span):
        rank = 3 if determinant(span) > _FLATNESS * trace(minors) else 2
    # A gyrodyne sweeps a plane, but turns the body about only one axis at a time.
    authority.axes = rank if wheels.count + gyrodynes.count >= rank else 1
    normal = ZERO
    for row in minors:
        if dot(row, row) > dot(normal, normal):
            normal = row
    authority.lost_axis = lost = unit(normal) if authority.axes == 2 else ZERO
    torque = add_matrix(wheels.torque, 1.0, gyrodynes.torque)
    storage = add_matrix(wheels.storage, 1.0, gyrodynes.storage)
    authority.torque_metric = _metric(torque, authority.axes, lost)
    authority.storage_metric = _metric(storage, authority.axes, lost)
