"""Planned slews: a turn about one axis, on a profile that input shaping may smooth further."""

import math
from enum import IntEnum

from astro.compiled import Record, Table, Vector, kernel, stage
from astro.quaternions import conjugate, from_rotation_vector, multiply, rotation_vector, unrotate
from astro.vectors import ZERO, add, add_scaled, apply, cross, norm, scale, subtract, unit
from fsw.authority import Authority
from fsw.demand import Demand
from fsw.guidance import Guidance, Targeting
from fsw.modes import Mode, Regime
from fsw.navigation.estimate import Estimate
from fsw.pointing import SlewLimits, acceleration_limit, rate_limit

# The share of the rotors' torque that a profile plans on. The rest is the feedback's.
PLANNED_SHARE = 0.7
# A slew begins once the rate relative to the target is this share of the slew's own.
AT_REST_SHARE = 0.1
MAX_SHAPED_MODES = 4


class Phase(IntEnum):
    STOPPING = 0
    TURNING = 1
    HOLDING = 2


class Impulse(Record):
    delay_s: float
    weight: float


class Profile(Record):
    """From rest to rest: speed up for `ramp_s`, coast, and slow down likewise."""

    is_smooth: int
    shortest_ramp_s: float
    angle_rad: float
    peak_rate_rad_s: float
    ramp_s: float
    duration_s: float


class Slew(Record):
    period_s: float
    lead_s: float
    """How long a torque takes to reach the body, and the news of it to come back."""
    limits: SlewLimits
    impulse_count: int
    impulses: Table[Impulse]
    shaping_s: float
    changes: int
    phase: int
    elapsed_s: float
    axis: Vector
    profile: Profile


@kernel
def plan_profile(profile: Profile, angle: float, max_rate: float, max_acceleration: float) -> None:
    """The quickest that the limits allow. A smooth ramp averages half its peak acceleration."""
    mean = 0.5 * max_acceleration if profile.is_smooth else max_acceleration
    rate = min(max_rate, math.sqrt(mean * angle), angle / profile.shortest_ramp_s)
    profile.angle_rad, profile.peak_rate_rad_s = angle, rate
    profile.ramp_s = max(rate / mean, profile.shortest_ramp_s)
    profile.duration_s = profile.ramp_s + angle / rate if rate > 0.0 else 0.0


@kernel
def _speeding_up(profile: Profile, time_s: float) -> tuple[float, float]:
    ramp_s, peak = profile.ramp_s, profile.peak_rate_rad_s
    if time_s <= 0.0:
        return 0.0, 0.0
    if time_s >= ramp_s:
        return peak * (time_s - 0.5 * ramp_s), peak
    angle, rate = 0.5 * time_s * time_s, time_s
    if profile.is_smooth:  # The acceleration is a raised cosine.
        pace = math.tau / ramp_s
        angle += (math.cos(pace * time_s) - 1.0) / pace**2
        rate -= math.sin(pace * time_s) / pace
    return angle * peak / ramp_s, rate * peak / ramp_s


@kernel
def follow_profile(profile: Profile, time_s: float) -> tuple[float, float]:
    """The angle turned, and the rate."""
    if time_s <= 0.5 * profile.duration_s:
        return _speeding_up(profile, time_s)
    to_go, rate = _speeding_up(profile, profile.duration_s - time_s)
    return profile.angle_rad - to_go, rate


@kernel
def _shaped(slew: Slew, time_s: float) -> tuple[float, float]:
    angle = rate = 0.0
    for index in range(slew.impulse_count):
        impulse = slew.impulses[index]
        part_angle, part_rate = follow_profile(slew.profile, time_s - impulse.delay_s)
        angle, rate = angle + impulse.weight * part_angle, rate + impulse.weight * part_rate
    return angle, rate


@kernel
def _begin_when_still(
    slew: Slew, estimate: Estimate, guidance: Guidance, authority: Authority, stored: Vector
) -> None:
    relative = subtract(estimate.rate_rad_s, guidance.target_rate_rad_s)
    spare = add(stored, apply(authority.inertia_kg_m2, relative))
    angle, axis = norm(guidance.error_rad), scale(-1.0, unit(guidance.error_rad))
    if angle == 0.0:
        slew.phase = Phase.HOLDING
        return
    max_rate = rate_limit(slew.limits, authority, axis, spare)
    if norm(relative) < AT_REST_SHARE * max_rate:
        max_acceleration = acceleration_limit(slew.limits, authority, axis, PLANNED_SHARE)
        plan_profile(slew.profile, angle, max_rate, max_acceleration)
        slew.phase, slew.axis, slew.elapsed_s = Phase.TURNING, axis, 0.0


@kernel
def _turn(slew: Slew, guidance: Guidance) -> None:
    """The reference is the target, turned back by the angle still to go."""
    time_s, period_s = slew.elapsed_s, slew.period_s
    slew.elapsed_s += period_s
    if not time_s - slew.lead_s < slew.profile.duration_s + slew.shaping_s:
        slew.phase = Phase.HOLDING
        return
    turned, rate = _shaped(slew, time_s - slew.lead_s)
    acceleration = (_shaped(slew, time_s + period_s)[1] - _shaped(slew, time_s)[1]) / period_s
    reference = from_rotation_vector(scale(turned - slew.profile.angle_rad, slew.axis))
    astray = multiply(conjugate(reference), from_rotation_vector(guidance.error_rad))
    axis, carried = unrotate(astray, slew.axis), guidance.target_rate_rad_s
    guidance.error_rad = rotation_vector(astray)
    guidance.target_rate_rad_s = add_scaled(carried, rate, axis)
    following = add_scaled(guidance.target_acceleration_rad_s2, rate, cross(carried, axis))
    guidance.target_acceleration_rad_s2 = add_scaled(following, acceleration, axis)


@stage
def shape_slew(
    slew: Slew,
    estimate: Estimate,
    targeting: Targeting,
    authority: Authority,
    demand: Demand,
    guidance: Guidance,
) -> None:
    """Modes that point only one axis are left to the feedback law."""
    is_whole = guidance.mode != Mode.SUN and guidance.mode != Mode.SPIN
    can_slew = is_whole and guidance.has_target and guidance.regime == Regime.ROTORS
    if slew.changes != targeting.changes or not can_slew:
        slew.changes, slew.phase = targeting.changes, Phase.STOPPING
    if not can_slew:
        return
    if slew.phase == Phase.STOPPING:
        _begin_when_still(slew, estimate, guidance, authority, demand.stored_momentum_nms)
    if slew.phase == Phase.STOPPING:
        guidance.error_rad = ZERO
    elif slew.phase == Phase.TURNING:
        _turn(slew, guidance)
