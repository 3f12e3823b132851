"""The pointing law: a rate loop inside a braking curve, with a disturbance observer."""

import math

from astro.compiled import Matrix, Record, Vector, kernel
from astro.orbits import gravity_gradient_torque
from astro.quaternions import unrotate
from astro.vectors import (
    ZERO,
    add,
    add_scaled,
    apply,
    blend,
    clamp,
    cross,
    dot,
    is_finite,
    norm,
    scale,
    subtract,
)
from fsw.authority import Authority, share_of
from fsw.demand import Demand
from fsw.guidance import Guidance
from fsw.navigation.estimate import Estimate

# Shares of the rotors' torque: for braking, and for carrying stored momentum round a turn.
BRAKING_SHARE = 0.5
GYROSCOPIC_SHARE = 0.3
# Shares of their storage: the most that a turn may fill, and what it may always use.
STORAGE_SHARE = 0.85
LEAST_STORAGE_SHARE = 0.15
NEGLIGIBLE_PHASE_RAD = 0.05


class SlewLimits(Record):
    """Either is zero where it follows from the rotors."""

    rate_rad_s: float
    acceleration_rad_s2: float
    ceiling_rad_s: float
    """Caps a rate that follows from the rotors."""


class PointingLaw(Record):
    gradient_mu: float
    """Zero where no gravity gradient is expected."""
    period_s: float
    delay_s: float
    """From the rate's measurement to the middle of the cycle in which its torque is asked for."""
    lag_s: float
    free_inertia_kg_m2: Matrix
    """With the wheels free to spin, as their motors find it."""
    inverse_inertia: Matrix
    inverse_determinant: float
    angle_gain: float
    rate_gain: float
    observer_gain: float
    linear_angle_rad: float
    """Within this no limit can act."""
    limits: SlewLimits
    running: int
    expected_momentum_nms: Vector
    disturbance_nm: Vector
    known_torque_nm: Vector


@kernel
def acceleration_limit(
    limits: SlewLimits, authority: Authority, axis: Vector, share: float
) -> float:
    if limits.acceleration_rad_s2 > 0.0:
        return limits.acceleration_rad_s2
    return share / share_of(authority.torque_metric, apply(authority.inertia_kg_m2, axis))


@kernel
def rate_limit(limits: SlewLimits, authority: Authority, axis: Vector, spare: Vector) -> float:
    """Slow enough that the rotors can both store the turn and carry their momentum round it.

    `spare` is the momentum that they would hold if the body were not turning.
    """
    if limits.rate_rad_s > 0.0:
        return limits.rate_rad_s
    metric, per_rate = authority.storage_metric, apply(authority.inertia_kg_m2, axis)
    size = share_of(metric, per_rate)
    held = subtract(spare, authority.stranded_momentum_nms)
    helping = dot(held, apply(metric, per_rate)) / size
    across_squared = share_of(metric, held) ** 2 - helping**2
    room = min(helping, 0.0) + math.sqrt(max(0.0, STORAGE_SHARE**2 - across_squared))
    carrying = share_of(authority.torque_metric, cross(axis, spare))
    storable = max(room, LEAST_STORAGE_SHARE) / size
    return min(storable, GYROSCOPIC_SHARE / (carrying + 1e-30), limits.ceiling_rad_s)


@kernel
def _approach_rate(law: PointingLaw, authority: Authority, error: Vector, spare: Vector) -> Vector:
    """Proportional near the target; further out, the rate from which it can just stop."""
    angle, gain = norm(error), law.angle_gain
    if angle <= law.linear_angle_rad:
        return scale(-gain, error)
    axis, speed = scale(-1.0 / angle, error), gain * angle
    acceleration = acceleration_limit(law.limits, authority, axis, BRAKING_SHARE)
    if speed * gain > acceleration:
        speed = math.sqrt(2.0 * acceleration * angle - (acceleration / gain) ** 2)
    return scale(min(speed, rate_limit(law.limits, authority, axis, spare)), axis)


