"""Works out the attitude and rate that the present mode should hold."""

import math
from typing import Annotated

from astro.compiled import Quaternion, Record, Vector, kernel, stage
from astro.onboard_earth import OnboardEarth, believed_inertial_state
from astro.orbits import orbit_frame, orbit_frame_rate
from astro.quaternions import from_rotation_vector, multiply, rotate, turn_between, unrotate
from astro.vectors import ZERO, add, apply, clamp, dot, norm, scale
from fsw.authority import Authority, share_of
from fsw.demand import Demand
from fsw.goals import Goal
from fsw.modes import Mode, Regime, follows_orbit
from fsw.navigation.estimate import Estimate
from fsw.sun import SunMemory, search_axis, track_sun
from fsw.targets import sight_motion, turn_onto
from telemetry.messages import SensorFrame

SEARCH_RATE_RAD_S = math.radians(1.0)
# Shares of the rotors' storage that a search and a spin may take.
SEARCH_SHARE = 0.4
SPIN_SHARE = 0.8


class Guidance(Record):
    mode: Annotated[int, Mode]
    regime: Annotated[int, Regime]
    has_target: int
    target_q: Quaternion
    """In the GCRF. It is where a slew ends."""
    remaining_rad: float
    """The estimated angle to it."""
    error_rad: Vector
    """The rotation vector to the estimated attitude from the target, or from a slew's profile."""
    target_rate_rad_s: Vector
    target_acceleration_rad_s2: Vector
    """Of the same reference, in the vehicle's body axes."""


class Targeting(Record):
    goal: Goal
    changes: int
    """Counts new modes and targets, each of which begins a slew."""
    sun: SunMemory
    steady_rate_rad_s: Vector
    """The body's rate in the long run, whose momentum is not to be unloaded."""
    earth: OnboardEarth


@kernel
def _point_axis(axis: Vector, direction: Vector, q: Quaternion, guidance: Guidance) -> None:
    turn = turn_onto(axis, direction)
    guidance.error_rad = scale(-1.0, turn)
    guidance.target_q = multiply(q, from_rotation_vector(turn))


@kernel
def _aim_at_sun(
    targeting: Targeting, estimate: Estimate, authority: Authority, guidance: Guidance
) -> None:
    sun = targeting.sun
    guidance.has_target = sun.known
    if sun.known:
        _point_axis(targeting.goal.sun_axis, sun.direction, estimate.q, guidance)
    elif guidance.regime == Regime.ROTORS:
        axis = search_axis(sun)
        per_rate = share_of(authority.storage_metric, apply(authority.inertia_kg_m2, axis))
        rate = min(SEARCH_RATE_RAD_S, SEARCH_SHARE / per_rate)
        guidance.target_rate_rad_s = scale(rate, axis)
        sun.searched_rad += rate * sun.period_s


@kernel
def _aim_spin(
    targeting: Targeting, estimate: Estimate, authority: Authority, stored: Vector, out: Guidance
) -> None:
    """A spin that the rotors cannot take up at once grows as they are unloaded."""
    goal, inertia, metric = targeting.goal, authority.inertia_kg_m2, authority.storage_metric
    direction = unrotate(estimate.q, rotate(goal.q, goal.spin_axis))
    _point_axis(goal.spin_axis, direction, estimate.q, out)
    per_rate, momentum = apply(inertia, direction), add(apply(inertia, estimate.rate_rad_s), stored)
    share = share_of(metric, per_rate)
    free_rate, room = dot(momentum, apply(metric, per_rate)) / share**2, SPIN_SHARE / share
    rate = clamp(goal.spin_rate_rad_s, free_rate - room, free_rate + room)
    out.target_rate_rad_s = scale(rate, direction)
    targeting.steady_rate_rad_s = scale(goal.spin_rate_rad_s, direction)


@kernel
def _aim_from_orbit(
    targeting: Targeting, time_s: float, estimate: Estimate, guidance: Guidance
) -> None:
    position, velocity = estimate.position_m, estimate.velocity_m_s
    rate = orbit_frame_rate(position, velocity)
    targeting.steady_rate_rad_s = unrotate(estimate.q, rate)
    if guidance.mode == Mode.GROUND_TARGET:
        site, moving = believed_inertial_state(targeting.earth, time_s, targeting.goal.site_m, ZERO)
        frame, rate, acceleration = sight_motion(position, velocity, site, moving)
    else:
        frame = orbit_frame(position, velocity)
        acceleration = scale(-2.0 * dot(position, velocity) / dot(position, position), rate)
    guidance.target_q = multiply(frame, targeting.goal.q)
    guidance.target_rate_rad_s = unrotate(estimate.q, rate)
    guidance.target_acceleration_rad_s2 = unrotate(estimate.q, acceleration)


@stage
def guide(
    targeting: Targeting,
    frame: SensorFrame,
    estimate: Estimate,
    authority: Authority,
    demand: Demand,
    guidance: Guidance,
) -> None:
    """With no target the error and the rate stay zero, so that the pointing law stops the body."""
    track_sun(targeting.sun, estimate)
    guidance.error_rad = guidance.target_rate_rad_s = guidance.target_acceleration_rad_s2 = ZERO
    targeting.steady_rate_rad_s = ZERO
    if guidance.mode == Mode.SUN:
        _aim_at_sun(targeting, estimate, authority, guidance)
    elif guidance.has_target and guidance.mode == Mode.SPIN:
        _aim_spin(targeting, estimate, authority, demand.stored_momentum_nms, guidance)
    elif guidance.has_target:
        guidance.target_q = targeting.goal.q
        if follows_orbit(guidance.mode):
            _aim_from_orbit(targeting, frame.time_s, estimate, guidance)
        guidance.error_rad = turn_between(guidance.target_q, estimate.q)
    guidance.remaining_rad = norm(guidance.error_rad)
