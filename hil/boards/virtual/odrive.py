"""An ODrive v3 with firmware 0.5.6."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from hil.boards.adapters.odrive import CLOSED_LOOP, IDLE, checksum
from hil.boards.drives import Drive, Mode
from hil.boards.virtual.device import Device, clamp
from hil.boards.virtual.motor import Motor

WATCHDOG_EXPIRED = 0x800
INVALID_STATE = 0x1
LONGEST_LINE = 256
_NUMBER = re.compile(
    r"\s*([-+]?(?:nan|inf|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?))", re.IGNORECASE | re.ASCII
)


def scan_numbers(text: str) -> list[float]:
    """As C's scanf does: up to the first thing that is not a number."""
    numbers, place = [], 0
    while match := _NUMBER.match(text, place):
        numbers.append(float(match[1]))
        place = match.end()
    return numbers


@dataclass
class Axis:
    motor: Motor
    calibrated: bool = True
    mode: Mode = Mode.TORQUE
    torque_nm: float = 0.0
    turns_per_s: float = 0.0
    unfed_s: float = 0.0
    properties: dict[str, float] = field(
        default_factory=lambda: {
            "current_state": IDLE,
            "requested_state": 0,
            "error": 0,
            "config.enable_watchdog": 0,
            "config.watchdog_timeout": 0.0,
            "controller.config.input_mode": 1,
            "controller.config.vel_limit": 500.0,
            "motor.config.torque_lim": math.inf,
        }
    )

    def supervise(self, step_s: float) -> None:
        own, motor = self.properties, self.motor
        self.unfed_s += step_s
        if own["config.enable_watchdog"] and self.unfed_s > own["config.watchdog_timeout"]:
            own["error"], own["current_state"] = WATCHDOG_EXPIRED, IDLE
        top_speed = math.tau * own["controller.config.vel_limit"]
        if own["current_state"] != CLOSED_LOOP:
            motor.demand = 0.0
        elif self.mode == Mode.SPEED:
            motor.mode, motor.demand = Mode.SPEED, clamp(math.tau * self.turns_per_s, top_speed)
        else:
            outward = self.torque_nm * motor.speed_rad_s > 0 and abs(motor.speed_rad_s) > top_speed
            motor.mode = Mode.TORQUE
            motor.demand = 0.0 if outward else clamp(self.torque_nm, own["motor.config.torque_lim"])

    def enter(self, state: float) -> None:
        own = self.properties
        if state == CLOSED_LOOP and not self.calibrated:
            own["error"] = INVALID_STATE
        own["current_state"] = CLOSED_LOOP if state == CLOSED_LOOP and not own["error"] else IDLE


class VirtualODrive(Device):
    def __init__(self, drives: Sequence[Drive]) -> None:
        super().__init__(drives)
        self.axes = {int(number or 0): Axis(motor) for number, motor in self.motors.items()}
        self.properties: dict[str, float] = {
            "vbus_voltage": 24.0,
            "fw_version_major": 0,
            "fw_version_minor": 5,
            "fw_version_revision": 6,
        }
        self._partial = ""

    def receive(self, data: bytes) -> bytes:
        *lines, partial = re.split("[\r\n!]", self._partial + data.decode("latin-1"))
        self._partial = partial[: LONGEST_LINE + 1]
        replies = ""
        for line in lines:
            text, star, digits = line.partition(";")[0].partition("*")
            if len(line) > LONGEST_LINE or (star and scan_numbers(digits)[:1] != [checksum(text)]):
                continue
            if reply := self._obey(text):
                replies += f"{reply}*{checksum(reply)}\r\n" if star else f"{reply}\r\n"
        return replies.encode("latin-1")

    def supervise(self, step_s: float) -> None:
        for axis in self.axes.values():
            axis.supervise(step_s)

    def _obey(self, text: str) -> str:
        letter, words = text[:1], text[1:].split()
        if letter in ("c", "v", "f", "u"):
            return self._obey_axis(letter, scan_numbers(text[1:]))
        if letter in ("r", "w"):
            return self._access(letter, words) if words else "invalid command format"
        if text.startswith("sc"):
            for axis in self.axes.values():
                axis.properties["error"] = 0
            return ""
        return "unknown command"

    def _obey_axis(self, letter: str, numbers: list[float]) -> str:
        if len(numbers) < (2 if letter in "cv" else 1):
            return "invalid command format"
        if numbers[0] not in self.axes:
            return f"invalid motor {numbers[0]:.0f}"
        axis = self.axes[int(numbers[0])]
        if letter == "f":
            motor = axis.motor
            return f"{motor.angle_rad / math.tau:f} {motor.speed_rad_s / math.tau:f}"
        axis.unfed_s = 0.0
        if letter == "c":
            axis.mode, axis.torque_nm = Mode.TORQUE, numbers[1]
        elif letter == "v":
            axis.mode, axis.turns_per_s = Mode.SPEED, numbers[1]
            axis.torque_nm = numbers[2] if len(numbers) > 2 else axis.torque_nm
        return ""

    def _access(self, letter: str, words: list[str]) -> str:
        owner, _, rest = words[0].partition(".")
        axis = next((each for n, each in self.axes.items() if owner == f"axis{n}"), None)
        table, name = (self.properties, words[0]) if axis is None else (axis.properties, rest)
        if name not in table:
            return "invalid property"
        if letter == "r":
            return f"{table[name]:f}" if isinstance(table[name], float) else str(table[name])
        for value in scan_numbers(" ".join(words[1:]))[:1]:
            if axis is not None and name == "requested_state":
                axis.enter(value)
            elif isinstance(table[name], float) or math.isfinite(value):
                table[name] = type(table[name])(value)
        return ""
