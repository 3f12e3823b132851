"""The VESC packet protocol."""

import binascii
import math
import struct
from collections.abc import Sequence
from enum import IntEnum

from hil.boards.adapters.base import TRIES, Adapter, Wire
from hil.boards.drives import Drive, Mode, Reading

SHORT, LONG, END = 2, 3, 3
LARGEST_PAYLOAD = 512
LEAST_ERPM, LEAST_CURRENT_A = 900.0, 0.05
TACHOMETER_STEPS = 6
"""In an electrical turn."""

VALUES = struct.Struct(">17xi2xi18xi4xB4xB")
"""Of the reply to GET_VALUES: q current, ERPM, tachometer, fault and controller id."""
STATUS_OFFSET, TIMED_OUT, KILLED = 73, 1, 2
TIMEOUT = slice(6, 10)
"""Where the reply to GET_APPCONF has its timeout, in ms."""
LIMITS = struct.Struct(">8f")
"""Least and greatest current scale, ERPM, duty and power."""

# A stray start byte makes the board wait for a whole packet. This ends the longest such wait.
_FLUSH = bytes(LARGEST_PAYLOAD + 6)


class Command(IntEnum):
    FW_VERSION = 0
    GET_VALUES = 4
    SET_CURRENT = 6
    SET_RPM = 8
    GET_APPCONF = 17
    ALIVE = 30
    FORWARD_CAN = 34
    SET_MCCONF_TEMP = 48
    GET_MCCONF_TEMP = 91
    SET_APPCONF_NO_STORE = 149


def encode_packet(payload: bytes) -> bytes:
    size = len(payload)
    head = bytes([SHORT, size]) if size < 256 else bytes([LONG]) + size.to_bytes(2)
    return head + payload + binascii.crc_hqx(payload, 0).to_bytes(2) + bytes([END])


def encode_setpoint(command: Command, value: float) -> bytes:
    return struct.pack(">Bi", command, round(value))


def packet_at(data: bytes, start: int) -> tuple[bytes | None, int]:
    """The payload, if a sound packet starts there, and where such a packet would end."""
    if data[start] not in (SHORT, LONG):
        return None, start
    body = start + data[start]
    if body > len(data):
        return None, body
    size = int.from_bytes(data[start + 1 : body])
    if not 0 < size <= LARGEST_PAYLOAD:
        return None, start
    payload, end = data[body : body + size], body + size + 3
    sound = end <= len(data) and data[start:end] == encode_packet(payload)
    return payload if sound else None, end


class PacketDecoder:
    """Unlike the board's own, it looks past a false start and so never stalls."""

    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        data, payloads, start, used = self._pending + data, [], 0, 0
        while start < len(data):
            payload, end = packet_at(data, start)
            if payload is None:
                start += 1
            else:
                payloads.append(payload)
                start = used = end
        self._pending = data[used:][-len(_FLUSH) :]
        return payloads


def _erpm_per_rad_s(drive: Drive) -> float:
    return (drive.board.pole_pairs or 1) * 60 / math.tau


