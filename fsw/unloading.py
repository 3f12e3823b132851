"""Sheds the momentum that builds up in the rotors, and predicts when that is next due."""

import math
from enum import IntEnum

from astro.compiled import Record, Vector, kernel, stage
from astro.constants import DAY_S
from astro.quaternions import rotate, unrotate
from astro.vectors import ZERO, add, apply, blend, dot, is_finite, scale, subtract
from fsw.authority import Authority, share_of
from fsw.demand import Demand
from fsw.guidance import Guidance, Targeting
from fsw.magnetic import dipole_for, orbit_rate
from fsw.modes import Regime
from fsw.navigation.estimate import Estimate
from telemetry.events import EventQueue, Wording, post
from telemetry.messages import SensorFrame

# The share of the rotors' torque that cancelling the unloading torque may take.
UNLOADING_SHARE = 0.3
# In orbit rates. The field must turn before the part along it can be reached, so more gains little.
MAGNETIC_GAIN = 6.0
FURTHEST_PREDICTION_S = 30 * DAY_S


class UnloadingEvent(IntEnum):
    UNLOADING_BEGAN = 1
    UNLOADING_ENDED = 2


_MEANS = ("Torquers", "Thrusters")
WORDING: Wording = {
    UnloadingEvent.UNLOADING_BEGAN: (
        "info",
        lambda means, fill: f"{_MEANS[means]} began unloading, with the rotors {fill:.0%} full.",
    ),
    UnloadingEvent.UNLOADING_ENDED: (
        "info",
        lambda means, fill: f"{_MEANS[means]} ended unloading, with the rotors {fill:.0%} full.",
    ),
}


class Unloading(Record):
    """The `unloading` topic."""

    excess_momentum_nms: Vector
    """What the rotors hold beyond their bias, leaving out any slew. In body axes."""
    fill_fraction: float
    by_torquers: int
    by_thrusters: int
    time_to_next_s: float
    """Zero during an unloading."""


class Unloader(Record):
    period_s: float
    time_s: float
    bias_nms: Vector
    start_fraction: float
    thruster_start_fraction: float
    stop_fraction: float
    has_thrusters: int
    status: Unloading
    watched_s: float
    previous_momentum_nms: Vector
    mean_torque_nm: Vector
    """Both in the GCRF."""
    events: EventQueue


@kernel
def _switch(unloader: Unloader, means: int, was_on: int, able: bool, start: float) -> bool:
    fill = unloader.status.fill_fraction
    is_on = able and fill > (min(unloader.stop_fraction, start) if was_on else start)
    if is_on and not was_on:
        post(unloader.events, unloader.time_s, UnloadingEvent.UNLOADING_BEGAN, means, fill)
    elif was_on and not is_on:
        post(unloader.events, unloader.time_s, UnloadingEvent.UNLOADING_ENDED, means, fill)
    return is_on


@kernel
def _watch_growth(unloader: Unloader, estimate: Estimate, momentum: Vector) -> None:
    """Average the outside torque since the last unloading, over about two orbits at most."""
    inertial = rotate(estimate.q, momentum)
    if unloader.watched_s > 0.0:
        torque = scale(1.0 / unloader.period_s, subtract(inertial, unloader.previous_momentum_nms))
        window_s = min(unloader.watched_s, 2.0 * math.tau / orbit_rate(estimate))
        mean = blend(unloader.mean_torque_nm, torque, unloader.period_s / window_s)
        unloader.mean_torque_nm = mean if is_finite(mean) else ZERO
    unloader.previous_momentum_nms = inertial
    unloader.watched_s += unloader.period_s


@kernel
def _time_to_fill(status: Unloading, authority: Authority, torque: Vector, full: float) -> float:
    """When excess + torque t reaches the share `full` of the storage."""
    metric = authority.storage_metric
    growth = dot(torque, apply(metric, torque))
    along = dot(status.excess_momentum_nms, apply(metric, torque))
    room = max(0.0, full**2 - status.fill_fraction**2)
    time_s = (math.sqrt(along**2 + growth * room) - along) / growth
    return time_s if time_s < FURTHEST_PREDICTION_S else FURTHEST_PREDICTION_S


@stage
def keep_time(unloader: Unloader, frame: SensorFrame) -> None:
    unloader.time_s = frame.time_s


@stage
def unload(
    unloader: Unloader,
    estimate: Estimate,
    targeting: Targeting,
    guidance: Guidance,
    authority: Authority,
    demand: Demand,
) -> None:
    """It goes by the whole vehicle's momentum, which no slew changes."""
    status, inertia = unloader.status, authority.inertia_kg_m2
    momentum = add(apply(inertia, estimate.rate_rad_s), demand.stored_momentum_nms)
    kept = add(apply(inertia, targeting.steady_rate_rad_s), unloader.bias_nms)
    kept = add(kept, authority.stranded_momentum_nms)
    status.excess_momentum_nms = excess = subtract(momentum, kept)
    status.fill_fraction = share_of(authority.storage_metric, excess)
    pointing = guidance.regime == Regime.ROTORS
    has_torquers, has_thrusters = authority.torquers > 0, unloader.has_thrusters != 0
    # With an axis lost, any momentum about it turns the body.
    start = unloader.start_fraction if authority.axes == 3 else 0.0
    late_start = unloader.thruster_start_fraction
    status.by_torquers = _switch(unloader, 0, status.by_torquers, pointing and has_torquers, start)
    status.by_thrusters = _switch(
        unloader, 1, status.by_thrusters, pointing and has_thrusters, late_start
    )
    if status.by_torquers:
        gain = MAGNETIC_GAIN * orbit_rate(estimate)
        gain = min(gain, UNLOADING_SHARE / share_of(authority.torque_metric, excess))
        demand.dipole_a_m2 = add(demand.dipole_a_m2, dipole_for(scale(-gain, excess), estimate))
    if status.by_torquers or status.by_thrusters:
        status.time_to_next_s = unloader.watched_s = 0.0
    elif pointing and estimate.attitude_valid:
        _watch_growth(unloader, estimate, momentum)
        torque = unrotate(estimate.q, unloader.mean_torque_nm)
        full = start if has_torquers else late_start
        status.time_to_next_s = _time_to_fill(status, authority, torque, full)
    else:
        status.time_to_next_s, unloader.watched_s = FURTHEST_PREDICTION_S, 0.0
