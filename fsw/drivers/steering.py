"""The steering law: from a body torque to gimbal rates.

A damped inverse gives the torque, and null motion climbs the torque envelope's volume. Where a
singularity still blocks the way, a rotor that points the wrong way is swung round while the others
make up for it. Only at saturation is there no such rotor.
"""

import math

from astro.compiled import Matrix, Record, Vector, kernel
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add,
    add_diagonal,
    add_outer,
    add_scaled,
    apply,
    clamp,
    dot,
    norm,
    scale,
    subtract,
    symmetric_inverse,
    trace,
    unit,
)
from fsw.authority import determinant
from fsw.drivers.cluster import Cluster, Gimbal

# Damping sets in below this roundness of the torque ellipsoid, which is 1 for a sphere.
NEAR_SINGULAR = 0.05
LEAST_DAMPING = 0.01
# Shares of a gimbal's rate.
ESCAPE_SHARE = 0.5
NULL_SHARE = 0.5
# An escape begins when this share of one rotor's momentum has gone undelivered.
STALL_SHARE = 0.005
# An escape ends when the demand turns back. Lest that recur for ever, one in so many goes on.
COMMITTED_ESCAPE = 6
STOP_MARGIN_RAD = math.radians(1.0)
NO_UNIT = -1


class SteeringLaw(Record):
    is_robust: int
    period_s: float
    delay_s: float
    null_gain: float
    """Gimbal rate for a unit slope of the volume."""
    rotor_momentum_nms: float
    step_rad: float
    """How far a gimbal can turn within the loop's delay."""
    is_regrouping: int
    stall_nms: Vector
    escapes: int
    escaping_unit: int
    escape_share: float
    escape_direction: Vector
    """In which the cluster is to gain momentum."""


@kernel
def _is_blocked(law: SteeringLaw, gimbal: Gimbal, share: float) -> bool:
    """Whether a stop is too near for a turn in this sense."""
    speed, angle = abs(gimbal.rate_rad_s), gimbal.angle_rad
    room = gimbal.max_angle_rad - angle if share > 0.0 else angle - gimbal.min_angle_rad
    stopping = speed * (2.0 * law.delay_s + 0.5 * speed / gimbal.max_acceleration_rad_s2)
    return share != 0.0 and room < STOP_MARGIN_RAD + stopping


@kernel
def _damped_solve(law: SteeringLaw, gram: Matrix, torque: Vector, is_damped: int) -> Vector:
    size = trace(gram) / 3.0
    if size == 0.0:
        return ZERO
    damping = 1e-7
    if is_damped:
        nearness = max(0.0, 1.0 - determinant(gram) / (NEAR_SINGULAR * size**3))
        # More damping for more torque, or the gimbals would overshoot the singularity and chatter.
        effort = min(1.0, norm(torque) / math.sqrt(size))
        damping += nearness**2 * max(LEAST_DAMPING, 2.0 * effort * law.step_rad)
    inverse = symmetric_inverse(add_diagonal(gram, damping * size))
    first = apply(inverse, torque)
    # One refinement takes the damping's error out of the directions that are well served.
    return add_scaled(first, damping * size, apply(inverse, first))


@kernel
def _solve(law: SteeringLaw, cluster: Cluster, torque: Vector, helpers: Matrix) -> Vector:
    """Set the free gimbals' shares, and return the torque that no one can give."""
    gram = helpers
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        gimbal.share = law.escape_share if index == law.escaping_unit else 0.0
        torque = add_scaled(torque, -gimbal.share, gimbal.column_nm)
        if gimbal.is_free:
            gram = add_outer(gram, 1.0, gimbal.column_nm)
    solution = _damped_solve(law, gram, torque, law.is_robust)
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        if gimbal.is_free:
            gimbal.share = dot(gimbal.column_nm, solution)
    return subtract(torque, apply(gram, solution))


@kernel
def _solve_within_stops(
    law: SteeringLaw, cluster: Cluster, torque: Vector, helpers: Matrix
) -> Vector:
    while True:
        missing, blocked = _solve(law, cluster, torque, helpers), False
        for index in range(cluster.count):
            gimbal = cluster.units[index]
            if gimbal.is_free and _is_blocked(law, gimbal, gimbal.share):
                gimbal.is_free, blocked = 0, True
        if not blocked:
            return missing


