"""Wires a scenario's layers into one schedule."""

from dataclasses import dataclass

from fsw.bus import Bus
from fsw.install import FlightSoftware
from gyrodyne.scoring import install_scoring
from gyrodyne.settings import ScenarioSettings
from gyrodyne.uplink import Uplink
from sim.install import install_plant, plant_counts
from sim.plant import Plant
from sim.sensors import install_sensors, sensor_counts
from sim.truth import Truth
from telemetry.messages import ActuatorCommand, SensorFrame
from telemetry.schedule import Schedule


@dataclass(frozen=True)
class Simulation:
    schedule: Schedule
    plant: Plant
    truth: Truth
    software: FlightSoftware
    uplink: Uplink


def new_schedule(settings: ScenarioSettings) -> Schedule:
    run = settings.run
    schedule = Schedule(run.control_hz, run.cycles, run.log_every)
    schedule.devices = plant_counts(settings) | sensor_counts()
    return schedule


def new_bus(schedule: Schedule, settings: ScenarioSettings) -> Bus:
    """The two messages, logged in every cycle if the run is to be replayable."""
    period_s = schedule.clock.period_s
    bus = Bus(
        SensorFrame(),
        ActuatorCommand(),
        epoch=settings.epoch,
        period_s=period_s,
        latency_s=settings.run.latency_cycles * period_s,
    )
    if settings.run.replayable:
        schedule.log("sensors", bus.frame, every=1)
    schedule.log("commands", bus.command, every=1 if settings.run.replayable else None)
    return bus


def add_plant(schedule: Schedule, settings: ScenarioSettings, bus: Bus) -> tuple[Plant, Truth]:
    plant, truth = install_plant(
        schedule,
        settings,
        bus.command,
        epoch=settings.epoch,
        latency_cycles=settings.run.latency_cycles,
        max_step_s=settings.run.max_step_s,
    )
    install_sensors(schedule, plant, bus.frame)
    return plant, truth


def assemble(settings: ScenarioSettings) -> Simulation:
    """Plant and flight software in one process."""
    schedule = new_schedule(settings)
    bus = new_bus(schedule, settings)
    plant, truth = add_plant(schedule, settings, bus)
    software = FlightSoftware(schedule, settings.fsw, bus)
    install_scoring(schedule, truth, software.guidance)
    uplink = Uplink(schedule, software.receive)
    uplink.plan(settings.commands)
    return Simulation(schedule, plant, truth, software, uplink)
