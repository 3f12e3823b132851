"""The flight software's model of the rigid vehicle, fed by its actuators' readings."""

import numpy as np

from astro.compiled import Matrix, Record, Vector, kernel
from astro.constants import MU
from astro.orbits import gravity_gradient_torque
from astro.quaternions import unrotate
from astro.vectors import add, apply, cross, subtract, symmetric_inverse
from fsw.navigation.estimate import Estimate
from fsw.vehicle import Vehicle


class Dynamics(Record):
    """Vectors are in body axes."""

    inertia_kg_m2: Matrix
    inverse_inertia: Matrix
    least_inertia_kg_m2: float
    gradient_mu: float
    stored_nms: Vector
    dipole_a_m2: Vector
    coil_activity_a_m2: float
    """The sum of the coils' dipoles, whatever their directions."""
    thrust_nm: Vector
    """The mean that was asked of the thrusters over the last cycle."""


@kernel
def total_momentum(dynamics: Dynamics, rate: Vector) -> Vector:
    return add(apply(dynamics.inertia_kg_m2, rate), dynamics.stored_nms)


@kernel
def rate_from(dynamics: Dynamics, momentum: Vector) -> Vector:
    return apply(dynamics.inverse_inertia, subtract(momentum, dynamics.stored_nms))


@kernel
def known_torque(dynamics: Dynamics, estimate: Estimate) -> Vector:
    torque = dynamics.thrust_nm
    if estimate.field_valid:
        torque = add(torque, cross(dynamics.dipole_a_m2, estimate.field_t))
    if dynamics.gradient_mu > 0.0 and estimate.attitude_valid and estimate.orbit_valid:
        position = unrotate(estimate.q, estimate.position_m)
        gradient = gravity_gradient_torque(dynamics.gradient_mu, dynamics.inertia_kg_m2, position)
        torque = add(torque, gradient)
    return torque


def build_dynamics(vehicle: Vehicle) -> Dynamics:
    inertia, environment = vehicle.body.inertia_kg_m2, vehicle.environment
    return Dynamics(
        inertia_kg_m2=inertia,
        inverse_inertia=symmetric_inverse(inertia),
        least_inertia_kg_m2=np.linalg.eigvalsh(inertia)[0],
        gradient_mu=MU if environment.gravity_gradient and environment.gravity != "none" else 0.0,
    )
