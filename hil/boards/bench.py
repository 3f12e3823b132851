"""All the boards of a run: their opening, their exchange in each cycle, and their safe state."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress

from astro.errors import InputError, RunError
from hil.boards.adapters import ADAPTERS
from hil.boards.adapters.base import TRIES, Wire
from hil.boards.drives import Drive
from hil.boards.guard import Guard, Implausible
from hil.boards.settings import LONGEST_TIMEOUT_S, VIRTUAL
from hil.boards.spin_up import SpinUp
from hil.boards.virtual import virtual_device
from hil.boards.virtual.device import VirtualWire
from hil.ports import LinkLost, Port, check_baud

USUAL_TIMEOUT_S = 0.5
# A USB adapter may hold a reply for 16 ms.
_LEAST_PATIENCE_S = 0.025


def open_wire(drives: Sequence[Drive]) -> Wire:
    board = drives[0].board
    if board.port == VIRTUAL:
        return VirtualWire(virtual_device(drives))
    return Port(board.port, board.baud)


class Connection:
    """One port, and the drives on it."""

    def __init__(self, guards: list[Guard], period_s: float) -> None:
        self.guards, self._period_s = guards, period_s
        drives = [guard.drive for guard in guards]
        board = drives[0].board
        self.timeout_s = board.timeout_s or max(USUAL_TIMEOUT_S, 3 * period_s)
        if not 2 * period_s <= self.timeout_s <= LONGEST_TIMEOUT_S:
            raise InputError(
                f"{board.port}: the timeout of {self.timeout_s:g} s must be at least two cycles, "
                f"{2 * period_s:g} s, and at most {LONGEST_TIMEOUT_S:g} s. "
                "Change timeout_s, or raise run.control_hz."
            )
        kind = ADAPTERS[board.protocol]
        if board.port != VIRTUAL:
            check_baud(board.port, board.baud, kind.bytes_per_cycle(drives), 1 / period_s)
        self.wire = open_wire(drives)
        self.adapter = kind(self.wire, drives, self.timeout_s)
        self.firmware = ""
        self.round_trip_s, self.missed = 0.0, 0
        """Of the last reply, and how many cycles in all have gone without one."""
        self._live = self._behind = False
        self._time_s = self._sent_at = self._heard_at = 0.0
        self._unanswered = 0

    @property
    def by_wall_clock(self) -> bool:
        return not (isinstance(self.wire, VirtualWire) or self.adapter.lockstep)

    @property
    def sampled_at_s(self) -> float:
        return self._sent_at if self.by_wall_clock else self._time_s

    def prepare(self) -> None:
        adapter = self.adapter
        self._live = True
        adapter.prepare()
        if adapter.watchdog_s is None:
            adapter.cautions.append(
                "it has no watchdog: if this program is killed or the cable comes out, the motor "
                "keeps its last command. Have its power switch within reach."
            )
        elif adapter.watchdog_s < 2 * self._period_s:
            raise adapter.refusal(
                f"its watchdog of {adapter.watchdog_s:g} s is shorter than two cycles. "
                "Lengthen it on the board, or raise run.control_hz."
            )
        if not isinstance(self.wire, VirtualWire):
            for caution in dict.fromkeys(adapter.cautions):
                warnings.warn(f"{self.wire.name} ({self.firmware}): {caution}", stacklevel=1)

    def enable(self) -> None:
        self.adapter.enable()
        self._heard_at = time.monotonic()

    def send(self, demands: list[float], time_s: float) -> None:
        adapter, wire = self.adapter, self.wire
        if isinstance(wire, VirtualWire):
            wire.device.advance(time_s - self._time_s)
        if self._behind:  # Left unread, a late reply would make every later one late.
            adapter.digest(wire.read())
        self._time_s, self._sent_at = time_s, time.monotonic()
        self._behind = self._unanswered > 0
        recovery = adapter.recover() if self._unanswered % 4 == 2 else b""
        wire.write(recovery + adapter.request(demands, time_s))

    def receive(self) -> None:
        """Update the guards' readings. One that is missing leaves the last in place."""
        patience_s = self.timeout_s / 4
        if self.by_wall_clock:
            patience_s = min(patience_s, max(_LEAST_PATIENCE_S, 0.8 * self._period_s))
        waited_s = time.monotonic() - self._sent_at
        readings = self.adapter.listen(self.adapter.digest, patience_s - waited_s)
        now = time.monotonic()
        if readings is None:
            self._miss(now)
            return
        self.round_trip_s, self._heard_at, self._unanswered = now - self._sent_at, now, 0
        for guard, reading in zip(self.guards, readings, strict=True):
            place = f"{guard.drive.board.device} on {self.wire.name}"
            if reading.fault:
                raise RunError(f"{place}: {reading.fault}")
            try:
                guard.believe(reading, self.sampled_at_s)
            except Implausible as error:
                raise RunError(f"{place} gives implausible feedback: {error}") from None

    def _miss(self, now: float) -> None:
        self.missed, self._unanswered, self._behind = self.missed + 1, self._unanswered + 1, True
        virtual = isinstance(self.wire, VirtualWire)
        silent_s = self._unanswered * self._period_s if virtual else now - self._heard_at
        if silent_s > self.timeout_s:
            raise RunError(
                f"{self.wire.name}: no reply for {silent_s:.2g} s. "
                "Check the cable and the board's power."
            )

    def halt(self) -> None:
        if self._live:
            with suppress(LinkLost):
                self.wire.write(self.adapter.halt())

    def close(self) -> None:
        """After `halt`."""
        try:
            if self._live and not self._is_halted():
                watchdog_s = self.adapter.watchdog_s
                warnings.warn(
                    f"{self.wire.name}: the board has not confirmed that it stopped. "
                    + (
                        "It has no watchdog: cut its power now."
                        if watchdog_s is None
                        else f"Its watchdog stops it after {watchdog_s:g} s."
                    ),
                    stacklevel=1,
                )
        finally:
            self._live = False
            self.wire.close()

    def _is_halted(self) -> bool:
        with suppress(LinkLost):
            for _ in range(TRIES):
                if self.adapter.confirm_halt():
                    with suppress(LinkLost):
                        self.adapter.restore()
                    return True
                self.halt()
        return False


class Bench:
    """Making one opens and identifies the boards. Always `close` it. Faults raise RunError."""

    def __init__(
        self, drives: Sequence[Drive], period_s: float, arm: bool, knows_inertia: bool = True
    ) -> None:
        if real := [drive.board for drive in drives if drive.board.port != VIRTUAL and not arm]:
            raise InputError(
                f"{real[0].device} is bound to the board on {real[0].port}, and nothing real moves "
                'unless it is armed. Clear the bench and add --arm, or set port = "virtual". '
                "A campaign is never armed."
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
        while not (cancelled() or all(loop.has_arrived for loop in loops)):
            self.exchange([loop.demand() for loop in loops])
            self.pause()
