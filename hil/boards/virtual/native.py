"""A board that speaks our own protocol, by the same rules as hil/firmware."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hil.boards.adapters.native import LARGEST_PAYLOAD, BoardKind, Status
from hil.boards.drives import Drive, Mode
from hil.boards.virtual.device import Device, clamp
from hil.boards.virtual.motor import USUAL_INERTIA_KG_M2, Motor
from hil.framing import FrameDecoder, FrameEncoder
from telemetry.wire import Hello, Kind, WireError, pack, unpack

TORQUE_CONSTANT_NM_A = 0.02
LONGEST_WATCHDOG_MS = 60_000
_LARGEST_FLOAT32 = 3.4028234e38


@dataclass
class Channel:
    motor: Motor
    status: Status = Status.OFF
    demand: float = 0.0
    limit: float = 0.0
    trip_speed_rad_s: float = 0.0

    def state(self) -> list[Any]:
        motor = self.motor
        coil = motor.mode == Mode.CURRENT
        current = motor.effort if coil else motor.torque_nm / TORQUE_CONSTANT_NM_A
        return [self.status, motor.speed_rad_s, motor.angle_rad, current]

    def switch_off(self, why: Status) -> None:
        self.status, self.demand = why, 0.0


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= _LARGEST_FLOAT32


def _is_count(value: Any, most: int) -> bool:
    return type(value) is int and 0 <= value <= most


class VirtualBoard(Device):
    def __init__(self, drives: Sequence[Drive]) -> None:
        super().__init__(drives)
        count = 1 + max(int(address or 0) for address in self.motors)
        self.channels = [
            Channel(self.motors.setdefault(number, Motor(USUAL_INERTIA_KG_M2)))
            for number in range(count)
        ]
        self._decoder, self._encoder = FrameDecoder(LARGEST_PAYLOAD), FrameEncoder()
        self._watchdog_s = self._silent_s = 0.0

    def receive(self, data: bytes) -> bytes:
        replies = b""
        for payload in self._decoder.feed(data):
            with contextlib.suppress(WireError):
                replies += self._obey(unpack(payload))
        return replies

    def supervise(self, step_s: float) -> None:
        self._silent_s += step_s
        for channel in self.channels:
            if channel.status == Status.ON and self._silent_s > self._watchdog_s:
                channel.switch_off(Status.WATCHDOG)
            too_fast = abs(channel.motor.speed_rad_s) > channel.trip_speed_rad_s
            if channel.status == Status.ON and too_fast:
                channel.switch_off(Status.OVERSPEED)
            channel.motor.demand = channel.demand

    def _obey(self, message: list[Any]) -> bytes:
        match message:
            case [Kind.HELLO | Kind.BYE as kind, *_]:
                for channel in self.channels:
                    channel.switch_off(Status.OFF)
                if kind == Kind.HELLO:
                    hello = Hello("board", {"channel": len(self.channels)}, {"firmware": "virtual"})
                    return self._encoder.encode(hello.encode(), opening=True)
            case [BoardKind.ARM, number, mode, limit, trip_speed, watchdog_ms, *_]:
                self._arm(number, mode, limit, trip_speed, watchdog_ms)
            case [BoardKind.DRIVE, time_ms, list(demands), *_] if (
                _is_count(time_ms, 2**32 - 1)
                and len(demands) <= len(self.channels)
                and all(map(_is_number, demands))
            ):
                return self._drive(time_ms, demands)
        return b""

    def _arm(self, number: Any, mode: Any, limit: Any, trip_speed: Any, watchdog_ms: Any) -> None:
        counts = (
            (number, len(self.channels) - 1),
            (mode, max(Mode)),
            (watchdog_ms, LONGEST_WATCHDOG_MS),
        )
        if not all(_is_count(*each) for each in counts) or not (mode and watchdog_ms):
            return
        if not all(_is_number(each) and each > 0 for each in (limit, trip_speed)):
            return
        channel = self.channels[number]
        channel.status, channel.demand, channel.motor.mode = Status.ON, 0.0, Mode(mode)
        channel.limit, channel.trip_speed_rad_s = limit, trip_speed
        self._watchdog_s, self._silent_s = watchdog_ms / 1000, 0.0

    def _drive(self, time_ms: int, demands: list[float]) -> bytes:
        self._silent_s = 0.0
        for number, channel in enumerate(self.channels):
            wanted = number < len(demands) and channel.status == Status.ON
            channel.demand = clamp(demands[number], channel.limit) if wanted else 0.0
        states = [channel.state() for channel in self.channels[: len(demands)]]
        return self._encoder.encode(pack(BoardKind.STATE, time_ms, states, single_floats=True))