@kernel
def _rate_on_two_axes(
    law: PointingLaw, authority: Authority, wanted: Vector, momentum: Vector, free_axis: Vector
) -> Vector:
    """Add the roll about the pointed axis that leaves the rotors nothing to hold on the lost one.

    Rolling takes up momentum itself, and also turns the mismatch towards the axes that work.
    """
    lost, inertia, gain = authority.lost_axis, authority.inertia_kg_m2, law.angle_gain
    wanted, lever = scale(0.3, wanted), apply(inertia, lost)
    mismatch = dot(lost, subtract(momentum, authority.stranded_momentum_nms)) - dot(lever, wanted)
    turning = dot(lost, cross(momentum, free_axis)) - dot(lever, cross(wanted, free_axis))
    effect = gain * dot(lever, free_axis) - turning
    softening = 1e-3 * gain * norm(lever)
    roll = math.copysign(gain, effect) * math.atan(mismatch / (abs(effect) + softening))
    limit = rate_limit(law.limits, authority, free_axis, ZERO)
    return add_scaled(wanted, clamp(roll, -0.5 * limit, 0.5 * limit), free_axis)


@kernel
def _observe(law: PointingLaw, body_momentum: Vector, given: Vector, known: Vector) -> None:
    """Estimate the unmodelled torque. It goes by the torque given, so it cannot wind up."""
    mean_known, law.known_torque_nm = blend(law.known_torque_nm, known, 0.5), known
    if not law.running:
        law.running, law.expected_momentum_nms, law.disturbance_nm = 1, body_momentum, ZERO
        return
    torque = add(add(given, mean_known), law.disturbance_nm)
    predicted = add_scaled(law.expected_momentum_nms, law.period_s, torque)
    surprise, step = subtract(body_momentum, predicted), law.observer_gain * law.period_s
    law.expected_momentum_nms = add_scaled(predicted, 2.0 * step, surprise)
    law.disturbance_nm = add_scaled(law.disturbance_nm, law.observer_gain * step, surprise)
    law.running = is_finite(law.disturbance_nm)


@kernel
def _when_torque_acts(law: PointingLaw, momentum: Vector, slip: Vector) -> Vector:
    """Carry a rate error round its nutation, which a late torque would otherwise pump up."""
    squared = dot(momentum, apply(law.free_inertia_kg_m2, momentum)) * law.inverse_determinant
    if squared * (law.delay_s + law.lag_s) ** 2 < NEGLIGIBLE_PHASE_RAD**2:
        return slip
    nutation = math.sqrt(squared)
    phase = nutation * law.delay_s + math.atan(nutation * law.lag_s)
    once = apply(law.inverse_inertia, cross(momentum, slip))
    twice = apply(law.inverse_inertia, cross(momentum, once))
    turned = add_scaled(slip, math.sin(phase) / nutation, once)
    return add_scaled(turned, (1.0 - math.cos(phase)) / squared, twice)


@kernel
def pointing_torque(
    law: PointingLaw,
    estimate: Estimate,
    guidance: Guidance,
    authority: Authority,
    demand: Demand,
    free_axis: Vector,
) -> Vector:
    inertia, rate = authority.inertia_kg_m2, estimate.rate_rad_s
    free_inertia, target_rate = law.free_inertia_kg_m2, guidance.target_rate_rad_s
    momentum, gradient = add(apply(inertia, rate), demand.stored_momentum_nms), ZERO
    if law.gradient_mu > 0.0 and estimate.orbit_valid and estimate.attitude_valid:
        position = unrotate(estimate.q, estimate.position_m)
        gradient = gravity_gradient_torque(law.gradient_mu, inertia, position)
    known = add(gradient, cross(momentum, rate))
    _observe(law, apply(free_inertia, rate), demand.given_torque_nm, known)
    spare = subtract(momentum, apply(inertia, target_rate))
    wanted = add(target_rate, _approach_rate(law, authority, guidance.error_rad, spare))
    if authority.axes == 2 and guidance.has_target:
        wanted = _rate_on_two_axes(law, authority, wanted, momentum, free_axis)
    following = add(guidance.target_acceleration_rad_s2, cross(target_rate, rate))
    slip = _when_torque_acts(law, momentum, subtract(rate, wanted))
    turning = apply(free_inertia, add_scaled(following, -law.rate_gain, slip))
    # For the wanted rate, not the measured one: cancelling nutation through a delay is unstable.
    gyroscopic = cross(wanted, add_scaled(momentum, 0.5 * law.period_s, cross(momentum, wanted)))
    return subtract(add(turning, gyroscopic), add(gradient, law.disturbance_nm))
