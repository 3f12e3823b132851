"""Hands telecommands to the flight software, and logs each."""

import json
from collections import deque
from collections.abc import Callable
from typing import Any

from fsw.telecommands import TimedCommand
from telemetry.events import Event
from telemetry.schedule import NEVER, Schedule, first_cycle_at

Message = dict[str, Any]


class Uplink:
    """Use it between cycles or in the WAIT phase: a telecommand acts in the cycle at hand."""

    def __init__(self, schedule: Schedule, receive: Callable[[Message], None]) -> None:
        self._schedule, self._receive = schedule, receive

    def send(self, message: Message) -> None:
        self._receive(message)
        rounded = json.loads(json.dumps(message), parse_float=lambda x: float(f"{float(x):.6g}"))
        text = ", ".join(f"{key} = {json.dumps(value)}" for key, value in rounded.items())
        time_s = self._schedule.clock.time_s
        self._schedule.report(Event(time_s, "ground", "telecommand", text, data=message))

    def plan(self, commands: list[TimedCommand]) -> None:
        control_hz = self._schedule.clock.control_hz
        waiting = deque(sorted(commands, key=lambda command: command.at_s))

        def send_due(cycle: int) -> int:
            while waiting:
                if (due := first_cycle_at(waiting[0].at_s, control_hz)) > cycle:
                    return due
                command = waiting.popleft()
                self.send(command.model_dump(mode="json", exclude_none=True, exclude={"at_s"}))
            return NEVER

        self._schedule.chores.append(send_due)
