"""The pointing law: a rate loop inside a braking curve, with a disturbance observer."""

import math

from astro.compiled import Matrix, Record, Vector, kernel
from astro.orbits import gravity_gradient_torque
from astro.quaternions import unrotate
from astro.vectors import ZERO, add, add_scaled, apply, clamp, cross, norm, scale, subtract
from fsw.demand import Demand
from fsw.guidance import Guidance
from fsw.navigation.estimate import Estimate


class PointingLaw(Record):
    inertia_kg_m2: Matrix
    gradient_mu: float
    """Zero where no gravity gradient is expected."""
    period_s: float
    angle_gain: float
    rate_gain: float
    observer_gain: float
    max_acceleration: float
    max_rate: float
    # With these, stored momentum lowers the slew rate. Zero where the user fixed that rate.
    momentum_capacity_nms: float
    greatest_inertia: float
    least_torque_nm: float
    running: int
    expected_momentum_nms: Vector
    disturbance_nm: Vector
    known_torque_nm: Vector


@kernel
def _rate_limit(law: PointingLaw, momentum_nms: float) -> float:
    """Slow enough that the rotors can both store the turn and carry their momentum round it."""
    if law.momentum_capacity_nms == 0.0:
        return law.max_rate
    storable = 0.7 * (law.momentum_capacity_nms - momentum_nms) / law.greatest_inertia
    steerable = 0.4 * law.least_torque_nm / (momentum_nms + 1e-30)
    return min(clamp(storable, 0.1 * law.max_rate, law.max_rate), steerable)


@kernel
def _approach_rate(law: PointingLaw, error: Vector, momentum: Vector) -> Vector:
    """Proportional near the target; further out, the rate from which it can just stop."""
    angle, gain, acceleration = norm(error), law.angle_gain, law.max_acceleration
    speed = gain * angle
    if speed < 0.01 * law.max_rate and speed * gain <= acceleration:
        return scale(-gain, error)
    if speed * gain > acceleration:
        speed = math.sqrt(2.0 * acceleration * angle - (acceleration / gain) ** 2)
    return scale(-min(speed, _rate_limit(law, norm(momentum))) / angle, error)


@kernel
def _observe(law: PointingLaw, body_momentum: Vector, given_torque: Vector) -> None:
    """Estimate the unmodelled torque. It goes by the torque given, so it cannot wind up."""
    if not law.running:
        law.running, law.expected_momentum_nms, law.disturbance_nm = 1, body_momentum, ZERO
        return
    torque = add(add(given_torque, law.known_torque_nm), law.disturbance_nm)
    predicted = add_scaled(law.expected_momentum_nms, law.period_s, torque)
    surprise, step = subtract(body_momentum, predicted), law.observer_gain * law.period_s
    law.expected_momentum_nms = add_scaled(predicted, 2.0 * step, surprise)
    law.disturbance_nm = add_scaled(law.disturbance_nm, law.observer_gain * step, surprise)


@kernel
def pointing_torque(
    law: PointingLaw, estimate: Estimate, guidance: Guidance, demand: Demand
) -> Vector:
    rate, target_rate = estimate.rate_rad_s, guidance.target_rate_rad_s
    body_momentum = apply(law.inertia_kg_m2, rate)
    momentum = add(body_momentum, demand.stored_momentum_nms)
    _observe(law, body_momentum, demand.given_torque_nm)
    known = cross(momentum, rate)
    if law.gradient_mu > 0.0 and estimate.orbit_valid:
        position = unrotate(estimate.q, estimate.position_m)
        known = add(known, gravity_gradient_torque(law.gradient_mu, law.inertia_kg_m2, position))
    law.known_torque_nm = known
    wanted_rate = add(target_rate, _approach_rate(law, guidance.error_rad, momentum))
    following = add(guidance.target_acceleration_rad_s2, cross(target_rate, rate))
    acceleration = add_scaled(following, law.rate_gain, subtract(wanted_rate, rate))
    return subtract(apply(law.inertia_kg_m2, acceleration), add(known, law.disturbance_nm))
