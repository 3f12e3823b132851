"""The mode manager: follows orders and the sequence, and falls back to the safe mode."""

import math
from enum import IntEnum

from astro.compiled import Record, Table, kernel, stage
from astro.vectors import add, apply, dot, norm, subtract
from fsw.authority import Authority, share_of
from fsw.goals import Goal, amend
from fsw.guidance import Guidance, Targeting
from fsw.modes import (
    Mode,
    Regime,
    has_actuators_for,
    has_estimate_for,
    is_pointing,
    needs_attitude,
)
from fsw.navigation.estimate import Estimate, Health
from telemetry.columns import label_of
from telemetry.events import EventQueue, Wording, post
from telemetry.messages import SensorFrame

_ROUNDING_S = 1e-9
# So far off target for so long, with more momentum than the rotors store, is worth a warning.
OFF_TARGET_RAD = math.radians(1.0)
OVERFULL_S = 60.0
# At this rate a vehicle on its target is only tumbling through it.
PASSING_RAD_S = math.radians(0.1)


class ModeEvent(IntEnum):
    MODE = 1
    SAFE_MODE = 2
    RESUMED = 3
    REFUSED = 4
    COASTING = 5
    ROTORS_FULL = 6


class Trouble(IntEnum):
    NONE = 0
    ACTUATORS = 1
    FAULT = 2
    ESTIMATE = 3


_TROUBLES = {
    Trouble.ACTUATORS: "too few actuators still work",
    Trouble.FAULT: "fault detection called for safety",
    Trouble.ESTIMATE: "the estimate that it needs is not valid",
}


def _name(mode: int) -> str:
    return label_of(Mode(mode).name)


def _why_safe(mode: int, trouble: float) -> str:
    return f"Safe mode in place of {_name(mode)}: {_TROUBLES[Trouble(int(trouble))]}."


WORDING: Wording = {
    ModeEvent.MODE: ("info", lambda mode, _: f"Mode {_name(mode)}."),
    ModeEvent.SAFE_MODE: ("warning", _why_safe),
    ModeEvent.RESUMED: ("info", lambda mode, _: f"Resuming {_name(mode)}."),
    ModeEvent.REFUSED: (
        "warning",
        lambda mode, _: f"Refused {_name(mode)}: {_TROUBLES[Trouble.ACTUATORS]}.",
    ),
    ModeEvent.COASTING: (
        "warning",
        lambda _, gap_s: f"No sensor frame for {gap_s:.3g} s: all commands are zero.",
    ),
    ModeEvent.ROTORS_FULL: (
        "warning",
        lambda mode, fill: (
            f"The target of {_name(mode)} may be out of reach: the vehicle's momentum is "
            f"{fill:.0%} of the rotors' nominal storage. Unload it, or fit larger rotors."
        ),
    ),
}


class Transition(Record):
    mode: int
    goal: Goal
    after_s: float
    rate_below_rad_s: float
    error_below_rad: float
    for_s: float


class Manager(Record):
    ordered_mode: int
    trouble: int
    """Why the safe mode stands in for the ordered one."""
    coast_after_s: float
    safe_after_s: float
    resume_after_s: float
    last_frame_s: float
    last_informed_s: float
    last_trouble_s: float
    coasting: int
    last_roomy_s: float
    told_full: int
    sequence_length: int
    next_step: int
    sequence: Table[Transition]
    step_began_s: float
    bounds_met_since_s: float
    targeting: Targeting
    events: EventQueue


@kernel
def order_mode(manager: Manager, mode: int, time_s: float, authority: Authority) -> bool:
    """False if the order is refused."""
    if not has_actuators_for(mode, authority):
        post(manager.events, time_s, ModeEvent.REFUSED, mode, 0.0)
        return False
    manager.ordered_mode, manager.trouble, manager.last_informed_s = mode, Trouble.NONE, time_s
    return True


@kernel
def order_goal(manager: Manager, change: Goal) -> None:
    if amend(manager.targeting.goal, change):
        manager.targeting.changes += 1


@kernel
def _step_is_due(manager: Manager, time_s: float, estimate: Estimate, guidance: Guidance) -> bool:
    step = manager.sequence[manager.next_step]
    rate = norm(estimate.rate_rad_s) if estimate.rate_valid else math.inf
    error = guidance.remaining_rad if guidance.has_target else math.inf
    if not (rate <= step.rate_below_rad_s and error <= step.error_below_rad):
        manager.bounds_met_since_s = math.inf
        return False
    manager.bounds_met_since_s = min(manager.bounds_met_since_s, time_s)
    ready_s = max(manager.bounds_met_since_s + step.for_s, manager.step_began_s + step.after_s)
    return time_s + _ROUNDING_S >= ready_s


