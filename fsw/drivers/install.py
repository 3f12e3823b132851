"""Sets the drivers up from the vehicle, and puts those that it needs on a schedule."""

import math
from itertools import combinations

from astro.rocketry import propellant_flow
from astro.vectors import cross, scale
from fsw.authority import Authority
from fsw.bus import Bus
from fsw.demand import Demand
from fsw.drivers import thrusters
from fsw.drivers.allocation import set_up_allocator
from fsw.drivers.gyrodynes import (
    GyrodyneDriver,
    assess_gyrodynes,
    drive_gyrodynes,
    survey_gyrodynes,
)
from fsw.drivers.magnetorquers import TorquerDriver, drive_torquers, survey_torquers
from fsw.drivers.steering import NO_UNIT
from fsw.drivers.tether import TetherDriver, drive_tether
from fsw.drivers.wheels import WheelDriver, assess_wheels, drive_wheels, survey_wheels
from fsw.guidance import Guidance
from fsw.settings import FlightSettings
from fsw.telecommands import Telecommand
from fsw.tuning import steering_rate
from fsw.unloading import Unloader
from fsw.vehicle import Vehicle
from telemetry.events import EventSource
from telemetry.schedule import Phase, Schedule

# The speed loop closes this share of its error in each loop delay, which leaves it well damped.
SPEED_LOOP_SHARE = 0.25
# After this many time constants a coil's field is a thousandth of what it was.
COIL_DECAYS = 7
SHORTEST_DUTY_S = 1.0


class Drivers:
    def __init__(self, settings: FlightSettings, bus: Bus) -> None:
        self._vehicle, self._bus = settings.vehicle, bus
        self.authority = Authority(inertia_kg_m2=settings.vehicle.body.inertia_kg_m2)
        self._wheels = _wheel_driver(settings, bus)
        self._gyrodynes = _gyrodyne_driver(settings, bus)
        self._torquers = _torquer_driver(settings.vehicle, bus)
        self._tether = _tether_driver(settings.vehicle)
        assess_wheels(self._wheels, bus.health, self.authority)
        assess_gyrodynes(self._gyrodynes, bus.health, self.authority)
        self.authority.torquers = self._torquers.has_field * len(settings.vehicle.magnetorquers)

    def install_surveys(self, schedule: Schedule, demand: Demand) -> None:
        """These steps keep the authority and the stored momentum up to date."""
        vehicle, bus = self._vehicle, self._bus
        shared = bus.estimate, bus.health, self.authority, demand
        if vehicle.wheels:
            schedule.add(Phase.THINK, survey_wheels.bind(self._wheels, *shared))
        if vehicle.gyrodynes:
            schedule.add(Phase.THINK, survey_gyrodynes.bind(self._gyrodynes, *shared))
        if vehicle.magnetorquers:
            survey = survey_torquers.bind(self._torquers, bus.health, self.authority)
            schedule.add(Phase.THINK, survey)

    def install_outputs(
        self, schedule: Schedule, guidance: Guidance, demand: Demand, unloader: Unloader | None
    ) -> None:
        """The rotors come last, and cancel what the torquers and thrusters add."""
        vehicle, bus, authority = self._vehicle, self._bus, self.authority
        shared = bus.estimate, guidance, demand, bus.command
        if vehicle.magnetorquers:
            schedule.add(Phase.THINK, drive_torquers.bind(self._torquers, *shared))
        if vehicle.thrusters and unloader is not None:
            driver = _thruster_driver(vehicle, bus)
            records = driver, unloader, bus.health, authority, demand, bus.command
            schedule.add(Phase.THINK, thrusters.drive_thrusters.bind(*records))
            schedule.log("propellant", driver.tally)
            schedule.sources.append(EventSource("fsw", driver.events, thrusters.WORDING))
        if authority.gyrodynes.count:
            steering = drive_gyrodynes.bind(
                self._gyrodynes, guidance, authority, demand, bus.command
            )
            schedule.add(Phase.THINK, steering)
            schedule.log("steering", self._gyrodynes.status)
        if vehicle.wheels:
            schedule.add(Phase.THINK, drive_wheels.bind(self._wheels, *shared))
        if vehicle.tether is not None:
            schedule.add(Phase.THINK, drive_tether.bind(self._tether, guidance, bus.command))

    def take_orders(self, order: Telecommand) -> None:
        values = order.wheel_speeds_rad_s or order.wheel_torques_nm or []
        for wheel, value in zip(self._wheels.units, values, strict=False):
            wheel.ordered, wheel.follows_speed = value, order.wheel_speeds_rad_s is not None
        rates = order.gyrodyne_rates_rad_s or []
        for gimbal, rate in zip(self._gyrodynes.cluster.units, rates, strict=False):
            gimbal.ordered_rad_s = rate
        self._torquers.ordered_a_m2.fill(order.dipoles_a_m2 or [])
        if order.tether_reel_m_s is not None:
            self._tether.reel_m_s = order.tether_reel_m_s
        self._tether.cut |= bool(order.tether_cut)


