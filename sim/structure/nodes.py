"""How a node turns, for the sensors that sit on it. Nodes count from 0."""

from astro.compiled import Quaternion, Vector, kernel
from astro.quaternions import from_rotation_vector, multiply, unrotate
from astro.vectors import ZERO, add, add_scaled, cross
from sim.plant import Plant
from sim.structure.affine import vector_at


@kernel
def node_rotation(plant: Plant, node: int) -> Vector:
    """The small rotation vector from the hub's axes to the node's."""
    structure, turn = plant.structure, ZERO
    for index in range(structure.count):
        rotation = vector_at(structure.node_rotations, node * structure.count + index)
        turn = add_scaled(turn, plant.state.mode_m[index], rotation)
    return turn


@kernel
def node_attitude(plant: Plant, node: int) -> Quaternion:
    return multiply(plant.state.attitude, from_rotation_vector(node_rotation(plant, node)))


@kernel
def node_rate(plant: Plant, node: int) -> Vector:
    """Its inertial rate in its own axes."""
    structure, turning = plant.structure, ZERO
    for index in range(structure.count):
        rotation = vector_at(structure.node_rotations, node * structure.count + index)
        turning = add_scaled(turning, structure.modes[index].rate_m_s, rotation)
    turn = node_rotation(plant, node)
    carried = unrotate(from_rotation_vector(turn), plant.rate_rad_s)
    return add_scaled(add(carried, turning), -0.5, cross(turn, turning))