class VescAdapter(Adapter):
    TITLE = "the VESC protocol"

    def __init__(self, wire: Wire, drives: Sequence[Drive], timeout_s: float) -> None:
        super().__init__(wire, drives, timeout_s)
        self._decoder = PacketDecoder()
        self._places: dict[int, int] = {}
        """The place in `drives` of each controller id."""
        self._readings: dict[int, Reading] = {}
        self._restorers: list[tuple[Drive, bytes]] = []

    @classmethod
    def bytes_per_cycle(cls, drives: Sequence[Drive]) -> int:
        return sum(95 if drive.board.address is None else 99 for drive in drives)

    def identify(self) -> str:
        question = _FLUSH + encode_packet(bytes([Command.FW_VERSION]))
        version = self.greet(question, lambda data: self._reply_in(Command.FW_VERSION, 3, data))
        name = f"VESC {version[1]}.{version[2]:02d}"
        for place, drive in enumerate(self.drives):
            values = self._query(drive, bytes([Command.GET_VALUES]), VALUES.size)
            if values is None and drive.board.address is None:
                raise self.refusal(f"{name} does not give the values that we need. Update it.")
            if values is None:
                raise self.refusal(
                    f"no VESC answers at CAN id {drive.board.address}. Check the CAN bus, or leave "
                    "out channel for the VESC on the port itself."
                )
            self._places[VALUES.unpack_from(values)[-1]] = place
        return name

    def prepare(self) -> None:
        timeouts = [self._turn_watchdog_on(drive) for drive in self.drives]
        self.watchdog_s = max(timeouts) if all(timeouts) else None
        for drive in self.drives:
            self._limit_speed(drive)
            if drive.mode == Mode.TORQUE:
                least = f"{LEAST_CURRENT_A * (drive.board.torque_constant_nm_a or 1.0):.3g} N m"
            else:
                least = f"{LEAST_ERPM / _erpm_per_rad_s(drive):.3g} rad/s"
            self.cautions.append(
                f"by default it ignores demands below {least}, and its current limit is the one "
                "that was set in VESC Tool. Check both there."
            )

    def enable(self) -> None:
        self.wire.write(self._release())

    def request(self, demands: Sequence[float] | None, time_s: float) -> bytes:
        packets = []
        for drive, demand in zip(self.drives, demands or (), strict=False):
            if drive.mode == Mode.TORQUE:
                current_ma = 1000 * demand / (drive.board.torque_constant_nm_a or 1.0)
                payload = encode_setpoint(Command.SET_CURRENT, current_ma)
            else:
                payload = encode_setpoint(Command.SET_RPM, demand * _erpm_per_rad_s(drive))
            packets.append(_addressed(drive, payload))
        packets += [_addressed(drive, bytes([Command.GET_VALUES])) for drive in self.drives]
        return b"".join(packets)

    def digest(self, data: bytes) -> list[Reading] | None:
        latest = None
        for payload in self._decoder.feed(data):
            if payload[0] == Command.GET_VALUES and len(payload) >= VALUES.size:
                place = self._places.get(VALUES.unpack_from(payload)[-1])
                if place is not None:
                    self._readings[place] = _reading(self.drives[place], payload)
            if len(self._readings) == len(self.drives):
                latest = [self._readings.pop(place) for place in range(len(self.drives))]
        return latest

    def recover(self) -> bytes:
        return _FLUSH

    def halt(self) -> bytes:
        return self._release() + _FLUSH + self._release()

    def confirm_halt(self) -> bool:
        """Setpoints have no reply, and a mean current is all that shows. So see the line clear."""
        question = bytes([Command.FW_VERSION])
        return all(self._query(drive, question, 3, tries=1) for drive in self.drives)

    def restore(self) -> None:
        for drive, payload in self._restorers:
            self._query(drive, payload, 1)

    def _release(self) -> bytes:
        zero = encode_setpoint(Command.SET_CURRENT, 0)
        return b"".join(_addressed(drive, zero) for drive in self.drives)

    def _reply_in(self, command: int, least_size: int, data: bytes) -> bytes | None:
        replies = [each for each in self._decoder.feed(data) if each[0] == command]
        return next((each for each in replies if len(each) >= least_size), None)

    def _query(self, drive: Drive, payload: bytes, size: int, tries: int = TRIES) -> bytes | None:
        packet = _addressed(drive, payload)
        return self.ask(packet, lambda data: self._reply_in(payload[0], size, data), tries)

    def _turn_watchdog_on(self, drive: Drive) -> float:
        """Its timeout, which is left as the owner set it unless it is off. Zero if it stays off."""
        question = bytes([Command.GET_APPCONF])
        config = self._query(drive, question, TIMEOUT.stop)
        if config is not None and not any(config[TIMEOUT]):
            changed = bytearray(config)
            changed[0] = Command.SET_APPCONF_NO_STORE
            changed[TIMEOUT] = math.ceil(1000 * self.timeout_s).to_bytes(4)
            self._query(drive, bytes(changed), 1, tries=1)
            config = self._query(drive, question, TIMEOUT.stop)
        return 0.0 if config is None else int.from_bytes(config[TIMEOUT]) / 1000

    def _limit_speed(self, drive: Drive) -> None:
        reply = self._query(drive, bytes([Command.GET_MCCONF_TEMP]), 1 + LIMITS.size)
        if reply is not None:
            own = LIMITS.unpack_from(reply, 1)
            erpm = drive.trip_speed_rad_s * _erpm_per_rad_s(drive)
            self.note_lower_limit(
                "ERPM limit", own[3], drive.max_speed_rad_s * _erpm_per_rad_s(drive)
            )
            lowered = (*own[:2], max(own[2], -erpm), min(own[3], erpm), *own[4:])
            # Not stored, not forwarded, acknowledged, not shared out.
            head = bytes([Command.SET_MCCONF_TEMP, 0, 0, 1, 0])
            self._restorers.append((drive, head + LIMITS.pack(*own)))
            if self._query(drive, head + LIMITS.pack(*lowered), 1):
                return
        self.cautions.append("its speed limit could not be set, so only the host holds it.")


def _addressed(drive: Drive, payload: bytes) -> bytes:
    can_id = drive.board.address
    route = b"" if can_id is None else bytes([Command.FORWARD_CAN, int(can_id)])
    return encode_packet(route + payload)


def _reading(drive: Drive, payload: bytes) -> Reading:
    centiamperes, erpm, steps, code, _ = VALUES.unpack_from(payload)
    status = payload[STATUS_OFFSET] if len(payload) > STATUS_OFFSET else 0
    fault = ""
    if code:
        fault = f"it reports fault {code}. Type `faults` in VESC Tool's terminal."
    elif status & KILLED:
        fault = "its kill switch is active. Release it."
    angle = math.tau * steps / (TACHOMETER_STEPS * (drive.board.pole_pairs or 1))
    return Reading(erpm / _erpm_per_rad_s(drive), angle, centiamperes / 100, fault)
