"""Puts a run on the live stream, and takes telecommands from it."""

import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from astro.errors import InputError
from fsw.telecommands import Telecommand
from gyrodyne.assembly import Simulation
from gyrodyne.execution import Observer
from gyrodyne.scenario import validate
from hil.live import Station
from hil.sockets import Endpoint
from telemetry.codec import Cell, Template, cells_of
from telemetry.events import Event
from telemetry.schedule import Clock, Phase

if TYPE_CHECKING:
    from hil.plant_end import PlantEnd
    from hil.realtime import Pacer

STATUS_EVERY_S = 0.5
MOST_SAMPLES_A_SECOND = 1000
# For each kind of actuator, a column's ending and the setting that limits it.
_LIMITS = {
    "wheel": {"speed_rad_s": "max_speed_rad_s", "torque_nm": "max_torque_nm"},
    "magnetorquer": {"dipole_a_m2": "max_dipole_a_m2"},
    "gyrodyne": {"rate_rad_s": "max_rate_rad_s"},
}


def describe_run(header: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a status message that never changes."""
    scenario = header.get("scenario") or {}
    facts = {"run.name": header.get("name", "")}
    if "duration_s" in scenario.get("run", {}):
        facts["run.duration_s"] = scenario["run"]["duration_s"]
    for kind, settings in _LIMITS.items():
        for number, device in enumerate(scenario.get(f"{kind}s", []), 1):
            for ending, key in settings.items():
                if device.get(key) is not None:
                    facts[f"limit.{kind}_{number}_{ending}"] = device[key]
    return facts


class Broadcast:
    def __init__(self, endpoint: Endpoint) -> None:
        self._station = Station(endpoint)
        self._clock: Clock | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        try:
            if self._clock is not None:
                self._sign_off(self._clock, error)
        finally:
            self._station.close()

    def follow(
        self,
        simulation: Simulation,
        header: Mapping[str, Any],
        pacer: "Pacer | None",
        link: "PlantEnd | None",
        observer: Observer | None,
    ) -> Observer:
        """Call it once every topic is on the schedule, and run with the observer it returns."""
        schedule, self._uplink, self._link = simulation.schedule, simulation.uplink, link
        self._clock, self._facts, self._status_at = schedule.clock, describe_run(header), 0.0
        cells: dict[str, Cell] = {"time_s": cells_of(schedule.clock, {})["time_s"]}
        for topic in schedule.topics:
            for name, cell in cells_of(topic.record, schedule.devices).items():
                cells[f"{topic.name}.{name}"] = cell
        self._template, self._sent, self._has_told_of_error = Template(cells), b"", False
        schedule.add(Phase.RECORD, self._template.filling, schedule.log_every)
        if pacer is not None:
            pacer.errands.append(self._attend)
            if pacer.pace_s * schedule.log_every * MOST_SAMPLES_A_SECOND >= 0.999:
                schedule.add(Phase.RECORD, self._send_sample, schedule.log_every)

        def observe(clock: Clock, events: list[Event]) -> None:
            self._send_sample()
            for event in events:
                self._has_told_of_error |= event.severity == "error"
                self._station.send_event(event)
            self._attend()
            if observer is not None:
                observer(clock, events)

        return observe

    def _send_sample(self) -> None:
        if (sample := self._template.message.tobytes()) != self._sent:
            self._sent = sample
            self._station.send_sample(sample)

    def _attend(self) -> None:
        if time.monotonic() - self._status_at > STATUS_EVERY_S:
            self._send_status("running")
        self._station.serve(self._obey)

    def _send_status(self, status: str) -> None:
        assert self._clock is not None
        clock, self._status_at = self._clock, time.monotonic()
        time_s = min(clock.cycle, clock.last_cycle) / clock.control_hz
        message = {"time_s": time_s, "run.status": status, **self._facts}
        if self._link is not None:
            message["link.name"] = self._link.channel.name
            message |= {key.replace("_", ".", 1): n for key, n in self._link.troubles().items()}
        self._station.send_status(message)

    def _obey(self, request: dict[str, Any]) -> float:
        assert self._clock is not None
        clock = self._clock
        order = validate(Telecommand, request, "telecommand")
        if not (message := order.model_dump(mode="json", exclude_none=True)):
            raise InputError("telecommand: it is empty. Give a key, such as mode=nadir.")
        if clock.halted or clock.cycle > clock.last_cycle:
            raise InputError("telecommand: the run has just ended.")
        try:
            self._uplink.send(message)
        except ValueError as error:
            raise InputError(f"telecommand: {error}") from None
        return clock.time_s

    def _sign_off(self, clock: Clock, error: BaseException | None) -> None:
        is_stopped = isinstance(error, KeyboardInterrupt)
        if error is not None and not is_stopped and not self._has_told_of_error:
            self._station.send_event(Event(clock.time_s, "run", "failed", str(error), "error"))
        self._send_status(
            "completed" if error is None else "interrupted" if is_stopped else "failed"
        )
