"""All the boards of a run, opened, driven and stopped together."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from astro.errors import InputError, RunError
from hil.boards.connection import Connection
from hil.boards.drives import Drive
from hil.boards.guard import Guard
from hil.boards.settings import VIRTUAL
from hil.boards.spin_up import SpinUp


class Bench:
    """Making one opens and identifies the boards. Always `close` it. Faults raise RunError."""

    def __init__(
        self, drives: Sequence[Drive], period_s: float, arm: bool, knows_inertia: bool = True
    ) -> None:
        if real := [drive.board for drive in drives if drive.board.port != VIRTUAL and not arm]:
            raise InputError(
                f"{real[0].device} is bound to the board on {real[0].port}, and nothing real moves "
                'unless it is armed. Clear the bench and add --arm, or set port = "virtual".'
            )
        self.period_s, self._cycle = period_s, 0
        self.guards = [Guard(drive, period_s, knows_inertia) for drive in drives]
        self.connections: list[Connection] = []
        self._due = 0.0
        ports: dict[str | int, list[Guard]] = {}
        for place, guard in enumerate(self.guards):
            port = guard.drive.board.port
            ports.setdefault(place if port == VIRTUAL else port, []).append(guard)
        with ExitStack() as undo:
            undo.callback(self.close)
            for guards in ports.values():
                self.connections.append(connection := Connection(guards, period_s))
                connection.firmware = connection.adapter.identify()
            undo.pop_all()

    def connection_of(self, guard: Guard) -> Connection:
        return next(each for each in self.connections if guard in each.guards)

    def start(self, cancelled: Callable[[], bool] = lambda: False) -> None:
        """Enable the outputs, and bring each wheel to its starting speed."""
        for connection in self.connections:
            connection.prepare()
        if cancelled():
            return
        for connection in self.connections:
            connection.enable()
        self._due = time.monotonic()
        while not (cancelled() or all(guard.time_s is not None for guard in self.guards)):
            self.exchange([0.0] * len(self.guards))
            self.pause()
        self._spin_up(cancelled)

    def exchange(self, demands: Sequence[float]) -> None:
        """Send a demand to each drive, in the bench's units, and take its reading."""
        limited = {}
        for guard, demand in zip(self.guards, demands, strict=True):
            if not math.isfinite(demand):
                raise RunError(
                    f"the command for {guard.drive.board.device} is {demand}, and was not sent. "
                    "Check the flight software."
                )
            limited[guard] = guard.limit(demand)
        self._cycle += 1
        for connection in self.connections:
            connection.send(
                [limited[each] for each in connection.guards], self._cycle * self.period_s
            )
        for connection in self.connections:
            connection.receive()
        for guard, demand in limited.items():
            guard.demand = demand

    def pause(self) -> None:
        """Wait for the next cycle, where no run keeps the pace and some board needs it kept."""
        if any(connection.by_wall_clock for connection in self.connections):
            self._due = max(self._due + self.period_s, time.monotonic())
            time.sleep(max(0.0, self._due - time.monotonic()))

    def close(self) -> None:
        """Every output off first; only then wait for anyone's confirmation."""
        with ExitStack() as steps:
            for connection in self.connections:
                steps.callback(connection.close)
            for connection in self.connections:
                steps.callback(connection.halt)

    def _spin_up(self, cancelled: Callable[[], bool]) -> None:
        loops = [SpinUp(guard, self.period_s) for guard in self.guards]
        for guard, loop in zip(self.guards, loops, strict=True):
            if not loop.has_arrived and self.connection_of(guard).by_wall_clock:
                print(
                    f"Bringing {guard.drive.board.device} to its starting speed.", file=sys.stderr
                )
        while not (cancelled() or all(loop.has_arrived for loop in loops)):
            self.exchange([loop.demand() for loop in loops])
            self.pause()
