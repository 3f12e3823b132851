"""The first and last steps of navigation: the frame's arrival, and the power switches."""

from astro.compiled import Array, Record, kernel, stage
from fsw.navigation.estimate import Health
from fsw.navigation.findings import Finding, Findings
from telemetry.devices import GYRODYNES, MAGNETORQUERS, THRUSTERS, WHEELS
from telemetry.events import post
from telemetry.messages import ActuatorCommand, SensorFrame

_LIMITS = WHEELS.limit, GYRODYNES.limit, MAGNETORQUERS.limit, THRUSTERS.limit


class Arrivals(Record):
    timeout_s: float
    lost: int
    """Frames lost in the present spell of trouble."""
    arrived_s: float
    missed_s: float


class Switches(Record):
    changes: int
    wheels: int
    gyrodynes: int
    magnetorquers: int
    thrusters: int


@stage
def receive_frame(
    arrivals: Arrivals, findings: Findings, frame: SensorFrame, health: Health
) -> None:
    time_s = frame.time_s if frame.time_s > findings.time_s else findings.time_s
    findings.time_s, findings.elapsed_s = time_s, time_s - findings.time_s
    if frame.valid:
        arrivals.arrived_s = time_s
        if arrivals.lost and time_s - arrivals.missed_s > arrivals.timeout_s:
            post(findings.events, time_s, Finding.FRAMES_BACK, 0, float(arrivals.lost))
            arrivals.lost = 0
        if time_s - arrivals.missed_s > findings.confirm_s or not arrivals.lost:
            health.wants_safe_mode = 0
    elif findings.enabled:
        if not arrivals.lost:
            post(findings.events, time_s, Finding.FRAMES_MISSING, 0, 0.0)
        arrivals.lost, arrivals.missed_s = arrivals.lost + 1, time_s
        if time_s - arrivals.arrived_s > arrivals.timeout_s:
            health.wants_safe_mode = 1


@kernel
def _mask(flags: Array[int], count: int) -> int:
    mask = 0
    for index in range(count):
        mask |= flags[index] << index
    return mask


@stage
def switch_power(switches: Switches, health: Health, command: ActuatorCommand) -> None:
    if switches.changes != health.changes:
        switches.changes = health.changes
        switches.wheels = _mask(health.wheel_failed, _LIMITS[0])
        switches.gyrodynes = _mask(health.gyrodyne_failed, _LIMITS[1])
        switches.magnetorquers = _mask(health.magnetorquer_failed, _LIMITS[2])
        switches.thrusters = _mask(health.thruster_failed, _LIMITS[3])
    command.wheel_off, command.gyrodyne_off = switches.wheels, switches.gyrodynes
    command.magnetorquer_off, command.thruster_off = switches.magnetorquers, switches.thrusters
