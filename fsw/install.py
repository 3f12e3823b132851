"""Builds the flight software from its settings and puts it on a schedule."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from astro.compiled import Table
from astro.epochs import terrestrial_time
from astro.onboard_earth import set_up_onboard_earth
from astro.settings import SettingError
from astro.sun import sun_positions
from astro.vectors import as_vector, unit
from fsw import manager, unloading
from fsw.bus import Bus
from fsw.control import Controller, control
from fsw.demand import Demand
from fsw.drivers.command import begin_command
from fsw.drivers.install import Drivers
from fsw.goals import goal_from
from fsw.guidance import Guidance, guide
from fsw.manager import Manager, Transition, manage, order_goal, order_mode
from fsw.modes import is_pointing, mode_named
from fsw.navigation.estimate import Estimate
from fsw.navigation.install import install_navigation
from fsw.notches import build_notches, notch_torque
from fsw.settings import FlightSettings
from fsw.slews import shape_slew
from fsw.telecommands import NO_SITE, Telecommand
from fsw.tuning import Tuning, magnetic_laws
from fsw.unloading import Unloader, keep_time, unload
from telemetry.events import Event, EventSource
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
        self.bus, self._schedule, self._settings = bus, schedule, settings
        self.guidance, self.demand = Guidance(mode=-1), Demand()
        self._manager, self._drivers = _build_manager(settings, bus), Drivers(settings, bus)
        self.goal = self._manager.targeting.goal
        sites = [settings.ground_target, *(step.ground_target for step in settings.sequence)]
        self._site_is_named = any(sites)
        install_navigation(schedule, settings, bus, estimator)
        self._drivers.install_surveys(schedule, self.demand)
        self._install_laws(controller)
        self._drivers.install_outputs(schedule, self.guidance, self.demand, self._add_unloading())
        schedule.log("goal", self.goal)
        schedule.log("guidance", self.guidance)
        schedule.log("control", self.demand)
        schedule.sources.append(EventSource("fsw", self._manager.events, manager.WORDING))

    def _install_laws(self, controller: ControllerFactory | None) -> None:
        bus, settings, guidance, demand = self.bus, self._settings, self.guidance, self.demand
        frame, estimate, authority = bus.frame, bus.estimate, self._drivers.authority
        targeting, tuning = self._manager.targeting, Tuning(settings, bus, authority)
        self._caution = tuning.caution if controller is None else None
        for name in (settings.mode, *(step.mode for step in settings.sequence)):
            self._give_caution(mode_named(name))
        laws = Controller(pointing=tuning.pointing_law(), magnetic=magnetic_laws(settings))
        add = partial(self._schedule.add, Phase.THINK)
        add(manage.bind(self._manager, frame, estimate, bus.health, authority, guidance))
        add(guide.bind(targeting, frame, estimate, authority, demand, guidance))
        if settings.slew.is_planned:
            add(shape_slew.bind(tuning.slew(), estimate, targeting, authority, demand, guidance))
        add(control.bind(laws, estimate, targeting, guidance, authority, demand))
        if tuning.notches:
            add(notch_torque.bind(build_notches(tuning.notches, bus.period_s), guidance, demand))
        if controller is not None:
            add(controller(estimate, guidance, demand))
        add(begin_command.bind(frame, demand, bus.command))

    def _add_unloading(self) -> Unloader | None:
        settings, vehicle = self._settings.unloading, self._settings.vehicle
        schedule, authority = self._schedule, self._drivers.authority
        if not (settings.enabled and authority.axes and (authority.torquers or vehicle.thrusters)):
            return None
        unloader = Unloader(period_s=self.bus.period_s, has_thrusters=bool(vehicle.thrusters))
        unloader.take(settings, "start_fraction", "thruster_start_fraction", "stop_fraction")
        unloader.bias_nms = settings.bias_nms
        records = self.bus.estimate, self._manager.targeting, self.guidance, authority, self.demand
        schedule.add(Phase.THINK, keep_time.bind(unloader, self.bus.frame))
        schedule.add(Phase.THINK, unload.bind(unloader, *records))
        schedule.log("unloading", unloader.status)
        schedule.sources.append(EventSource("fsw", unloader.events, unloading.WORDING))
        return unloader

    def receive(self, message: dict[str, Any]) -> None:
        """Take a telecommand for the coming cycle. One that is refused is an event, and no more.

        If it is malformed, or asks for what the vehicle never had, it also raises ValueError.
        """
        time_s = self._schedule.clock.time_s
        try:
            order = self._checked(message)
        except ValueError as error:
            self._refuse(error)
            raise
        self._site_is_named |= order.ground_target is not None
        if order.mode == "ground-target" and not (order.ground_target or any(self.goal.site_m)):
            self._refuse(NO_SITE)  # The step or the order that names one has not been obeyed.
            return
        if order.mode is not None:
            mode = mode_named(order.mode)
            if not order_mode(self._manager, mode, time_s, self._drivers.authority):
                return
            self._manager.next_step = self._manager.sequence_length
            self._give_caution(mode)
        change = goal_from(order.target_quaternion, order.ground_target, order.spin)
        order_goal(self._manager, change)
        self._drivers.take_orders(order)

    def _give_caution(self, mode: int) -> None:
        """Once, and only if the pointing loop is to run."""
        if self._caution and is_pointing(mode):
            time_s, text, self._caution = self._schedule.clock.time_s, self._caution, None
            self._schedule.report(Event(time_s, "fsw", "poor-margin", text, "warning"))

    def _refuse(self, cause: object) -> None:
        time_s, text = self._schedule.clock.time_s, f"Refused a telecommand: {cause}"
        self._schedule.report(Event(time_s, "fsw", "refused", text, "warning"))

    def _checked(self, message: dict[str, Any]) -> Telecommand:
        try:
            order = Telecommand.model_validate(message)
        except ValidationError as error:
            first = error.errors()[0]
            parts = [".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")]
            raise ValueError(": ".join(filter(None, parts))) from None
        order.check(self._settings.vehicle)
        if order.mode == "ground-target" and not (order.ground_target or self._site_is_named):
            raise SettingError("mode", NO_SITE)
        return order


def _build_manager(settings: FlightSettings, bus: Bus) -> Manager:
    safety = settings.safety
    made = Manager(
        ordered_mode=mode_named(settings.mode),
        coast_after_s=max(safety.coast_after_s, 1.5 * bus.period_s),
        safe_after_s=safety.safe_after_s,
        resume_after_s=safety.resume_after_s if safety.resume else math.inf,
        sequence_length=len(settings.sequence),
        sequence=Table.of(Transition, len(settings.sequence)),
        bounds_met_since_s=math.inf,
    )
    for transition, step in zip(made.sequence, settings.sequence, strict=True):
        transition.take(step, "after_s", "for_s").mode = mode_named(step.mode)
        transition.rate_below_rad_s = step.rate_below_rad_s or math.inf
        transition.error_below_rad = step.error_below_rad or math.inf
        transition.goal = goal_from(step.target_quaternion, step.ground_target, step.spin)
    targeting = made.targeting
    targeting.goal = goal_from(settings.target_quaternion, settings.ground_target, settings.spin)
    targeting.goal.sun_axis, targeting.sun.period_s = settings.sun.axis, bus.period_s
    # The date alone places the Sun, should the run begin in eclipse with the attitude known.
    sun = sun_positions(terrestrial_time(bus.epoch, np.zeros(1)))[0]
    targeting.sun.has_inertial, targeting.sun.inertial = True, unit(as_vector(sun))
    set_up_onboard_earth(targeting.earth, settings.earth_rotation, bus.epoch)
    return made
