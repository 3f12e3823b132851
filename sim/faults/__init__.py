"""Makes devices fail as `[[faults]]` says. Nothing tells the flight software."""

from collections.abc import Sequence

from sim.faults.actuators import ActuatorFault, new_actuator_fault, spoil_command
from sim.faults.sensors import (
    FrameLoss,
    SensorFault,
    lose_frame,
    new_frame_loss,
    new_sensor_faults,
    spoil_reading,
)
from sim.plant import Plant
from sim.sensors.noise import Stream
from sim.settings.faults import FaultSettings
from telemetry.events import Event
from telemetry.messages import SensorFrame
from telemetry.schedule import NEVER, Phase, Schedule, first_cycle_at

Fault = SensorFault | ActuatorFault | FrameLoss


def install_faults(
    schedule: Schedule, plant: Plant, frame: SensorFrame, faults: list[FaultSettings], seed: int
) -> None:
    """Call it after the plant and its sensors are installed."""
    clock = schedule.clock
    # Frames are lost last, so that no other fault writes into a blank one.
    for index, settings in sorted(enumerate(faults), key=lambda pair: pair[1].device == "frames"):
        if settings.device == "frames":
            loss = new_frame_loss(schedule, frame, settings, Stream(seed, "frames", index))
            schedule.add(Phase.SENSE, lose_frame.bind(loss))
            _time(schedule, settings, [loss])
        elif settings.is_sensor:
            parts = new_sensor_faults(frame, settings)
            for part in parts:
                schedule.add(Phase.SENSE, spoil_reading.bind(part))
            _time(schedule, settings, parts)
        else:
            fault = new_actuator_fault(plant, clock, settings)
            schedule.add(Phase.ACTUATE, spoil_command.bind(fault, plant, clock))
            _time(schedule, settings, [fault])


def _time(schedule: Schedule, settings: FaultSettings, parts: Sequence[Fault]) -> None:
    clock = schedule.clock
    end_s = (clock.last_cycle + 1) * clock.period_s
    first = first_cycle_at(min(settings.at_s, end_s), clock.control_hz)
    until_s = min(settings.at_s + (settings.duration_s or end_s), end_s)
    after = max(first + 1, first_cycle_at(until_s, clock.control_hz))
    name = "frames" if settings.device == "frames" else f"{settings.device} {settings.number}"
    data = {"device": settings.device, "number": settings.number, "fault": settings.kind}

    def switch(cycle: int) -> int:
        if cycle < first:
            return first
        is_active = cycle < after
        for part in parts:
            part.active = is_active
        kind, verb = ("fault-begins", "begins") if is_active else ("fault-ends", "ends")
        text = f"Injected fault {verb}: {name}, {settings.kind}."
        schedule.report(Event(clock.time_s, "plant", kind, text, data=data))
        return after if is_active else NEVER

    schedule.chores.append(switch)