@kernel
def _take_step(manager: Manager, time_s: float, authority: Authority) -> None:
    step = manager.sequence[manager.next_step]
    if order_mode(manager, step.mode, time_s, authority):
        order_goal(manager, step.goal)
    manager.next_step += 1
    manager.step_began_s, manager.bounds_met_since_s = time_s, math.inf


@kernel
def _watch_frames(manager: Manager, frame: SensorFrame) -> None:
    if frame.valid:
        manager.last_frame_s, manager.coasting = frame.time_s, 0
    elif not manager.coasting and frame.time_s - manager.last_frame_s > manager.coast_after_s:
        manager.coasting = 1
        gap_s = frame.time_s - manager.last_frame_s
        post(manager.events, frame.time_s, ModeEvent.COASTING, 0, gap_s)


@kernel
def _watch_safety(
    manager: Manager, time_s: float, informed: bool, health: Health, authority: Authority
) -> None:
    mode, trouble = manager.ordered_mode, Trouble.NONE
    if informed:
        manager.last_informed_s = time_s
    if not has_actuators_for(mode, authority):
        trouble = Trouble.ACTUATORS
    elif health.wants_safe_mode:
        trouble = Trouble.FAULT
    elif not informed and (
        manager.trouble or time_s - manager.last_informed_s >= manager.safe_after_s
    ):
        trouble = Trouble.ESTIMATE
    if trouble != Trouble.NONE:
        if not manager.trouble:
            post(manager.events, time_s, ModeEvent.SAFE_MODE, mode, trouble.value)
        manager.trouble, manager.last_trouble_s = trouble, time_s
    elif manager.trouble and time_s - manager.last_trouble_s >= manager.resume_after_s:
        manager.trouble = Trouble.NONE
        post(manager.events, time_s, ModeEvent.RESUMED, mode, 0.0)


@kernel
def _watch_storage(
    manager: Manager, time_s: float, estimate: Estimate, authority: Authority, guidance: Guidance
) -> None:
    """Say once, until the target is next held, why the rotors do not reach it."""
    is_turning = guidance.regime == Regime.ROTORS and guidance.has_target != 0
    is_off = guidance.remaining_rad > OFF_TARGET_RAD
    slip = subtract(estimate.rate_rad_s, manager.targeting.steady_rate_rad_s)
    if not (is_turning and (is_off or dot(slip, slip) > PASSING_RAD_S**2)):
        manager.last_roomy_s, manager.told_full = time_s, 0
    elif not manager.told_full:
        stored = add(authority.wheels.momentum_nms, authority.gyrodynes.momentum_nms)
        stored = subtract(stored, authority.stranded_momentum_nms)
        fill = share_of(authority.storage_metric, add(stored, apply(authority.inertia_kg_m2, slip)))
        if not fill > 1.0:
            manager.last_roomy_s = time_s
        elif is_off and time_s - manager.last_roomy_s >= OVERFULL_S:
            manager.told_full = 1
            post(manager.events, time_s, ModeEvent.ROTORS_FULL, guidance.mode, fill)


@kernel
def _safe_mode(mode: int, authority: Authority) -> int:
    """A momentum-biased vehicle cannot turn to the Sun without giving up its bias."""
    is_biased = mode == Mode.MAGNETIC_DAMPING and authority.torquers > 0
    return Mode.DETUMBLE if is_biased else Mode.SUN


@kernel
def _regime(mode: int, estimate: Estimate, authority: Authority) -> int:
    if mode == Mode.MANUAL:
        return Regime.ORDERS
    rotors_are_best = authority.axes >= 2 or (authority.axes == 1 and authority.torquers == 0)
    if is_pointing(mode) and estimate.rate_valid and rotors_are_best:
        return Regime.ROTORS
    return Regime.TORQUERS


@stage
def manage(
    manager: Manager,
    frame: SensorFrame,
    estimate: Estimate,
    health: Health,
    authority: Authority,
    guidance: Guidance,
) -> None:
    time_s = frame.time_s
    _watch_frames(manager, frame)
    is_sequenced = manager.next_step < manager.sequence_length and not manager.trouble
    if is_sequenced and _step_is_due(manager, time_s, estimate, guidance):
        _take_step(manager, time_s, authority)
    mode, informed = manager.ordered_mode, False
    if needs_attitude(mode):
        informed = not manager.coasting and has_estimate_for(mode, estimate)
        _watch_safety(manager, time_s, informed, health, authority)
        if manager.trouble:
            mode = _safe_mode(mode, authority)
    if mode != guidance.mode:
        guidance.mode = mode
        manager.targeting.changes += 1
        post(manager.events, time_s, ModeEvent.MODE, mode, 0.0)
    guidance.has_target = informed
    guidance.regime = Regime.COAST.value if manager.coasting else _regime(mode, estimate, authority)
    _watch_storage(manager, time_s, estimate, authority, guidance)
