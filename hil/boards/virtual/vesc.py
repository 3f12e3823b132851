"""A VESC with firmware 7.01, and any others behind it on its CAN bus."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from hil.boards.adapters.vesc import (
    LEAST_CURRENT_A,
    LEAST_ERPM,
    LIMITS,
    TACHOMETER_STEPS,
    TIMED_OUT,
    Command,
    encode_packet,
    packet_at,
)
from hil.boards.drives import Drive, Mode
from hil.boards.virtual.device import Device, clamp
from hil.boards.virtual.motor import USUAL_INERTIA_KG_M2, Motor

_CONFIG_SIZE = 300
_LARGEST_INT = 2**31 - 1


@dataclass
class Controller:
    number: int
    motor: Motor
    torque_constant_nm_a: float = 1.0
    pole_pairs: int = 1
    timeout_ms: int = 1000
    limits: tuple[float, ...] = (1.0, 1.0, -1e5, 1e5, 0.005, 0.95, -1.5e6, 1.5e6)
    fault: int = 0
    mode: Mode = Mode.TORQUE
    setpoint: float = 0.0
    """In amperes or ERPM."""
    unfed_s: float = 0.0

    @property
    def erpm(self) -> float:
        return self.motor.speed_rad_s * self.pole_pairs * 60 / math.tau

    @property
    def timed_out(self) -> bool:
        return 0 < self.timeout_ms < 1000 * self.unfed_s

    def supervise(self, step_s: float) -> None:
        self.unfed_s += step_s
        least = LEAST_ERPM if self.mode == Mode.SPEED else LEAST_CURRENT_A
        if self.timed_out or self.fault or abs(self.setpoint) < least:
            self.motor.demand = 0.0
        elif self.mode == Mode.SPEED:
            erpm = clamp(self.setpoint, self.limits[3])
            self.motor.mode, self.motor.demand = Mode.SPEED, erpm * math.tau / 60 / self.pole_pairs
        else:
            outward = self.setpoint * self.erpm > 0 and abs(self.erpm) > self.limits[3]
            self.motor.mode = Mode.TORQUE
            self.motor.demand = 0.0 if outward else self.setpoint * self.torque_constant_nm_a

    def obey(self, command: int, data: bytes) -> bytes | None:
        """The reply's payload after its first byte, if there is a reply."""
        if command in (Command.SET_CURRENT, Command.SET_RPM) and len(data) == 4:
            value, in_amperes = int.from_bytes(data, signed=True), command == Command.SET_CURRENT
            self.mode = Mode.TORQUE if in_amperes else Mode.SPEED
            self.setpoint, self.unfed_s = value / 1000 if in_amperes else value, 0.0
        elif command == Command.ALIVE:
            self.unfed_s = 0.0
        elif command == Command.FW_VERSION:
            return bytes([7, 1]) + b"virtual\0"
        elif command == Command.GET_VALUES:
            return self._values()
        elif command == Command.GET_APPCONF:
            return struct.pack(">4xBI", self.number, self.timeout_ms).ljust(_CONFIG_SIZE, b"\0")
        elif command == Command.SET_APPCONF_NO_STORE and len(data) == _CONFIG_SIZE:
            self.timeout_ms = int.from_bytes(data[5:9])
            return b""
        elif command == Command.GET_MCCONF_TEMP:
            return LIMITS.pack(*self.limits)
        elif command == Command.SET_MCCONF_TEMP and len(data) >= 4 + LIMITS.size:
            self.limits = LIMITS.unpack_from(data, 4)
            return b"" if data[2] else None
        return None

    def _values(self) -> bytes:
        current = round(100 * self.motor.torque_nm / self.torque_constant_nm_a)
        steps = math.floor(self.motor.angle_rad / math.tau * self.pole_pairs * TACHOMETER_STEPS)
        steps = int(clamp(steps, _LARGEST_INT))
        return b"".join(
            [
                struct.pack(">2h4i", 250, 250, current, 0, 0, current),
                struct.pack(">hih16x", 0, round(clamp(self.erpm, _LARGEST_INT)), 240),
                struct.pack(">2iBiB", steps, abs(steps), self.fault, 0, self.number),
                struct.pack(">3h2iB", 250, 250, 250, 0, 0, TIMED_OUT * self.timed_out),
            ]
        )


class VirtualVesc(Device):
    def __init__(self, drives: Sequence[Drive]) -> None:
        super().__init__(drives)
        own_id = next(number for number in range(255) if number not in self.motors)
        self.controllers: dict[int | str | None, Controller] = {
            None: Controller(own_id, Motor(USUAL_INERTIA_KG_M2))
        }
        for board in (drive.board for drive in drives):
            self.controllers[board.address] = Controller(
                own_id if board.address is None else int(board.address),
                self.motors[board.address],
                board.torque_constant_nm_a or 1.0,
                board.pole_pairs or 1,
            )
        self._pending = b""

    def receive(self, data: bytes) -> bytes:
        data, start, replies = self._pending + data, 0, b""
        while start < len(data):
            payload, end = packet_at(data, start)
            if end > len(data):  # Even after a false start, it waits for all that was announced.
                break
            start = start + 1 if payload is None else end
            replies += self._obey(payload) if payload else b""
        self._pending = data[start:]
        return replies

    def supervise(self, step_s: float) -> None:
        for controller in self.controllers.values():
            controller.supervise(step_s)

    def _obey(self, payload: bytes) -> bytes:
        address = None
        if payload[0] == Command.FORWARD_CAN and len(payload) > 2:
            address, payload = payload[1], payload[2:]
        controller = self.controllers.get(address)
        reply = None if controller is None else controller.obey(payload[0], payload[1:])
        return b"" if reply is None else encode_packet(payload[:1] + reply)
