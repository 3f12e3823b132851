"""Puts a scenario's boards on a schedule."""

from collections.abc import Callable
from typing import Any

from astro.errors import RunError
from hil.boards.bench import Bench
from hil.boards.couplings import couple
from hil.boards.drives import drive_of
from hil.boards.settings import BenchSettings
from sim.plant import Plant
from telemetry.events import Event, Severity
from telemetry.messages import ActuatorCommand
from telemetry.schedule import NEVER, Phase, Schedule


def install_boards(schedule: Schedule, settings: BenchSettings, plant: Plant, arm: bool) -> None:
    """Call it after every other step that alters `plant.command`. It opens the ports."""
    if settings.boards:
        _BoardSteps(schedule, settings, plant.command, plant, arm)


def drive_boards(
    schedule: Schedule, settings: BenchSettings, command: ActuatorCommand, arm: bool
) -> None:
    """Send `command` to the boards in each cycle, with no plant to answer them."""
    if settings.boards:
        _BoardSteps(schedule, settings, command, None, arm)


class _BoardSteps:
    def __init__(
        self,
        schedule: Schedule,
        settings: BenchSettings,
        command: ActuatorCommand,
        plant: Plant | None,
        arm: bool,
    ) -> None:
        self._schedule, self._command, self._plant = schedule, command, plant
        period_s = schedule.clock.period_s
        self._bench = bench = Bench(
            [drive_of(each, settings) for each in settings.boards], period_s, arm
        )
        schedule.cleanup.callback(bench.close)
        self._couplings = [couple(guard, settings, period_s) for guard in bench.guards]
        self._connections = [bench.connection_of(guard) for guard in bench.guards]
        for number, coupling in enumerate(self._couplings, 1):
            schedule.log(f"board_{number}", coupling.row, every=1)
        schedule.chores.append(self._start_once)
        schedule.add(Phase.ACTUATE, lambda: self._safely(self._exchange))
        schedule.figures.append(self._figures)

    def _start_once(self, cycle: int) -> int:
        # Cleanup runs in reverse, so this puts the motors ahead of any slow goodbye.
        self._schedule.cleanup.callback(self._bench.close)
        self._safely(self._start)
        return NEVER

    def _safely(self, work: Callable[[], None]) -> None:
        """The motors stop at once, without waiting for the cycle to end."""
        try:
            work()
        except RunError as error:
            self._bench.close()
            self._report("board-fault", str(error), "error")

    def _start(self) -> None:
        clock = self._schedule.clock
        self._bench.start(cancelled=lambda: bool(clock.halted))
        for coupling, connection in zip(self._couplings, self._connections, strict=True):
            coupling.origin = coupling.guard.reading
            coupling.record()
            watchdog_s = connection.adapter.watchdog_s
            watchdog = "no watchdog" if watchdog_s is None else f"watchdog {watchdog_s:g} s"
            self._report(
                "board-started",
                f"{coupling.guard.drive.board.device} is on port {connection.wire.name}: "
                f"{connection.firmware}; {watchdog}.",
            )

    def _exchange(self) -> None:
        if self._schedule.clock.halted:
            return
        self._bench.exchange(
            [
                each.flight_demand(self._command) * each.guard.drive.demand_scale
                for each in self._couplings
            ]
        )
        for coupling, connection in zip(self._couplings, self._connections, strict=True):
            coupling.record()
            coupling.row.round_trip_s = connection.round_trip_s
            coupling.row.missed_replies = connection.missed
            if self._plant is not None:
                coupling.force(self._plant)

    def _report(self, kind: str, text: str, severity: Severity = "info") -> None:
        self._schedule.report(Event(self._schedule.clock.time_s, "boards", kind, text, severity))

    def _figures(self) -> dict[str, Any]:
        return {"missed_board_replies": sum(each.missed for each in self._bench.connections)}
