"""Makes a schedule's steps out of users' algorithms. The names listed here are public."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from astro.compiled import Record, Vector
from astro.quaternions import normalise
from astro.vectors import ZERO, add
from fsw.bus import Bus
from fsw.demand import Demand
from fsw.guidance import Guidance
from fsw.install import ControllerFactory
from fsw.modes import Mode
from fsw.navigation.estimate import Estimate
from fsw.telecommands import Telecommand
from gyrodyne.algorithms.inputs import Inputs, Port, as_columns, ports, write_answer
from gyrodyne.algorithms.loading import Algorithm, UserCode, user_traceback
from gyrodyne.settings import ScenarioSettings
from sim.plant import Plant
from telemetry.columns import label_of
from telemetry.events import Event
from telemetry.messages import SensorFrame
from telemetry.open_topic import OpenTopic
from telemetry.schedule import Action, Phase, Schedule

ESTIMATED = ("q", "rate_rad_s", "position_m", "velocity_m_s", "field_t", "sun")
VALIDITY = ("attitude_valid", "rate_valid", "orbit_valid", "field_valid", "sun_valid")
ROTORS = ("wheel_speed_rad_s", "gyrodyne_angle_rad")
GUIDED = ("target_q", "error_rad", "target_rate_rad_s", "target_acceleration_rad_s2")
# Each output of a whole flight software, with the devices and the setting that limit it.
COMMANDED = {
    "wheel_torque_nm": ("wheels", "max_torque_nm"),
    "magnetorquer_dipole_a_m2": ("magnetorquers", "max_dipole_a_m2"),
    "gyrodyne_rate_rad_s": ("gyrodynes", "max_rate_rad_s"),
    "thruster_on_time_s": None,
    "tether_reel_m_s": None,
    "tether_cut": None,
}
_MODE_NAMES = {mode.value: label_of(mode.name) for mode in Mode}
_VOUCHES_FOR = {
    "q": "attitude_valid",
    "rate_rad_s": "rate_valid",
    "position_m": "orbit_valid",
    "field_t": "field_valid",
    "sun": "sun_valid",
}


class Loads(Record):
    torque_nm: Vector
    force_n: Vector


@dataclass(frozen=True)
class UserSoftware:
    """Stands where `FlightSoftware` would, when the user has replaced it whole."""

    bus: Bus
    guidance: Guidance
    receive: Callable[[dict[str, Any]], None]


class UserSteps:
    """An exception in any of them ends the run, and zeroes the command of that cycle."""

    def __init__(
        self, schedule: Schedule, settings: ScenarioSettings, bus: Bus, code: UserCode
    ) -> None:
        self._schedule, self._settings, self._bus, self._code = schedule, settings, bus, code
        self._has_steps = self._failed = False

    def controller(self) -> ControllerFactory | None:
        if (algorithm := self._start("controller")) is None:
            return None

        def make(estimate: Estimate, guidance: Guidance, demand: Demand) -> Action:
            readers = self._readers(estimate, *ESTIMATED, *VALIDITY, *ROTORS)
            readers |= self._readers(guidance, *GUIDED)
            readers |= self._readers(demand, "stored_momentum_nms")
            readers["mode"] = lambda: _MODE_NAMES[guidance.mode]
            outputs = self._ports(demand, "torque_nm", "dipole_a_m2")
            return self._step("controller", algorithm, readers, lambda x: write_answer(x, outputs))

        return make

    def estimator(self) -> Action | None:
        if (algorithm := self._start("estimator")) is None:
            return None
        estimate, frame = self._bus.estimate, self._bus.frame
        outputs = self._ports(estimate, *ESTIMATED)

        def take(answer: Any) -> None:
            if answer is not None and not isinstance(answer, Mapping):
                answer = {"q": answer}
            write_answer(answer, outputs)
            for name in (answer or {}).keys() & _VOUCHES_FOR:
                setattr(estimate, _VOUCHES_FOR[name], True)
            if answer and "q" in answer:
                if not any(estimate.q):
                    raise ValueError("q must not be zero")
                estimate.q = normalise(estimate.q)
            if answer and "field_t" in answer:
                estimate.field_time_s = frame.time_s

        return self._step("estimator", algorithm, self._sensor_readers(), take)

    def add_flight_software(self) -> UserSoftware | None:
        if (algorithm := self._start("flight_software")) is None:
            return None
        command, frame, vehicle = self._bus.command, self._bus.frame, self._settings.fsw.vehicle
        outputs, received = self._ports(command, *COMMANDED), list[dict[str, Any]]()
        guidance = Guidance(mode=-1)
        outputs |= self._ports(guidance, "target_q")
        limits = {
            name: np.array([getattr(each, by[1]) or 0.0 for each in getattr(vehicle, by[0])])
            for name, by in COMMANDED.items()
            if by is not None and getattr(vehicle, by[0])
        }

        def take(answer: Any) -> None:
            received.clear()
            command.words[:] = 0.0
            command.cycle = frame.cycle
            write_answer(answer, outputs)
            guidance.has_target = any(guidance.target_q)
            for name, limit in limits.items():
                outputs[name].write(np.minimum(np.maximum(outputs[name].read(), -limit), limit))

        readers = self._sensor_readers() | {"telecommands": received.copy}
        self._schedule.add(Phase.THINK, self._step("flight_software", algorithm, readers, take))
        self._schedule.log("guidance", guidance)

        def receive(message: dict[str, Any]) -> None:
            order = Telecommand.model_validate(message)
            received.append(order.model_dump(mode="json", exclude_none=True))

        return UserSoftware(self._bus, guidance, receive)

    def add_disturbance(self, plant: Plant) -> None:
        if (algorithm := self._start("disturbance")) is None:
            return
        loads, state = Loads(), plant.state
        outputs = self._ports(loads, *Loads.FIELDS)
        readers = self._readers(state, "position_m", "velocity_m_s")
        readers |= self._readers(plant, "rate_rad_s")
        readers["q"] = self._readers(state, "attitude")["attitude"]

        def take(answer: Any) -> None:
            loads.torque_nm = loads.force_n = ZERO
            write_answer(answer, outputs)
            plant.added_torque_nm = add(plant.added_torque_nm, loads.torque_nm)
            plant.added_force_n = add(plant.added_force_n, loads.force_n)

        # Before the command is logged and sent, so that a failure here zeroes it too.
        self._schedule.add(Phase.SENSE, self._step("disturbance", algorithm, readers, take))

    def add_guard(self) -> None:
        """Call after every other THINK step has been added."""

        def zero_after_failure() -> None:
            if self._failed:
                self._bus.command.words[:] = 0.0
                self._bus.command.cycle = self._bus.frame.cycle

        if self._has_steps:
            self._schedule.add(Phase.THINK, zero_after_failure)

    def _start(self, role: str) -> Algorithm | None:
        return self._code.start(self._settings.algorithms, role)

    def _ports(self, record: Record, *names: str) -> dict[str, Port]:
        return ports(record, names, self._schedule.devices)

    def _readers(self, record: Record, *names: str) -> dict[str, Callable[[], Any]]:
        return {name: port.read for name, port in self._ports(record, *names).items()}

    def _sensor_readers(self) -> dict[str, Callable[[], Any]]:
        return self._readers(self._bus.frame, *SensorFrame.FIELDS)

    def _step(
        self,
        role: str,
        algorithm: Algorithm,
        readers: dict[str, Callable[[], Any]],
        take: Callable[[Any], None],
    ) -> Action:
        schedule, settings, topic = self._schedule, self._settings, OpenTopic(role)
        schedule.open_topics.append(topic)
        clock, self._has_steps = schedule.clock, True
        timed = clock if role == "disturbance" else self._bus.frame
        vehicle = settings if role == "disturbance" else settings.fsw.vehicle

        def log(**values: Any) -> None:
            if clock.cycle % schedule.log_every == 0 or clock.cycle == clock.last_cycle:
                topic.append(timed.time_s, as_columns(values))

        inputs = Inputs(
            readers | self._readers(timed, "time_s"),
            period_s=clock.period_s,
            inertia_kg_m2=np.array(vehicle.body.inertia_kg_m2),
            parameters=copy.deepcopy(settings.algorithms.parameters),
            log=log,
        )

        def step() -> None:
            try:
                answer = algorithm(inputs)
            except (Exception, SystemExit) as error:
                self._fail(role, f"raised an exception.\n{user_traceback(error)}")
                return
            try:
                take(answer)
            except (TypeError, ValueError, OverflowError) as error:
                self._fail(role, f"gave a bad answer: {error}")

        return step

    def _fail(self, role: str, what: str) -> None:
        self._failed = True
        text = f"Your {role.replace('_', ' ')} {what}"
        self._schedule.report(Event(self._schedule.clock.time_s, role, "failed", text, "error"))