@kernel
def _begin_escape(law: SteeringLaw, cluster: Cluster) -> None:
    direction, worst = scale(-1.0, unit(law.stall_nms)), -0.1
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        if not gimbal.usable or not dot(gimbal.rotor, direction) < worst:
            continue
        share = math.copysign(ESCAPE_SHARE, -dot(gimbal.output, direction))
        ahead, behind = (
            gimbal.max_angle_rad - gimbal.angle_rad,
            gimbal.angle_rad - gimbal.min_angle_rad,
        )
        if (ahead if share > 0.0 else behind) < 0.5 * math.pi:
            share = -share
            if (ahead if share > 0.0 else behind) < math.pi:
                continue
        worst = dot(gimbal.rotor, direction)
        law.escaping_unit, law.escape_share, law.escape_direction = index, share, direction
    law.escapes += law.escaping_unit != NO_UNIT
    law.stall_nms = ZERO


@kernel
def _escape_is_over(law: SteeringLaw, gimbal: Gimbal, torque: Vector) -> bool:
    direction = law.escape_direction
    is_committed = law.escapes % COMMITTED_ESCAPE == 0
    is_wanted = dot(gimbal.rotor, direction) < 0.0 and (
        is_committed or dot(torque, direction) < 0.0
    )
    is_able = gimbal.usable != 0 and not _is_blocked(law, gimbal, law.escape_share)
    return law.is_regrouping != 0 or not (is_wanted and is_able)


@kernel
def _watch_for_stall(law: SteeringLaw, cluster: Cluster, torque: Vector, missing: Vector) -> None:
    is_busy = law.escaping_unit != NO_UNIT or law.is_regrouping
    if is_busy or not norm(missing) > 0.5 * norm(torque):
        law.stall_nms = ZERO
        return
    law.stall_nms = add_scaled(law.stall_nms, law.period_s, missing)
    if norm(law.stall_nms) > STALL_SHARE * law.rotor_momentum_nms:
        _begin_escape(law, cluster)


@kernel
def _null_wish(law: SteeringLaw, gimbal: Gimbal) -> float:
    if law.is_regrouping:
        return gimbal.goal_rad - gimbal.angle_rad
    return law.null_gain * gimbal.volume_slope / gimbal.steering_rate_rad_s


@kernel
def _add_null_motion(law: SteeringLaw, cluster: Cluster) -> None:
    gram, torque, free = ZERO_MATRIX, ZERO, 0
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        gimbal.null_share = 0.0
        if gimbal.is_free:
            gimbal.null_share = _null_wish(law, gimbal)
            gram, free = add_outer(gram, 1.0, gimbal.column_nm), free + 1
            torque = add_scaled(torque, gimbal.null_share, gimbal.column_nm)
    if free <= 3:
        return
    # Damping leaks torque, which is only worth it to get through a singularity.
    solution, fraction = _damped_solve(law, gram, torque, law.is_regrouping), 1.0
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        if gimbal.is_free:
            gimbal.null_share -= dot(gimbal.column_nm, solution)
            headroom = 1.0 - math.copysign(1.0, gimbal.null_share) * gimbal.share
            allowed = clamp(headroom, 0.0, NULL_SHARE)
            if _is_blocked(law, gimbal, gimbal.null_share):
                return
            if fraction * abs(gimbal.null_share) > allowed:
                fraction = allowed / abs(gimbal.null_share)
    for index in range(cluster.count):
        cluster.units[index].share += fraction * cluster.units[index].null_share


@kernel
def _limit_rates(cluster: Cluster) -> None:
    """One factor for all keeps the torque's direction."""
    excess = 1.0
    for index in range(cluster.count):
        excess = max(excess, abs(cluster.units[index].share))
    for index in range(cluster.count):
        cluster.units[index].share /= excess


@kernel
def steer(law: SteeringLaw, cluster: Cluster, torque: Vector, helpers: Matrix) -> None:
    """Set each gimbal's `share`. `helpers` is the torque ellipsoid of the wheels that follow."""
    escaping = law.escaping_unit
    if escaping != NO_UNIT and _escape_is_over(law, cluster.units[escaping], torque):
        law.escaping_unit = NO_UNIT
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        gimbal.is_free = gimbal.usable and index != law.escaping_unit
        # The output axis as it will be while this command acts.
        lead = gimbal.rate_rad_s * (law.delay_s - 0.5 * law.period_s)
        output = add(scale(1.0 - 0.5 * lead * lead, gimbal.output), scale(lead, gimbal.rotor))
        gimbal.column_nm = scale(gimbal.momentum_nms * gimbal.steering_rate_rad_s, output)
    missing = _solve_within_stops(law, cluster, torque, helpers)
    _limit_rates(cluster)
    if law.is_robust:
        if law.null_gain > 0.0:
            _add_null_motion(law, cluster)
        _watch_for_stall(law, cluster, torque, missing)
