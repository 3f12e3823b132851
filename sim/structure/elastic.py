"""The elastic modes' part in the equations of motion. docs/structure.md states them.

One matrix a mode, S = sum of m phi rho' over the deformed nodes, gives its coupling, its share of
the inertia, and its centrifugal and tidal loads.
"""

from typing import Any

import numpy as np

from astro.compiled import Array, Matrix, Record, Table, Vector, kernel
from astro.compiled.records import WORD, layout_of
from astro.epochs import Floats
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add_diagonal,
    add_scaled,
    apply,
    as_matrix,
    as_vector,
    cross,
    dot,
    scale,
    subtract,
    symmetric_inverse,
    trace,
)
from sim.lag import Lag
from sim.structure.modal import ModalModel, twist_of


class Overlap(Record):
    """Of a mode with another that moves some of the same nodes."""

    other: int
    product: Matrix
    """Sum of m phi phi_other'."""
    twist: Vector
    """Sum of m phi x phi_other."""


class Mode(Record):
    stiffness: float
    damping: float
    shift: Vector
    rest_moment: Matrix
    first_overlap: int
    end_overlap: int
    is_static: int
    creep: Lag
    """A quasi-static mode's coordinate."""
    settling_load: float
    # As last evaluated.
    moment: Matrix
    coupling: Vector
    recoil: Vector
    """The mode's row of inv(M) a'."""
    momentum: float
    rate_m_s: float
    load: float
    """Every generalised force but its own spring and damper."""


class NodeMotion(Record):
    shape: Vector
    rotation: Vector


class Structure(Record):
    count: int
    static_count: int
    vehicle_kg: float
    modes: Table[Mode]
    overlaps: Table[Overlap]
    mass: Table[float]
    inverse_mass: Table[float]
    """Of the dynamic modes, with zeros for the others. Both matrices lie row after row."""
    node_positions_m: Table[Vector]
    node_motions: Table[NodeMotion]
    """For each node, one a mode."""
    # As last evaluated.
    shift_m: Vector
    """Of the centre of mass from its place on the hub."""
    shift_rate_m_s: Vector
    added_inertia_kg_m2: Matrix
    inverse_hub_inertia: Matrix


@kernel
def add_matrix(a: Matrix, factor: float, b: Matrix) -> Matrix:
    """a + factor b."""
    return (
        add_scaled(a[0], factor, b[0]),
        add_scaled(a[1], factor, b[1]),
        add_scaled(a[2], factor, b[2]),
    )


@kernel
def _outer(a: Vector, b: Vector) -> Matrix:
    return scale(a[0], b), scale(a[1], b), scale(a[2], b)


@kernel
def _inertia_of(moment: Matrix) -> Matrix:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = moment
    xy, xz, yz = -0.5 * (xy + yx), -0.5 * (xz + zx), -0.5 * (yz + zy)
    return (yy + zz, xy, xz), (xy, xx + zz, yz), (xz, yz, xx + yy)


@kernel
def deform(structure: Structure, coordinates: Array[float], free_inertia: Matrix) -> None:
    """Evaluate all that depends on the shape alone."""
    count, modes = structure.count, structure.modes
    shift, growth = ZERO, ZERO_MATRIX
    for index in range(count):
        shift = add_scaled(shift, coordinates[index], modes[index].shift)
    for index in range(count):
        mode = modes[index]
        moment = add_matrix(mode.rest_moment, -structure.vehicle_kg, _outer(mode.shift, shift))
        for place in range(mode.first_overlap, mode.end_overlap):
            overlap = structure.overlaps[place]
            moment = add_matrix(moment, coordinates[overlap.other], overlap.product)
        (_, xy, xz), (yx, _, yz), (zx, zy, _) = moment
        mode.moment, mode.coupling = moment, (zy - yz, xz - zx, yx - xy)
        growth = add_matrix(growth, coordinates[index], add_matrix(moment, 1.0, mode.rest_moment))
    structure.shift_m, structure.added_inertia_kg_m2 = shift, _inertia_of(growth)

    hub_inertia = add_matrix(free_inertia, 1.0, structure.added_inertia_kg_m2)
    for index in range(count):
        mode, recoil = modes[index], ZERO
        if not mode.is_static:
            for other in range(count):
                weight = structure.inverse_mass[index * count + other]
                recoil = add_scaled(recoil, weight, modes[other].coupling)
            hub_inertia = add_matrix(hub_inertia, -1.0, _outer(mode.coupling, recoil))
        mode.recoil = recoil
    structure.inverse_hub_inertia = symmetric_inverse(hub_inertia)


