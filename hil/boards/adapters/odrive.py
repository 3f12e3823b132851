"""The ODrive ASCII protocol, as of the open firmware 0.5.1 to 0.5.6."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import xor

from astro.errors import RunError
from hil.boards.adapters.base import TRIES, Adapter, Lines, Wire, numbers_in
from hil.boards.drives import Drive, Mode, Reading

IDLE, CLOSED_LOOP = 1, 8
PASSTHROUGH = 1
# Ends any half-sent line with a checksum that cannot match, so that it is never obeyed.
_SPOIL_LINE = b"*999\n"


def checksum(text: str) -> int:
    return reduce(xor, text.encode("latin-1"), 0)


def encode_line(text: str) -> bytes:
    """It ends in a bare LF, since a CR would count as one more command."""
    return f"{text}*{checksum(text)}\n".encode("ascii")


def decode_line(line: str) -> str | None:
    text, star, digits = line.rpartition("*")
    return text if star and digits == str(checksum(text)) else None


def setpoint(drive: Drive, demand: float) -> bytes:
    """The space keeps a damaged `*` from joining the number, where no checksum would catch it."""
    if not math.isfinite(demand):
        raise ValueError("an ODrive would obey a demand that is not a number")
    axis = drive.board.address
    if drive.mode == Mode.TORQUE:
        return encode_line(f"c {axis} {demand:.7f} ")
    # Without the last 0, the previous torque would stay on as feed-forward.
    return encode_line(f"v {axis} {demand / math.tau:.6f} 0 ")


class ODriveAdapter(Adapter):
    TITLE = "the ODrive ASCII protocol"

    def __init__(self, wire: Wire, drives: Sequence[Drive], timeout_s: float) -> None:
        super().__init__(wire, drives, timeout_s)
        self._axes = [drive.board.address for drive in drives]
        self._questions = b"".join(
            [encode_line(f"f {axis}") for axis in self._axes]
            + [encode_line(f"r axis{axis}.current_state") for axis in self._axes]
        )
        self._lines = Lines()
        self._motions: list[list[float]] = []
        self._states: list[float] = []
        self._originals: dict[str, float] = {}

    @classmethod
    def bytes_per_cycle(cls, drives: Sequence[Drive]) -> int:
        return 90 * len(drives)

    def identify(self) -> str:
        self.greet(_SPOIL_LINE + encode_line("r vbus_voltage"), self._answer_in)
        parts = [self._read(f"fw_version_{part}") for part in ("major", "minor", "revision")]
        version = tuple(int(part or 0) for part in parts)
        name = f"ODrive {'.'.join(map(str, version))}"
        if (0, 0, 0) < version < (0, 5, 1):
            raise self.refusal(
                f"{name} takes amperes and counts, not N m and turns. Update it to 0.5.1 or later."
            )
        if not (0, 5, 1) <= version < (0, 6, 0):
            self.cautions.append(f"{name} is not one of the versions 0.5.x that we follow.")
        for axis in self._axes:
            if self._read(f"axis{axis}.current_state") is None:
                raise self.refusal(f"{name} has no axis {axis}. Set channel to one that it has.")
        return name

    def prepare(self) -> None:
        for drive in self.drives:
            axis = f"axis{drive.board.address}"
            turns, trip = drive.max_speed_rad_s / math.tau, drive.trip_speed_rad_s / math.tau
            self._lower(f"{axis}.controller.config.vel_limit", turns, trip)
            if drive.mode == Mode.TORQUE:
                self._lower(f"{axis}.motor.config.torque_lim", drive.limit, drive.limit)
            self._change(f"{axis}.controller.config.input_mode", PASSTHROUGH)
            timed = self._change(f"{axis}.config.watchdog_timeout", self.timeout_s)
            if not (timed and self._change(f"{axis}.config.enable_watchdog", 1)):
                self.watchdog_s = None

    def enable(self) -> None:
        states: list[float | None] = []
        for _ in range(2 * TRIES):
            lines = [setpoint(drive, 0.0) for drive in self.drives] + [encode_line("sc")]
            lines += [encode_line(f"w axis{n}.requested_state {CLOSED_LOOP} ") for n in self._axes]
            self.wire.write(b"".join(lines))
            self.listen(self._skip, 0.02)  # The state machine takes a moment.
            states = [self._read(f"axis{axis}.current_state") for axis in self._axes]
            if all(state == CLOSED_LOOP for state in states):
                return
        axis = next(n for n, state in zip(self._axes, states, strict=True) if state != CLOSED_LOOP)
        raise RunError(
            f"{self.wire.name}: axis {axis} will not enter closed loop (error "
            f"{int(self._read(f'axis{axis}.error') or 0):#x}). Calibrate it with odrivetool."
        )

    def request(self, demands: Sequence[float] | None, time_s: float) -> bytes:
        return b"".join(map(setpoint, self.drives, demands or ())) + self._questions

    def digest(self, data: bytes) -> list[Reading] | None:
        """Replies do not name their axis, so only a whole group is believed: motions, states."""
        latest, count = None, len(self._axes)
        for line in self._lines.feed(data):
            numbers = numbers_in(decode_line(line) or "")
            if len(numbers) == 2:
                if self._states:
                    self._motions, self._states = [], []
                self._motions = [*self._motions[-count:], numbers]
            elif len(numbers) == 1:
                self._states.append(numbers[0])
                if len(self._states) == count:
                    if len(self._motions) == count:
                        latest = list(map(_reading, self._motions, self._states))
                    self._motions, self._states = [], []
        return latest

    def recover(self) -> bytes:
        return _SPOIL_LINE

    def halt(self) -> bytes:
        zeros = [setpoint(drive, 0.0) for drive in self.drives]
        idles = [encode_line(f"w axis{axis}.requested_state {IDLE} ") for axis in self._axes]
        return b"".join([_SPOIL_LINE, *zeros, *idles])

    def confirm_halt(self) -> bool:
        self.listen(self._skip, 0.02)
        return all(self._read(f"axis{n}.current_state", tries=1) == IDLE for n in self._axes)

    def restore(self) -> None:
        for path, value in reversed(self._originals.items()):
            self._write(path, value)

    def _skip(self, data: bytes) -> None:
        self._lines.feed(data)

    def _answer_in(self, data: bytes) -> str | None:
        answers = [text for line in self._lines.feed(data) if (text := decode_line(line))]
        return next((text for text in answers if len(numbers_in(text)) < 2), None)

    def _read(self, path: str, tries: int = TRIES) -> float | None:
        answer = self.ask(encode_line(f"r {path}"), self._answer_in, tries) or ""
        return next(iter(numbers_in(answer)), None)

    def _write(self, path: str, value: float) -> bool:
        for _ in range(TRIES):
            self.wire.write(encode_line(f"w {path} {value:.7g} "))
            now = self._read(path)
            if now is not None and math.isclose(now, value, rel_tol=1e-4, abs_tol=1e-6):
                return True
        return False

    def _change(self, path: str, value: float) -> bool:
        """In the board's RAM only, and only until `restore`."""
        if (original := self._read(path)) is None:
            return False
        self._originals.setdefault(path, original)
        return self._write(path, value)

    def _lower(self, path: str, needed: float, limit: float) -> None:
        own = self._read(path)
        if own is not None and own <= limit:
            self.note_lower_limit(path, own, needed)
        elif not self._change(path, limit):
            self.cautions.append(f"{path} could not be set, so only the host holds that limit.")


def _reading(motion: list[float], state: float) -> Reading:
    fault = (
        f"the axis left closed loop for state {state:g}, by its watchdog or an error. "
        "See dump_errors() in odrivetool."
    )
    turns, turns_per_s = motion
    return Reading(
        math.tau * turns_per_s, math.tau * turns, math.nan, "" if state == CLOSED_LOOP else fault
    )
