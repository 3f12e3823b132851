"""Puts navigation on a schedule."""

import math

from fsw.bus import Bus
from fsw.navigation.actuator_setup import build_actuators
from fsw.navigation.actuators import check_actuators, read_actuators
from fsw.navigation.attitude import correct_attitude
from fsw.navigation.covariance import Blocks
from fsw.navigation.direct import Fitted, believe_sensors
from fsw.navigation.dynamics import build_dynamics
from fsw.navigation.ephemeris import build_ephemeris, follow_orbit
from fsw.navigation.findings import WORDING, Findings
from fsw.navigation.frames import Arrivals, Switches, receive_frame, switch_power
from fsw.navigation.mekf import Filter, set_up_filter
from fsw.navigation.publication import publish
from fsw.navigation.rates import build_rates, choose_first_source, propagate_attitude
from fsw.navigation.samples import build_references, collect_samples
from fsw.navigation.sensors import KnownSensors, ideal_sensors
from fsw.navigation.thrusters import build_thrusters, check_thrusters, expect_thrust
from fsw.settings import FlightSettings
from telemetry.events import EventSource
from telemetry.schedule import Action, Phase, Schedule


def install_navigation(
    schedule: Schedule, settings: FlightSettings, bus: Bus, estimator: Action | None = None
) -> None:
    """`estimator`, if given, runs last and may overwrite any part of `bus.estimate`."""
    vehicle = settings.vehicle
    if vehicle.sensors is None and not settings.fault_detection.enabled:
        fitted = Fitted(wheels=len(vehicle.wheels), gyrodynes=len(vehicle.gyrodynes))
        steps: list[Action] = [believe_sensors.bind(fitted, bus.frame, bus.estimate)]
    else:
        steps = _navigate(schedule, settings, vehicle.sensors or ideal_sensors(), bus)
    for step in steps if estimator is None else [*steps, estimator]:
        schedule.add(Phase.THINK, step)
    schedule.log("estimate", bus.estimate)


def _navigate(
    schedule: Schedule, settings: FlightSettings, sensors: KnownSensors, bus: Bus
) -> list[Action]:
    frame, estimate, health, period_s = bus.frame, bus.estimate, bus.health, bus.period_s
    detection = settings.fault_detection
    findings = Findings(enabled=detection.enabled is not False)
    findings.take(detection, "confirm_s", "readmit_s").take(settings.navigation, "gate_sigma")
    schedule.sources.append(EventSource("navigation", findings.events, WORDING))
    dynamics, actuators = build_dynamics(settings.vehicle), build_actuators(settings, sensors, bus)
    sky = build_ephemeris(schedule, settings, sensors, bus)

    mekf, blocks = Filter(), Blocks()
    rates = build_rates(mekf, blocks, settings, sensors, dynamics, period_s)
    references = build_references(blocks, settings.navigation, sensors, period_s)
    blocks.fill(mekf.errors)
    # A clean sample of the field, which starting needs, may be a few seconds old.
    oldest_s = 4 * max([0.5, *(sensor.watch.age_s for sensor in references.sensors)])
    set_up_filter(mekf, math.ceil(min(oldest_s / period_s, schedule.clock.last_cycle)) + 4)
    choose_first_source(rates, mekf)

    steps: list[Action] = [
        receive_frame.bind(Arrivals(timeout_s=detection.frame_timeout_s), findings, frame, health),
        read_actuators.bind(actuators, dynamics, findings, frame, estimate, health),
        follow_orbit.bind(sky, findings, frame, estimate),
        propagate_attitude.bind(rates, mekf, dynamics, findings, frame, estimate),
        collect_samples.bind(references, mekf, dynamics, findings, frame),
        correct_attitude.bind(references, rates, mekf, sky, findings),
        publish.bind(references, rates, mekf, sky, findings, estimate),
    ]
    if settings.vehicle.thrusters:
        thrusters = build_thrusters(settings, rates, dynamics, bus)
        steps.insert(1, expect_thrust.bind(thrusters, bus.command, dynamics, findings))
        if findings.enabled:
            steps.append(
                check_thrusters.bind(thrusters, dynamics, findings, frame, estimate, health)
            )
    if findings.enabled:
        steps.append(check_actuators.bind(actuators, dynamics, findings, frame, estimate, health))
        steps.append(switch_power.bind(Switches(), health, bus.command))
        schedule.log("health", health)
    return steps
