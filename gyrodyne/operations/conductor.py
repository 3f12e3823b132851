"""Adds a link, real time and the live stream to a run. A run with none imports none of them."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import IO, TYPE_CHECKING, Any, Self

from gyrodyne.algorithms.loading import UserCode
from gyrodyne.assembly import Simulation
from gyrodyne.execution import Observer, execute
from gyrodyne.operations.options import Operation
from gyrodyne.scenario import Scenario
from telemetry.schedule import NEVER

if TYPE_CHECKING:
    from gyrodyne.operations.broadcast import Broadcast
    from gyrodyne.operations.linking import PlantSide
    from hil.plant_end import PlantEnd
    from hil.realtime import Pacer

OpenLog = Callable[[], AbstractContextManager[IO[bytes]]]


class Conductor:
    """Entering it opens the sockets or the port. Assemble the run with its `code` and `remote`."""

    def __init__(self, scenario: Scenario, operation: Operation, code: UserCode) -> None:
        self._scenario, self._operation, self.code = scenario, operation, code
        self.remote: PlantEnd | None = None
        self._side: PlantSide | None = None
        self._broadcast: Broadcast | None = None

    def __enter__(self) -> Self:
        operation = self._operation
        with ExitStack() as stack:
            if operation.live is not None:
                from gyrodyne.operations.broadcast import Broadcast

                self._broadcast = stack.enter_context(Broadcast(operation.live))
            if operation.link is not None:
                from gyrodyne.operations.linking import PlantSide

                self._side = PlantSide(self._scenario, operation.link, self.code, stack)
                self.code, self.remote = self._side.code, self._side.end
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *ending: Any) -> None:
        self._stack.__exit__(*ending)

    def execute(
        self,
        simulation: Simulation,
        open_log: OpenLog,
        header: dict[str, Any],
        *,
        stepped: bool,
        observer: Observer | None,
    ) -> dict[str, Any]:
        schedule, speed, longest_batch = simulation.schedule, self._operation.speed, NEVER
        pacer: Pacer | None = None
        with ExitStack() as stack, schedule.cleanup:
            if speed is not None:
                from gyrodyne.operations import pacing

                pacer = pacing.install_pacer(schedule, speed)
                observer = stack.enter_context(pacing.observing_in_background(observer))
                longest_batch = pacing.longest_batch(pacer)
            if self._side is not None:
                self._side.connect(simulation, pacer)
            if self._broadcast is not None:
                observer = self._broadcast.follow(simulation, header, pacer, self.remote, observer)
            return execute(
                schedule,
                open_log,
                header,
                stepped=stepped,
                observer=observer,
                longest_batch=longest_batch,
            )
