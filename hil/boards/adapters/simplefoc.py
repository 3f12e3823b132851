"""The SimpleFOC Commander, with a letter bound to `commander.motor`."""

import math
from collections.abc import Sequence

from astro.errors import RunError
from hil.boards.adapters.base import TRIES, Adapter, Lines, Wire, numbers_in
from hil.boards.drives import Drive, Mode, Reading

LONGEST_LINE = 20
DECIMALS = 4
# Overflows the board's buffer, so that a half-sent line is dropped and never obeyed.
_SPOIL_LINE = b" " * LONGEST_LINE + b"\n"


def encode_line(text: str) -> bytes:
    """It ends in a bare LF, since a CR draws a warning."""
    if len(text) >= LONGEST_LINE:
        raise ValueError(f"the Commander would silently drop {text!r}, which is too long")
    return f"{text}\n".encode("ascii")


def encode_number(value: float) -> str:
    """Plain decimals: the Commander reads what it cannot parse as zero."""
    if not math.isfinite(value):
        raise ValueError("a demand must be a number")
    return f"{value:.{DECIMALS}f}".rstrip("0").rstrip(".")


class SimpleFocAdapter(Adapter):
    TITLE = "the SimpleFOC Commander"
    BOOT_S = 8.0  # After a reset the sketch first aligns its sensor.

    def __init__(self, wire: Wire, drives: Sequence[Drive], timeout_s: float) -> None:
        super().__init__(wire, drives, timeout_s)
        self.watchdog_s = None
        self._letters = [str(drive.board.address) for drive in drives]
        self._lines = Lines()
        self._in_volts: set[str] = set()
        self._targets: dict[str, float] = {}
        self._earlier_targets: dict[str, float] = {}
        self._wrong_echoes = dict.fromkeys(self._letters, 0)
        self._readings: dict[str, Reading] = {}
        self._originals: dict[str, float] = {}

    @classmethod
    def bytes_per_cycle(cls, drives: Sequence[Drive]) -> int:
        return 90 * len(drives)

    def identify(self) -> str:
        self.greet(_SPOIL_LINE + encode_line("@3"), lambda data: self._after("@machine", data))
        self._query(f"#{DECIMALS}", "#")
        for letter, drive in zip(self._letters, self.drives, strict=True):
            if (torque_type := self._query(f"{letter}T", f"{letter}T")) is None:
                raise self.refusal(
                    f"no motor answers to the letter {letter}. Set channel to the sketch's letter, "
                    "and bind that to commander.motor(), not to a scalar."
                )
            if torque_type == "volt":
                self._in_volts.add(letter)
                if drive.mode == Mode.TORQUE and drive.board.resistance_ohm is None:
                    raise self.refusal(
                        f"motor {letter} takes its torque in volts. Give resistance_ohm, or choose "
                        "a current mode in the sketch."
                    )
        return "SimpleFOC Commander"

    def prepare(self) -> None:
        self.cautions.append("its protocol has no checksum. Keep the cable short.")
        for letter, drive in zip(self._letters, self.drives, strict=True):
            in_torque, in_volts = drive.mode == Mode.TORQUE, letter in self._in_volts
            self._insist(f"{letter}E0", f"{letter}E", "0")
            motion, word = (0, "torque") if in_torque else (1, "vel")
            self._insist(f"{letter}C{motion}", f"{letter}C", word)
            if in_torque:
                self._lower(letter + ("LU" if in_volts else "LC"), self._target(drive, drive.limit))
                self.cautions.append("in torque mode only the host limits its speed.")
            else:
                self._lower(f"{letter}LV", drive.limit)

    def enable(self) -> None:
        for letter in self._letters:
            self._insist(f"{letter}0", letter, f"{0:.{DECIMALS}f}")
            self._insist(f"{letter}E1", f"{letter}E", "1")

    def request(self, demands: Sequence[float] | None, time_s: float) -> bytes:
        lines = []
        for letter, drive, demand in zip(self._letters, self.drives, demands or (), strict=False):
            text = encode_number(self._target(drive, demand))
            self._earlier_targets[letter] = self._targets.get(letter, 0.0)
            self._targets[letter] = float(text)
            lines.append(letter + text)
        lines += [f"{letter}MG7" for letter in self._letters]
        return b"".join(map(encode_line, lines))

    def digest(self, data: bytes) -> list[Reading] | None:
        latest = None
        for line in self._lines.feed(data):
            if line.startswith(
                "Target: "
            ):  # It has forgotten `@3`, and so its mode and limits too.
                fault = "it has restarted. Check its power supply."
                return [Reading(0.0, 0.0, 0.0, fault)] * len(self._letters)
            letter, values = line[:1], numbers_in(line[3:], ";")
            if letter in self._letters and line[1:3] == "MG" and len(values) == 7:
                target, _, _, current, _, speed, angle = values
                fault = self._check_target(letter, target)
                self._readings[letter] = Reading(speed, angle, current, fault)
            if len(self._readings) == len(self._letters):
                latest = [self._readings.pop(each) for each in self._letters]
        return latest

    def recover(self) -> bytes:
        return _SPOIL_LINE

    def halt(self) -> bytes:
        lines = [text for letter in self._letters for text in (f"{letter}0", f"{letter}E0")]
        return _SPOIL_LINE + b"".join(map(encode_line, ["@3", *lines]))

    def confirm_halt(self) -> bool:
        return all(self._query(f"{each}E", f"{each}E", tries=1) == "0" for each in self._letters)

    def restore(self) -> None:
        for command, value in self._originals.items():
            self._query(command + encode_number(value), command)

    def _target(self, drive: Drive, demand: float) -> float:
        """In amperes, volts or rad/s; never N m."""
        board = drive.board
        if drive.mode != Mode.TORQUE:
            return demand
        current = demand / (board.torque_constant_nm_a or 1.0)
        return (
            current * (board.resistance_ohm or 1.0) if board.address in self._in_volts else current
        )

    def _check_target(self, letter: str, held: float) -> str:
        """With no checksum, the target that the board holds is the only proof of what it heard."""
        if letter not in self._targets:
            return ""
        sent = self._targets[letter]
        # A reply may be a cycle late.
        if any(
            math.isclose(held, each, rel_tol=1e-5, abs_tol=2e-4)
            for each in (sent, self._earlier_targets[letter])
        ):
            self._wrong_echoes[letter] = 0
            return ""
        self._wrong_echoes[letter] += 1
        if self._wrong_echoes[letter] < TRIES:
            self.wire.write(_SPOIL_LINE + encode_line(letter + encode_number(sent)))
            return ""
        return (
            f"it holds the target {held:g} where {sent:g} was sent. Check the cable, and that the "
            "sketch does not set the target itself."
        )

    def _after(self, prefix: str, data: bytes) -> str | None:
        lines = [line for line in self._lines.feed(data) if line.startswith(prefix)]
        return lines[-1].removeprefix(prefix) if lines else None

    def _query(self, command: str, prefix: str, tries: int = TRIES) -> str | None:
        return self.ask(encode_line(command), lambda data: self._after(prefix, data), tries)

    def _insist(self, command: str, prefix: str, expected: str) -> None:
        if not any(self._query(command, prefix, tries=1) == expected for _ in range(TRIES)):
            raise RunError(
                f"{self.wire.name}: the board does not obey {command}. Check the cable, and that "
                "the sketch uses SimpleFOC 2.3 or later."
            )

    def _lower(self, command: str, limit: float) -> None:
        own = numbers_in(self._query(command, command) or "")
        if own and own[0] <= limit:
            self.note_lower_limit(f"limit {command}", own[0], limit)
            return
        if own:
            self._originals[command] = own[0]
        for _ in range(TRIES):
            now = numbers_in(self._query(command + encode_number(limit), command) or "")
            if now and math.isclose(now[0], limit, rel_tol=1e-5, abs_tol=2e-4):
                return
        self.cautions.append(f"its limit {command} could not be set, so only the host holds it.")
