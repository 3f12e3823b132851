"""Wires a scenario's layers into one schedule."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from fsw.bus import Bus
from fsw.install import FlightSoftware
from gyrodyne.algorithms.loading import NO_CODE, UserCode
from gyrodyne.algorithms.steps import UserSoftware, UserSteps
from gyrodyne.earth_frame import install_earth_frame
from gyrodyne.estimation import install_estimation
from gyrodyne.peaks import install_peaks
from gyrodyne.requirements import install_requirements
from gyrodyne.scoring import install_scoring
from gyrodyne.settings import ScenarioSettings
from gyrodyne.true_target import install_true_target
from gyrodyne.uplink import Uplink
from sim.faults import install_faults
from sim.install import install_plant
from sim.plant import Plant
from sim.sensors import install_sensors
from sim.thrusters import install_thrusters
from sim.truth import Truth
from telemetry.messages import ActuatorCommand, SensorFrame
from telemetry.schedule import Schedule

if TYPE_CHECKING:
    from hil.plant_end import PlantEnd

Software = FlightSoftware | UserSoftware


@dataclass(frozen=True)
class Simulation:
    schedule: Schedule
    plant: Plant
    truth: Truth
    software: Software
    uplink: Uplink


def new_schedule(settings: ScenarioSettings) -> Schedule:
    run = settings.run
    schedule = Schedule(run.control_hz, run.cycles, run.log_every)
    schedule.devices = settings.devices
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
    install_earth_frame(schedule, settings, plant)
    install_sensors(schedule, plant, bus.frame, settings.sensors, settings.run.seed)
    install_faults(schedule, plant, bus.frame, settings.faults, settings.run.seed)
    install_thrusters(schedule, settings.thrusters, settings.propellant, plant)
    return plant, truth


def add_software(
    schedule: Schedule, settings: ScenarioSettings, bus: Bus, code: UserCode = NO_CODE
) -> Software:
    """Our flight software, with the user's own algorithms in place of any part or all of it."""
    own = UserSteps(schedule, settings, bus, code)
    software: Software | None = own.add_flight_software()
    if software is None:
        software = FlightSoftware(
            schedule, settings.fsw, bus, estimator=own.estimator(), controller=own.controller()
        )
    own.add_guard()
    return software


def assemble(
    settings: ScenarioSettings,
    code: UserCode = NO_CODE,
    remote: "PlantEnd | None" = None,
    arm: bool = False,
    paced: bool = False,
) -> Simulation:
    """The plant and the flight software, which runs in this process unless it is `remote`."""
    code.require_permission(settings.algorithms)
    schedule = new_schedule(settings)
    schedule.paced = paced
    bus = new_bus(schedule, settings)
    plant, truth = add_plant(schedule, settings, bus)
    install = partial(add_software, settings=settings, bus=bus, code=code)
    software = install(schedule) if remote is None else remote.mirror(schedule, install)
    add_disturbance(schedule, settings, bus, plant, code)
    target = software.guidance
    if isinstance(software, FlightSoftware):
        target = install_true_target(schedule, plant, truth, software.goal, target)
    install_scoring(schedule, truth, target)
    estimates = settings.sensors is not None or settings.faults or settings.algorithms.estimator
    if estimates and not settings.algorithms.flight_software:
        install_estimation(schedule, truth, bus.estimate)
    install_peaks(schedule, plant)
    install_requirements(schedule, settings.requirements)
    uplink = Uplink(schedule, software.receive if remote is None else remote.forward)
    uplink.plan(settings.commands)
    if settings.boards:  # Last, since it opens ports, and sends the command as others left it.
        from hil.boards.install import install_boards

        install_boards(schedule, settings, plant, arm)
    return Simulation(schedule, plant, truth, software, uplink)


def add_disturbance(
    schedule: Schedule, settings: ScenarioSettings, bus: Bus, plant: Plant, code: UserCode
) -> None:
    own = UserSteps(schedule, settings, bus, code)
    own.add_disturbance(plant)
    own.add_guard()
