"""Sends a log's actuator commands to boards, open loop, and logs what the motors do."""

from typing import Any

import numpy as np

from astro.compiled.records import WORD
from astro.errors import InputError
from gyrodyne.assembly import new_schedule
from gyrodyne.execution import Observer, execute
from gyrodyne.operations import pacing
from gyrodyne.operations.conductor import OpenLog
from gyrodyne.runner import log_header
from gyrodyne.scenario import Scenario, apply_assignments, load_changed, settings_of
from hil.boards.install import drive_boards
from telemetry.columns import columns_of
from telemetry.messages import ActuatorCommand
from telemetry.reader import Log, contents_of
from telemetry.schedule import Phase


def bench_for(log: Log, source: str | None, assignments: list[str]) -> Scenario:
    """The scenario whose boards are driven: the one named, or else the log's own."""
    name = contents_of(log).name
    if not log.scenario or "commands" not in log:
        raise InputError(f"{name}: holds no commands of a run. Give the log of one.")
    if source is None:
        apply_assignments(bench := Scenario(log.scenario, "playback"), assignments)
    else:
        bench = load_changed(source, assignments)
    if not settings_of(bench).boards:
        raise InputError(
            f"{source or name}: has no [[boards]]. Name a scenario that has with --boards."
        )
    return bench


class BoardPlayback:
    def __init__(self, log: Log, bench: Scenario, span_s: tuple[float, float]) -> None:
        self._name, control_hz = contents_of(log).name, log.scenario["run"]["control_hz"]
        self._rows = rows = log.read("applied" if "applied" in log else "commands", *span_s)
        if len(rows) < 2 or np.any(np.rint(np.diff(rows["time_s"]) * control_hz) != 1):
            raise InputError(
                f"{self._name}: does not hold the command of every cycle from {span_s[0]:g} s to "
                f"{span_s[1]:g} s. Choose an intact span of a run with run.replayable = true."
            )
        self._bench = bench = bench.copy()
        duration_s = (len(rows) - 1) / control_hz
        bench["run"] = {"control_hz": control_hz, "duration_s": duration_s, "replayable": False}
        for table in ("commands", "requirements", "faults"):
            bench[table] = []
        self._start_wheels_as_logged(log, float(rows["time_s"][0]))

    def _start_wheels_as_logged(self, log: Log, start_s: float) -> None:
        frame = log.read("sensors" if "sensors" in log else "truth", start_s, start_s)
        for number in range(1, len(settings_of(self._bench).wheels) + 1):
            if len(frame) and (column := f"wheel_{number}_speed_rad_s") in (
                frame.dtype.names or ()
            ):
                limit = self._bench[f"wheels.{number}.max_speed_rad_s"]
                speed = np.clip(np.nan_to_num(frame[column][0]), -limit, limit)
                self._bench[f"wheels.{number}.speed_rad_s"] = speed

    def play(
        self, open_log: OpenLog, speed: float, arm: bool, observer: Observer | None = None
    ) -> dict[str, Any]:
        settings, command = settings_of(self._bench), ActuatorCommand()
        schedule, logged = new_schedule(settings), self._rows.dtype.names or ()
        for board in settings.boards:
            if not any(name.startswith(_column_stem(board.device)) for name in logged):
                raise InputError(
                    f"{self._name}: has no commands for {board.device}. Bind another device."
                )
        places = {
            logged.index(column.name): offset // WORD
            for column, offset in columns_of(ActuatorCommand, schedule.devices)
            if column.name in logged
        }
        values = self._rows.view(np.float64).reshape(len(self._rows), -1)[:, list(places)]
        words, targets, clock = command.words, list(places.values()), schedule.clock

        def next_command() -> None:
            words[targets] = values[clock.cycle]

        schedule.add(Phase.THINK, next_command)
        schedule.log("commands", command, every=1)
        pacer = pacing.install_pacer(schedule, speed)
        with pacing.observing_in_background(observer) as observe, schedule.cleanup:
            drive_boards(schedule, settings, command, arm)
            return execute(
                schedule,
                open_log,
                log_header(self._bench),
                observer=observe,
                longest_batch=pacing.longest_batch(pacer),
            )


def _column_stem(device: str) -> str:
    """`wheels.2` has the columns `wheel_2_...`."""
    table, _, number = device.partition(".")
    return f"{table.removesuffix('s')}_{number}_"
