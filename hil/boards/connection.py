"""One port of the bench: its exchange in each cycle, its silences and its safe state."""

import time
import warnings
from collections.abc import Sequence
from contextlib import suppress

from astro.errors import InputError, RunError
from hil.boards.adapters import ADAPTERS
from hil.boards.adapters.base import TRIES, Wire
from hil.boards.drives import Drive
from hil.boards.guard import Guard, Implausible
from hil.boards.host_watchdog import HostWatchdog
from hil.boards.settings import LONGEST_TIMEOUT_S, VIRTUAL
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
        self._stand_in: HostWatchdog | None = None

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
        if self.adapter.watchdog_s is None and self.by_wall_clock:
            self._stand_in = HostWatchdog(self.timeout_s, self.halt)

    def send(self, demands: list[float], time_s: float) -> None:
        adapter, wire = self.adapter, self.wire
        if self._stand_in is not None and not self._stand_in.feed():
            raise RunError(
                f"{wire.name}: the run stalled for over {self.timeout_s:g} s, so the motor was "
                "stopped. Lighten this computer's load, or raise timeout_s."
            )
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
            if self._stand_in is not None:
                self._stand_in.close()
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
