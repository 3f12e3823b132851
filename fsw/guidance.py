"""Chooses the mode, and the attitude that it should hold."""

import math
from enum import IntEnum
from typing import Annotated

from astro.compiled import Quaternion, Record, Table, Vector, kernel, stage
from astro.orbits import orbit_frame, orbit_frame_rate
from astro.quaternions import multiply, turn_between, unrotate
from astro.vectors import ZERO, dot, norm, scale
from fsw.modes import Mode, mode_named
from fsw.navigation.estimate import Estimate
from fsw.settings import FlightSettings
from telemetry.columns import label_of
from telemetry.events import EventQueue, Wording, post
from telemetry.messages import SensorFrame


class Guidance(Record):
    mode: Annotated[int, Mode]
    has_target: int
    target_q: Quaternion
    """In the GCRF."""
    target_rate_rad_s: Vector
    target_acceleration_rad_s2: Vector
    """Both in the vehicle's body axes."""
    error_rad: Vector
    """The rotation vector from the target to the estimated attitude."""


class Transition(Record):
    mode: int
    has_target: int
    target: Quaternion
    after_s: float
    rate_below_rad_s: float
    error_below_rad: float
    for_s: float


class Manager(Record):
    target: Quaternion
    """Relative to the mode's own frame."""
    requested_mode: int
    sequence_length: int
    next_step: int
    sequence: Table[Transition]
    step_began_s: float
    bounds_met_since_s: float
    events: EventQueue


class ModeEvent(IntEnum):
    MODE = 1


WORDING: Wording = {ModeEvent.MODE: ("info", lambda mode, _: f"Mode {label_of(Mode(mode).name)}.")}
_ROUNDING_S = 1e-9


@kernel
def _follow_sequence(manager: Manager, time_s: float, rate: Vector, guidance: Guidance) -> None:
    step = manager.sequence[manager.next_step]
    error = norm(guidance.error_rad) if guidance.has_target else math.tau
    if not (norm(rate) < step.rate_below_rad_s and error < step.error_below_rad):
        manager.bounds_met_since_s = math.inf
        return
    manager.bounds_met_since_s = min(manager.bounds_met_since_s, time_s)
    ready_s = max(manager.bounds_met_since_s + step.for_s, manager.step_began_s + step.after_s)
    if time_s + _ROUNDING_S >= ready_s:
        manager.requested_mode = step.mode
        if step.has_target:
            manager.target = step.target
        manager.next_step += 1
        manager.step_began_s, manager.bounds_met_since_s = time_s, math.inf


@kernel
def _aim(target: Quaternion, estimate: Estimate, guidance: Guidance) -> None:
    rate, acceleration = ZERO, ZERO
    guidance.has_target = guidance.mode >= Mode.MAGNETIC_DAMPING
    if guidance.mode == Mode.NADIR or guidance.mode == Mode.MAGNETIC_DAMPING:
        position, velocity = estimate.position_m, estimate.velocity_m_s
        target = multiply(orbit_frame(position, velocity), target)
        rate = unrotate(estimate.q, orbit_frame_rate(position, velocity))
        acceleration = scale(-2.0 * dot(position, velocity) / dot(position, position), rate)
    guidance.target_q = target
    guidance.target_rate_rad_s, guidance.target_acceleration_rad_s2 = rate, acceleration
    guidance.error_rad = turn_between(target, estimate.q) if guidance.has_target else ZERO


@stage
def guide(manager: Manager, frame: SensorFrame, estimate: Estimate, guidance: Guidance) -> None:
    if manager.next_step < manager.sequence_length:
        _follow_sequence(manager, frame.time_s, estimate.rate_rad_s, guidance)
    if manager.requested_mode != guidance.mode:
        guidance.mode = manager.requested_mode
        post(manager.events, frame.time_s, ModeEvent.MODE, guidance.mode, 0.0)
    _aim(manager.target, estimate, guidance)


def build_manager(settings: FlightSettings) -> Manager:
    manager = Manager(
        target=settings.target_quaternion,
        requested_mode=mode_named(settings.mode),
        sequence_length=len(settings.sequence),
        sequence=Table.of(Transition, len(settings.sequence)),
        bounds_met_since_s=math.inf,
    )
    for transition, step in zip(manager.sequence, settings.sequence, strict=True):
        transition.take(step, "after_s", "for_s").mode = mode_named(step.mode)
        transition.rate_below_rad_s = step.rate_below_rad_s or math.inf
        transition.error_below_rad = step.error_below_rad or math.inf
        if step.target_quaternion is not None:
            transition.has_target, transition.target = True, step.target_quaternion
    return manager