@kernel
def share_momentum(structure: Structure, momentum_nms: Vector) -> Vector:
    """Solve for the hub's rate, which is returned, and each mode's, given each mode's momentum."""
    count, modes = structure.count, structure.modes
    for index in range(count):
        momentum_nms = add_scaled(momentum_nms, -modes[index].momentum, modes[index].recoil)
    rate, shift_rate = apply(structure.inverse_hub_inertia, momentum_nms), ZERO
    for index in range(count):
        mode, speed = modes[index], 0.0
        if not mode.is_static:
            for other in range(count):
                speed += structure.inverse_mass[index * count + other] * modes[other].momentum
        mode.rate_m_s = speed - dot(mode.recoil, rate)
        shift_rate = add_scaled(shift_rate, mode.rate_m_s, mode.shift)
    structure.shift_rate_m_s = shift_rate
    return rate


@kernel
def carried_momentum(structure: Structure, index: int, rate: Vector) -> float:
    """A mode's momentum, from the hub's rate and those of the modes."""
    momentum = dot(structure.modes[index].coupling, rate)
    for other in range(structure.count):
        weight = structure.mass[index * structure.count + other]
        momentum += weight * structure.modes[other].rate_m_s
    return momentum


@kernel
def load_modes(
    structure: Structure, rate: Vector, vertical: Vector, tide: float, hub_force: Vector
) -> None:
    """`tide` is mu / r^3. The unit vector `vertical` and the force are in hub axes."""
    field = add_matrix(_outer(vertical, scale(3.0 * tide, vertical)), -1.0, _outer(rate, rate))
    field = add_diagonal(field, dot(rate, rate) - tide)
    push = add_scaled(hub_force, structure.vehicle_kg, cross(structure.shift_rate_m_s, rate))
    for index in range(structure.count):
        mode, coriolis = structure.modes[index], ZERO
        for place in range(mode.first_overlap, mode.end_overlap):
            overlap = structure.overlaps[place]
            coriolis = add_scaled(coriolis, structure.modes[overlap.other].rate_m_s, overlap.twist)
        moment = mode.moment
        spread = dot(moment[0], field[0]) + dot(moment[1], field[1]) + dot(moment[2], field[2])
        mode.load = spread + dot(rate, coriolis) - dot(mode.shift, push)


@kernel
def figure_force(inertia: Matrix, vertical: Vector, tide: float, radius_m: float) -> Vector:
    """What a body's extent adds to gravity: the orbit's reaction to the gradient's torque."""
    weighted = apply(inertia, vertical)
    radial = scale(5.0 * dot(vertical, weighted) - trace(inertia), vertical)
    return scale(1.5 * tide / radius_m, subtract(radial, scale(2.0, weighted)))


def set_up_structure(structure: Structure, model: ModalModel) -> None:
    count, is_dynamic = model.count, model.is_static == 0
    structure.count, structure.static_count = count, int(model.is_static.sum())
    structure.vehicle_kg = model.mass_kg
    inverse = np.zeros((count, count))
    dynamic = np.ix_(is_dynamic, is_dynamic)
    inverse[dynamic] = np.linalg.inv(model.modal_mass[dynamic])
    structure.mass = _table(float, model.modal_mass)
    structure.inverse_mass = _table(float, inverse)
    structure.node_positions_m = _table(Vector, model.node_positions_m)
    motions = np.concatenate([model.node_shapes, model.node_rotations], axis=2)
    structure.node_motions = _table(NodeMotion, motions.swapaxes(0, 1))

    overlapping = model.products.any(axis=(2, 3))
    structure.overlaps = Table.of(Overlap, int(overlapping.sum()))
    for overlap, (index, other) in zip(structure.overlaps, np.argwhere(overlapping), strict=True):
        overlap.other, overlap.product = other, as_matrix(model.products[index, other])
        overlap.twist = as_vector(twist_of(model.products[other, index]))
    ends = np.r_[0, overlapping.sum(axis=1).cumsum()]
    structure.modes = Table.of(Mode, count)
    for index, mode in enumerate(structure.modes):
        mode.stiffness, mode.damping = model.stiffness[index], model.damping[index]
        mode.shift = as_vector(model.shifts[index])
        mode.rest_moment = as_matrix(model.moments[index])
        mode.first_overlap, mode.end_overlap = ends[index], ends[index + 1]
        mode.is_static = not is_dynamic[index]
        mode.creep.time_constant_s = mode.damping / mode.stiffness


def _table(item: Any, values: Floats) -> Table[Any]:
    width = layout_of(item).size // WORD
    table = Table.of(item, values.size // width)
    table.words[:] = values.reshape(-1, width)
    return table
