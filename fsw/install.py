"""Builds the flight software from its settings and puts it on a schedule."""

import math
from collections.abc import Callable
from typing import Any

from fsw.bus import Bus
from fsw.control import Controller, control
from fsw.demand import Demand
from fsw.drivers.allocation import set_up_allocator
from fsw.drivers.dispatch import Drivers, dispatch, sum_momentum
from fsw.drivers.gyrodynes import GyrodyneDriver, drive_gyrodynes
from fsw.drivers.tether import TetherDriver, drive_tether
from fsw.drivers.wheels import set_up_wheels
from fsw.guidance import WORDING, Guidance, build_manager, guide
from fsw.magnetic import tune_magnetic
from fsw.modes import mode_named
from fsw.navigation.estimate import Estimate
from fsw.navigation.install import install_navigation
from fsw.settings import FlightSettings
from fsw.telecommands import Telecommand
from fsw.tuning import tune_pointing
from telemetry.events import EventSource
from telemetry.schedule import Action, Phase, Schedule

ControllerFactory = Callable[[Estimate, Guidance, Demand], Action]
"""Given the three records once, it returns the step that rewrites the demand in each cycle."""


class FlightSoftware:
    """Its steps all run in the THINK phase, from `bus.frame` to `bus.command`.

    `estimator` fills `bus.estimate` in place of our own. The step that `controller` makes runs
    after our own law, and replaces `demand.torque_nm`, `demand.dipole_a_m2` or both.
    """

    def __init__(
        self,
        schedule: Schedule,
        settings: FlightSettings,
        bus: Bus,
        *,
        estimator: Action | None = None,
        controller: ControllerFactory | None = None,
    ) -> None:
        self.bus, self._vehicle = bus, settings.vehicle
        self.guidance, self.demand = Guidance(mode=-1), Demand()
        self._manager, self._drivers = build_manager(settings), _build_drivers(settings, bus)
        estimate, guidance, demand = bus.estimate, self.guidance, self.demand
        install_navigation(schedule, settings, bus, estimator)
        for action in (
            guide.bind(self._manager, bus.frame, estimate, guidance),
            sum_momentum.bind(self._drivers, estimate, demand),
            control.bind(_build_controller(settings, bus), estimate, guidance, demand),
            *([controller(estimate, guidance, demand)] if controller else []),
            dispatch.bind(self._drivers, bus.frame, estimate, guidance, demand, bus.command),
        ):
            schedule.add(Phase.THINK, action)
        vehicle = settings.vehicle
        self._gyrodynes = GyrodyneDriver(count=len(vehicle.gyrodynes))
        self._gyrodynes.max_rate_rad_s.fill(
            0.0 if each.passive else each.max_rate_rad_s or 0.0 for each in vehicle.gyrodynes
        )
        if vehicle.gyrodynes:
            schedule.add(Phase.THINK, drive_gyrodynes.bind(self._gyrodynes, guidance, bus.command))
        self._tether = TetherDriver()
        if vehicle.tether is not None:
            limit = vehicle.tether.max_reel_m_s
            self._tether.max_reel_m_s = math.inf if limit is None else limit
            schedule.add(Phase.THINK, drive_tether.bind(self._tether, bus.command))
        schedule.log("guidance", guidance)
        schedule.log("control", demand)
        schedule.sources.append(EventSource("fsw", self._manager.events, WORDING))

    def receive(self, message: dict[str, Any]) -> None:
        """Take a telecommand for the coming cycle. A bad one raises ValueError and does nothing."""
        order = Telecommand.model_validate(message)
        order.check(self._vehicle)
        if order.mode is not None:
            self._manager.requested_mode = mode_named(order.mode)
        if order.target_quaternion is not None:
            self._manager.target = order.target_quaternion
        values = order.wheel_speeds_rad_s or order.wheel_torques_nm or []
        for wheel, value in zip(self._drivers.wheels.units, values, strict=False):
            wheel.ordered, wheel.follows_speed = value, order.wheel_speeds_rad_s is not None
        self._drivers.ordered_dipole_a_m2.fill(order.dipoles_a_m2 or [])
        self._gyrodynes.ordered_rad_s.fill(order.gyrodyne_rates_rad_s or [])
        if order.tether_reel_m_s is not None:
            self._tether.reel_m_s = order.tether_reel_m_s
        self._tether.cut |= bool(order.tether_cut)


def _build_controller(settings: FlightSettings, bus: Bus) -> Controller:
    controller = Controller()
    controller.pointing.period_s = bus.period_s
    tune_pointing(controller.pointing, settings, bus.period_s + bus.latency_s)
    tune_magnetic(controller.magnetic, settings)
    return controller


def _build_drivers(settings: FlightSettings, bus: Bus) -> Drivers:
    drivers, torquers = Drivers(), settings.vehicle.magnetorquers
    set_up_wheels(drivers.wheels, settings.vehicle.wheels, bus.period_s, bus.latency_s)
    axes, limits = [each.axis for each in torquers], [each.max_dipole_a_m2 for each in torquers]
    set_up_allocator(drivers.magnetorquers, axes, limits)
    return drivers
