"""Runs a scenario's plant and its flight software as two programs."""

import hashlib
import json
import math
import warnings
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from gyrodyne.algorithms.loading import UserCode
from gyrodyne.algorithms.settings import FLIGHT_ROLES
from gyrodyne.assembly import Simulation, add_software, new_bus, new_schedule
from gyrodyne.operations.options import Link
from gyrodyne.operations.second_process import SecondProcess
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.settings import ScenarioSettings
from hil.channels import Channel, SerialChannel
from hil.flight_end import FlightEnd
from hil.handshake import (
    PLANT,
    PlantTerms,
    check_same_vehicle,
    listen_for_hello,
    terms_of,
    wait_for,
)
from hil.holding import Holder
from hil.plant_end import PlantEnd
from hil.ports import Port
from hil.realtime import Pacer, quiet_collector
from hil.sockets import Endpoint, SocketChannel
from telemetry.schedule import Phase, Step

ANY_FREE_PORT = "tcp://127.0.0.1:*"


def open_channel(link: Link, listens: bool) -> Channel:
    if link.port is not None:
        return SerialChannel(Port(link.port, link.baud))
    return SocketChannel(link.endpoint or Endpoint(ANY_FREE_PORT), listens)


def fingerprint(settings: ScenarioSettings) -> str:
    """Of all that shapes the flight software's answers. Code's paths differ between computers."""
    document = settings.resolved()
    facts = [
        document["fsw"],
        document["run"]["epoch"],
        settings.run.latency_cycles,
        [getattr(settings.algorithms, role) is None for role in FLIGHT_ROLES],
        document["algorithms"]["parameters"],
    ]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


class PlantSide:
    """The plant never loads the user's flight code: in its `code`, stand-ins take those roles."""

    def __init__(self, scenario: Scenario, link: Link, code: UserCode, stack: ExitStack) -> None:
        self._settings, self._link = settings_of(scenario), link
        algorithms = self._settings.algorithms
        if link.starts_peer:
            code.require_permission(algorithms)
        stand_ins = {role: _never_called for role in FLIGHT_ROLES if getattr(algorithms, role)}
        self.code = replace(code, given={**code.given, **stand_ins})
        channel = stack.enter_context(closing(open_channel(link, listens=True)))
        self.end = PlantEnd(channel, link.timeout_s)
        if link.starts_peer:
            process = stack.enter_context(SecondProcess(scenario, channel.name, code))
            self.end.check_peer = process.check

    def connect(self, simulation: Simulation, pacer: Pacer | None) -> None:
        schedule, bus, end = simulation.schedule, simulation.software.bus, self.end
        if pacer is None:
            schedule.steps.insert(0, Step(Phase.THINK, end.exchange, 1))
            terms = end.connect(bus.frame, bus.command, 0.0, self._link.wait_s)
        else:
            holder = Holder(schedule, end, pacer, bus.command, self._link.hold_cycles)
            terms = end.connect(bus.frame, holder.answer, pacer.pace_s, self._link.wait_s)
            holder.split_topic()
        if terms.fingerprint not in (None, fingerprint(self._settings)):
            warnings.warn(
                "The flight software's settings differ from those in the plant's scenario, which "
                "the log stores, so a replay will differ. Give both ends the same scenario.",
                stacklevel=1,
            )


def _never_called(_: object) -> None:
    raise AssertionError("the plant's copy of the flight software does not run")


def fly(scenario: Scenario, link: Link, code: UserCode) -> dict[str, Any]:
    """Be the flight software of a plant elsewhere. That sets the length and keeps the log."""
    settings = settings_of(scenario)
    code.require_permission(settings.algorithms, FLIGHT_ROLES)
    with closing(open_channel(link, listens=False)) as channel:
        end = _build(settings, code)
        hello = wait_for("the plant", channel, link.wait_s, partial(listen_for_hello, channel))
        try:
            terms = terms_of(hello, PLANT, PlantTerms, channel.name)
            check_same_vehicle(channel.name, hello, end.hello)
            if (terms.cycles, terms.log_every) != (settings.run.cycles, settings.run.log_every):
                end = _build(settings, code, terms)
        finally:  # If the two do not fit, the plant should be able to say so too.
            channel.send(end.hello.encode(), opening=True)
        with quiet_collector() if terms.pace_s else ExitStack():
            return end.serve(channel, terms, link.timeout_s, link.wait_s)


def _build(
    settings: ScenarioSettings, code: UserCode, plant: PlantTerms | None = None
) -> FlightEnd:
    schedule = new_schedule(settings)
    if plant is not None:
        schedule.clock.last_cycle, schedule.log_every = plant.cycles, plant.log_every
    bus = new_bus(schedule, settings)
    software = add_software(schedule, settings, bus, code)
    return FlightEnd(schedule, bus.frame, bus.command, software.receive, fingerprint(settings))


def fly_for_parent(order: dict[str, Any]) -> None:
    """The parent's death is seen on a pipe, so its silence needs no timeout."""
    link = Link(Endpoint(order["address"]), timeout_s=math.inf)
    code = UserCode(order["allowed"], sources=order["sources"])
    fly(Scenario(order["scenario"]), link, code)
