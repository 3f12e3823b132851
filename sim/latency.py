"""Carries the flight software's command to the actuators, a whole number of cycles late."""

from astro.compiled import Record, Table, stage
from sim.plant import Plant
from telemetry.messages import ActuatorCommand
from telemetry.schedule import Phase, Schedule


class DelayLine(Record):
    length: int
    next: int
    commands: Table[ActuatorCommand]


@stage
def deliver_command(line: DelayLine, command: ActuatorCommand, plant: Plant) -> None:
    if line.length == 0:
        plant.command = command
        return
    plant.command = line.commands[line.next]
    line.commands[line.next] = command
    line.next = (line.next + 1) % line.length


def install_delivery(
    schedule: Schedule, command: ActuatorCommand, plant: Plant, latency_cycles: int
) -> None:
    line = DelayLine(length=latency_cycles, commands=Table.of(ActuatorCommand, latency_cycles))
    schedule.add(Phase.ACTUATE, deliver_command.bind(line, command, plant))
