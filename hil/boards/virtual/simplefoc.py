"""A SimpleFOC 2.4 sketch that binds each of its letters to a motor."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from hil.boards.adapters.simplefoc import LONGEST_LINE
from hil.boards.drives import Drive, Mode
from hil.boards.virtual.device import Device, clamp
from hil.boards.virtual.motor import Motor
from hil.boards.virtual.odrive import scan_numbers

SILENT, BARE, LABELLED, MACHINE = range(4)
_MOTIONS = ["torque", "vel", "angle"]
_TORQUE_TYPES = ["volt", "dc curr", "foc curr", "est. curr"]


def _value_of(text: str) -> float:
    """As C's atof does."""
    return next(iter(scan_numbers(text)), 0.0)


@dataclass
class Unit:
    motor: Motor
    torque_constant_nm_a: float
    resistance_ohm: float
    torque_type: int
    motion: int = 0
    enabled: bool = True
    target: float = 0.0
    limits: dict[str, float] = field(default_factory=lambda: {"U": 12.0, "C": 20.0, "V": 2000.0})

    def supervise(self) -> None:
        motor, target = self.motor, self.target * self.enabled
        if self.motion:
            motor.mode, motor.demand = Mode.SPEED, clamp(target, self.limits["V"])
            return
        if self.torque_type:
            current = clamp(target, self.limits["C"])
        else:
            current = clamp(target, self.limits["U"]) / self.resistance_ohm
        motor.mode, motor.demand = Mode.TORQUE, current * self.torque_constant_nm_a

    def monitored(self) -> list[float]:
        motor = self.motor
        current = motor.torque_nm / self.torque_constant_nm_a
        volts = current * self.resistance_ohm
        return [self.target, volts, 0.0, current, 0.0, motor.speed_rad_s, motor.angle_rad]


class VirtualSimpleFoc(Device):
    def __init__(self, drives: Sequence[Drive]) -> None:
        super().__init__(drives)
        self.units = {
            str(board.address): Unit(
                self.motors[board.address],
                board.torque_constant_nm_a or 1.0,
                board.resistance_ohm or 1.0,
                torque_type=0 if board.resistance_ohm else 2,
            )
            for board in (drive.board for drive in drives)
        }
        self.verbosity, self._decimals, self._line = LABELLED, 3, ""

    def receive(self, data: bytes) -> bytes:
        replies = []
        for character in data.decode("latin-1"):
            if character == "\n":
                replies += self._obey(self._line)
                self._line = ""
                continue
            if character == "\r" and self.verbosity == LABELLED:
                replies.append("Warn: \\r detected! ")
            self._line = self._line + character if len(self._line) + 1 < LONGEST_LINE else ""
        spoken = replies if self.verbosity != SILENT else []
        return "".join(f"{reply}\r\n" for reply in spoken).encode("latin-1")

    def supervise(self, step_s: float) -> None:
        for unit in self.units.values():
            unit.supervise()

    def _obey(self, line: str) -> list[str]:
        letter, rest = line[:1], line[1:]
        if letter == "@":
            self.verbosity = int(rest) if rest in ("0", "1", "2", "3") else self.verbosity
            return [self._say("@", "Verb:", "machine" if self.verbosity == MACHINE else "on!")]
        if letter == "#":
            self._decimals = int(rest) if rest in tuple("0123456789") else self._decimals
            return [self._say("#", "Decimal:", str(self._decimals))]
        if letter == "?":
            return [self._say("?", "", f"{each}:motor") for each in self.units]
        if letter not in self.units:
            return []
        command, label, answer = self._obey_motor(self.units[letter], rest)
        return [self._say(letter + command, label, answer)]

    def _obey_motor(self, unit: Unit, text: str) -> tuple[str, str, str]:
        """The command's letters, its label and its answer."""
        if text[:1] in ("", *"0123456789+-"):
            unit.target = _value_of(text) if text else unit.target
            return "", "Target: ", self._number(unit.target)
        command = text[:2] if text[1:2].isupper() else text[:1]
        argument = text.removeprefix(command)
        value = _value_of(argument)
        if command == "E":
            unit.enabled = bool(value) if argument else unit.enabled
            return command, "Status: ", str(int(unit.enabled))
        if command == "C":
            unit.motion = int(value) if argument and value in (0, 1) else unit.motion
            return command, "Motion:", _MOTIONS[unit.motion]
        if command == "T":
            unit.torque_type = int(value) if argument and value in range(4) else unit.torque_type
            return command, "Torque: ", _TORQUE_TYPES[unit.torque_type]
        if command in ("LU", "LC", "LV"):
            unit.limits[command[1]] = value if argument else unit.limits[command[1]]
            return command, "Limits| ", self._number(unit.limits[command[1]])
        if command == "MG" and value in range(8):
            shown = unit.monitored() if value == 7 else [unit.monitored()[int(value)]]
            return command, "Monitor | ", ";".join(map(self._number, shown))
        return command, "unknown cmd ", "err"

    def _number(self, value: float) -> str:
        return f"{value:.{self._decimals}f}"

    def _say(self, letters: str, label: str, answer: str) -> str:
        return {LABELLED: label, MACHINE: letters}.get(self.verbosity, "") + answer