def _wheel_driver(settings: FlightSettings, bus: Bus) -> WheelDriver:
    wheels, balancing = settings.vehicle.wheels, settings.balancing
    driver = WheelDriver(count=len(wheels), period_s=bus.period_s)
    driver.delay_s = bus.period_s + bus.latency_s + max((each.lag_s for each in wheels), default=0)
    if balancing.enabled:
        driver.balancing_gain = 1 / max(balancing.time_constant_s, 10 * driver.delay_s)
    preferred = balancing.preferred_speeds_rad_s or [0.0] * len(wheels)
    torques = []
    for wheel, known, speed in zip(driver.units, wheels, preferred, strict=False):
        wheel.take(known, "axis", "inertia_kg_m2", "max_torque_nm", "max_speed_rad_s")
        wheel.take(known, "coulomb_friction_nm", "viscous_friction_nms")
        wheel.starting_speed_rad_s, wheel.preferred_speed_rad_s = known.speed_rad_s, speed
        wheel.speed_gain = SPEED_LOOP_SHARE / (bus.period_s + bus.latency_s + known.lag_s)
        friction = known.coulomb_friction_nm + known.viscous_friction_nms * known.max_speed_rad_s
        torques.append(max(known.max_torque_nm - friction, 0.5 * known.max_torque_nm))
    axes = [each.axis for each in wheels]
    set_up_allocator(driver.torques, axes, torques)
    set_up_allocator(driver.momenta, axes, [w.inertia_kg_m2 * w.max_speed_rad_s for w in wheels])
    return driver


def _gyrodyne_driver(settings: FlightSettings, bus: Bus) -> GyrodyneDriver:
    gyrodynes, driver = settings.vehicle.gyrodynes, GyrodyneDriver()
    driven = [each for each in gyrodynes if not each.passive]
    law, driver.cluster.count = driver.law, len(gyrodynes)
    law.period_s, law.escaping_unit = bus.period_s, NO_UNIT
    law.delay_s = bus.period_s + bus.latency_s + max((each.lag_s for each in driven), default=0)
    for gimbal, known in zip(driver.cluster.units, gyrodynes, strict=False):
        gimbal.take(known, "spin_axis", "momentum_nms", "passive")
        gimbal.quarter_axis = cross(known.gimbal_axis, known.spin_axis)
        gimbal.max_rate_rad_s = known.max_rate_rad_s or math.inf
        gimbal.steering_rate_rad_s = 0.0 if known.passive else steering_rate(known, law.delay_s)
        gimbal.max_acceleration_rad_s2 = known.max_acceleration_rad_s2 or math.inf
        gimbal.min_angle_rad = -math.inf if known.min_angle_rad is None else known.min_angle_rad
        gimbal.max_angle_rad = math.inf if known.max_angle_rad is None else known.max_angle_rad
    if not driven:
        return driver
    rate = min(steering_rate(each, law.delay_s) for each in driven)
    law.is_robust, law.step_rad = settings.steering.law == "robust", rate * law.delay_s
    law.rotor_momentum_nms = min(each.momentum_nms for each in driven)
    driver.handover_gain = min(0.1 * rate, 1 / settings.balancing.time_constant_s)
    torques = [each.momentum_nms * (each.max_rate_rad_s or math.inf) for each in driven]
    driver.regrouping.full_volume_nm3 = 8 * sum(map(math.prod, combinations(torques, 3)))
    driver.regrouping.step_rad = rate * bus.period_s
    # The greatest slope of the volume that any one gimbal could have.
    slope = driver.regrouping.full_volume_nm3 * 3 / len(driven)
    law.null_gain = settings.steering.null_motion * rate / slope if slope else 0.0
    return driver


def _torquer_driver(vehicle: Vehicle, bus: Bus) -> TorquerDriver:
    coils = vehicle.magnetorquers
    driver = TorquerDriver(has_field=vehicle.environment.magnetic_field != "none")
    axes, limits = [each.axis for each in coils], [each.max_dipole_a_m2 for each in coils]
    set_up_allocator(driver.allocator, axes, limits)
    if coils and vehicle.magnetometer_quiet_s > 0:
        decay_s = COIL_DECAYS * max(each.lag_s for each in coils)
        quiet_s = vehicle.magnetometer_quiet_s + decay_s + bus.latency_s
        driver.quiet_cycles = math.ceil(quiet_s / bus.period_s - 1e-9) + 1
        driver.duty_cycles = max(3 * driver.quiet_cycles, round(SHORTEST_DUTY_S / bus.period_s))
    return driver


def _thruster_driver(vehicle: Vehicle, bus: Bus) -> thrusters.ThrusterDriver:
    driver = thrusters.ThrusterDriver(count=len(vehicle.thrusters), period_s=bus.period_s)
    driver.propellant_kg = vehicle.propellant.mass_kg if vehicle.propellant else math.inf
    for thruster, known in zip(driver.units, vehicle.thrusters, strict=False):
        thruster.torque_nm = scale(known.thrust_n, cross(known.position_m, known.direction))
        thruster.flow_kg_s = propellant_flow(known.thrust_n, known.specific_impulse_s)
        thruster.min_on_time_s = known.min_impulse_n_s / known.thrust_n
    return driver


def _tether_driver(vehicle: Vehicle) -> TetherDriver:
    limit = vehicle.tether.max_reel_m_s if vehicle.tether else None
    return TetherDriver(max_reel_m_s=math.inf if limit is None else limit)
