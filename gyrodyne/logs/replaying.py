"""Runs the flight software on a log's inputs, with no plant, link or board."""

import io
import os
import struct
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from astro.errors import InputError
from fsw.bus import Bus
from gyrodyne.algorithms.loading import NO_CODE, UserCode
from gyrodyne.assembly import add_software, new_bus, new_schedule
from gyrodyne.execution import Observer, execute
from gyrodyne.logs.comparing import changed_keys
from gyrodyne.logs.replay_scenario import imported_scenario, logged_scenario
from gyrodyne.runner import Result, log_header, naming_code
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.uplink import Uplink
from telemetry.copied_topic import CopiedTopic
from telemetry.events import Event
from telemetry.imports.frames import ImportedFrames
from telemetry.reader import Log, contents_of
from telemetry.schedule import NEVER, Phase, Schedule
from telemetry.tape import Deck, Tally, check_row, play_row
from telemetry.writer import create_file


@dataclass(frozen=True)
class ReplayOptions:
    changes: dict[str, Any] = field(default_factory=dict)
    scenario: Scenario | None = None
    """The vehicle and sensors that an imported log does not describe."""
    code: UserCode = NO_CODE
    log: Path | None = None
    overwrite: bool = False
    observer: Observer | None = None

    @property
    def asks_what_if(self) -> bool:
        return bool(self.changes or self.scenario or self.code.given)


def replay_with(log: Log, options: ReplayOptions) -> Result:
    contents, path, memory = contents_of(log), options.log, io.BytesIO()
    reads_a_file = isinstance(contents.source, Path)
    if path and reads_a_file and os.path.exists(path) and path.samefile(contents.name):
        raise InputError(f"{path}: is the log being replayed. Choose another name.")
    is_imported, offset_s = "scenario" not in contents.header, 0.0
    if is_imported:
        scenario, offset_s = imported_scenario(log, options.scenario, options.changes)
    else:
        scenario = logged_scenario(log, options.scenario, options.changes, options.code)
    scenario = naming_code(scenario, options.code)
    settings = settings_of(scenario)
    schedule = new_schedule(settings)
    bus = new_bus(schedule, settings)
    software = add_software(schedule, settings, bus, options.code)
    if is_imported:
        frames = ImportedFrames(log, schedule, offset_s)
        _play(schedule, Deck(schedule, bus.frame, frames.names, frames.blocks()))
        schedule.figures.append(lambda: {"attitude_found": bool(bus.estimate.attitude_valid)})
    else:
        _send_telecommands(log, schedule, software.receive)
        _play_and_check(log, schedule, bus)
    if path is None and not options.asks_what_if:
        schedule.topics.clear()
        schedule.open_topics.clear()
    elif "truth" in log:
        schedule.open_topics.append(CopiedTopic(log, "truth", schedule.clock, offset_s))
    changes = [] if is_imported else list(changed_keys(log.scenario, scenario.to_dict()))
    header = log_header(scenario) | {
        "what_if": {"log": Path(contents.name).name, "changes": changes}
    }
    if "imported" in contents.header:
        header["imported"] = contents.header["imported"]
    summary = execute(
        schedule,
        lambda: nullcontext(memory) if path is None else create_file(path, options.overwrite),
        header,
        observer=options.observer,
    )
    return Result(summary, path or memory.getvalue())


def _play(schedule: Schedule, deck: Deck) -> None:
    schedule.add(Phase.SENSE, play_row.bind(deck.tape, schedule.clock))


def _play_and_check(log: Log, schedule: Schedule, bus: Bus) -> None:
    contents, clock, tally = contents_of(log), schedule.clock, Tally()
    frames, commands = contents.rows_written("sensors"), contents.rows_written("commands")
    if any((event.source, event.kind) == ("disturbance", "failed") for event in log.events):
        frames -= 1  # The plant zeroed that cycle's command, so it is not the software's own.
    if frames == 0:
        raise InputError(f"{contents.name}: failed in its first cycle. There is nothing to replay.")
    clock.last_cycle = min(clock.last_cycle, frames - 1)
    stops: list[int] = []

    def stop(cycle: int) -> None:
        """Without this frame, the software's state from here on is unknown."""
        stops.append(cycle)
        clock.halted = 1

    def load(topic: str, *rest: Any) -> Deck:
        record = bus.frame if topic == "sensors" else bus.command
        return Deck(schedule, record, list(log.units(topic)), contents.blocks(topic), *rest)

    _play(schedule, load("sensors", stop))
    expected = load("commands")
    schedule.add(Phase.SAMPLE, check_row.bind(expected.tape, clock, tally))

    def figures() -> dict[str, Any]:
        unchecked = min(frames, commands) - tally.compared
        found = {
            "matches": not (tally.different or unchecked),
            "cycles_compared": tally.compared,
            "cycles_different": tally.different,
            "cycles_unchecked": unchecked,
            "first_difference": _first_difference(tally, expected, clock.control_hz),
        }
        return found | ({"status": "stopped at damage"} if stops else {})

    schedule.figures.append(figures)


def _first_difference(tally: Tally, deck: Deck, control_hz: float) -> dict[str, Any] | None:
    if not tally.different:
        return None
    column = deck.columns[tally.first_field]
    logged, replayed = np.frombuffer(
        struct.pack("2q", tally.logged_bits, tally.replayed_bits), column.type
    ).tolist()
    return {
        "time_s": tally.first_cycle / control_hz,
        "cycle": tally.first_cycle,
        "field": column.name,
        "logged": logged,
        "replayed": replayed,
    }


def _send_telecommands(
    log: Log, schedule: Schedule, receive: Callable[[dict[str, Any]], None]
) -> None:
    """Each goes as it was logged: checking it into a scenario again could change its last bit."""
    uplink, clock = Uplink(schedule, receive), schedule.clock
    waiting = deque(event for event in log.events if event.kind == "telecommand")

    def send_due(cycle: int) -> int:
        while waiting:
            if (due := round(waiting[0].time_s * clock.control_hz)) > cycle:
                return due
            event = waiting.popleft()
            try:
                uplink.send(event.data)
            except ValueError as error:
                text = f"Refused {event.text}: {error}"
                schedule.report(Event(clock.time_s, "ground", "refused", text, "warning"))
        return NEVER

    schedule.chores.append(send_due)
