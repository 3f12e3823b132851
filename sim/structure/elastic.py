"""The elastic modes' part in the equations of motion. docs/structure.md states them.

One matrix a mode, S = sum of m phi rho' over the deformed nodes, gives its coupling, its share of
the inertia, and its centrifugal and tidal loads.
"""

import math

import numpy as np

from astro.compiled import Array, Matrix, Record, Table, Vector, kernel
from astro.epochs import Floats
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add_diagonal,
    add_matrix,
    add_scaled,
    apply,
    as_matrix,
    as_vector,
    dot,
    scale,
    subtract,
    symmetric_inverse,
    trace,
)
from sim.lag import Lag
from sim.structure.affine import AffineMap, add_input, affine_map, begin_sum, float_table, vector_at
from sim.structure.modal import ModalModel, twist_of


class Mode(Record):
    stiffness: float
    damping: float
    shift: Vector
    rest_moment: Matrix
    is_static: int
    creep: Lag
    """A quasi-static mode's coordinate."""
    settling_load: float
    # As last evaluated.
    coordinate_m: float
    moment: Matrix
    coupling: Vector
    recoil: Vector
    """The mode's row of inv(M) a'."""
    momentum: float
    rate_m_s: float
    load: float
    """Every generalised force but its own spring and damper."""


class Structure(Record):
    count: int
    static_count: int
    modes: Table[Mode]
    mass: Table[float]
    """M, row after row."""
    shape_terms: AffineMap
    """From the coordinates: for each mode, the three rows of its moment and then its recoil."""
    coriolis: AffineMap
    """From the rates: G times them."""
    free_rates: AffineMap
    """From the momenta: the rates with the hub still. They are zero for quasi-static modes."""
    node_rotations: Table[float]
    """Vectors by node, and within a node by mode."""
    # As last evaluated.
    shift_m: Vector
    """Of the centre of mass from its place on the hub."""
    shift_rate_m_s: Vector
    added_inertia_kg_m2: Matrix
    inverse_hub_inertia: Matrix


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
    """Evaluate all that depends on the shape alone, unless that is as it last was."""
    modes, terms, has_moved = structure.modes, structure.shape_terms, False
    for index in range(structure.count):
        has_moved |= modes[index].coordinate_m != coordinates[index]
    if not has_moved:
        return
    begin_sum(terms)
    for index in range(structure.count):
        add_input(terms, index, coordinates[index])
    shift, growth, inertia = ZERO, ZERO_MATRIX, free_inertia
    for index in range(structure.count):
        mode, coordinate = modes[index], coordinates[index]
        values, first = terms.values, 4 * index
        moment = (
            vector_at(values, first),
            vector_at(values, first + 1),
            vector_at(values, first + 2),
        )
        (_, xy, xz), (yx, _, yz), (zx, zy, _) = moment
        coupling, recoil = (zy - yz, xz - zx, yx - xy), vector_at(values, first + 3)
        shift = add_scaled(shift, coordinate, mode.shift)
        growth = add_matrix(growth, coordinate, add_matrix(moment, 1.0, mode.rest_moment))
        inertia = add_matrix(inertia, -1.0, _outer(coupling, recoil))
        mode.coordinate_m, mode.moment = coordinate, moment
        mode.coupling, mode.recoil = coupling, recoil
    structure.shift_m, structure.added_inertia_kg_m2 = shift, _inertia_of(growth)
    structure.inverse_hub_inertia = symmetric_inverse(add_matrix(inertia, 1.0, _inertia_of(growth)))


@kernel
def share_momentum(structure: Structure, momentum_nms: Vector) -> Vector:
    """Solve for the hub's rate, which is returned, and each mode's, given each mode's momentum."""
    modes = structure.modes
    begin_sum(structure.free_rates)
    for index in range(structure.count):
        if not modes[index].is_static:
            add_input(structure.free_rates, index, modes[index].momentum)
            momentum_nms = add_scaled(momentum_nms, -modes[index].momentum, modes[index].recoil)
    rate, shift_rate = apply(structure.inverse_hub_inertia, momentum_nms), ZERO
    for index in range(structure.count):
        mode = modes[index]
        mode.rate_m_s = structure.free_rates.values[index] - dot(mode.recoil, rate)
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
    begin_sum(structure.coriolis)
    for index in range(structure.count):
        add_input(structure.coriolis, index, structure.modes[index].rate_m_s)
    for index in range(structure.count):
        mode, coriolis = structure.modes[index], vector_at(structure.coriolis.values, index)
        moment = mode.moment
        spread = dot(moment[0], field[0]) + dot(moment[1], field[1]) + dot(moment[2], field[2])
        mode.load = spread + dot(rate, coriolis) - dot(mode.shift, hub_force)


@kernel
def figure_force(inertia: Matrix, vertical: Vector, tide: float, radius_m: float) -> Vector:
    """What a body's extent adds to gravity: the orbit's reaction to the gradient's torque."""
    weighted = apply(inertia, vertical)
    radial = scale(5.0 * dot(vertical, weighted) - trace(inertia), vertical)
    return scale(1.5 * tide / radius_m, subtract(radial, scale(2.0, weighted)))


def set_up_structure(structure: Structure, model: ModalModel) -> None:
    count, is_dynamic = model.count, model.is_static == 0
    structure.count, structure.static_count = count, int(model.is_static.sum())
    inverse = np.zeros((count, count))
    dynamic = np.ix_(is_dynamic, is_dynamic)
    inverse[dynamic] = np.linalg.inv(model.modal_mass[dynamic])

    def with_recoil(moments: Floats) -> Floats:
        return np.concatenate([moments, (inverse @ twist_of(moments))[..., None, :]], axis=-2)

    products = model.centred_products
    structure.shape_terms = affine_map(
        with_recoil(products.swapaxes(0, 1)), with_recoil(model.moments)
    )
    structure.coriolis, structure.free_rates = affine_map(twist_of(products)), affine_map(inverse)
    structure.mass = float_table(model.modal_mass)
    structure.node_rotations = float_table(model.node_rotations.swapaxes(0, 1))
    structure.modes = Table.of(Mode, count)
    for index, mode in enumerate(structure.modes):
        mode.stiffness, mode.damping = model.stiffness[index], model.damping[index]
        mode.shift = as_vector(model.shifts[index])
        mode.rest_moment = as_matrix(model.moments[index])
        mode.is_static, mode.coordinate_m = not is_dynamic[index], math.nan
        mode.creep.time_constant_s = mode.damping / mode.stiffness
