"""Our own protocol, which hil/firmware speaks. See docs/firmware.md."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

from astro.errors import RunError
from hil.boards.adapters.base import TRIES, Adapter, Wire
from hil.boards.drives import Drive, Mode, Reading
from hil.framing import FrameDecoder, FrameEncoder, framed_size
from telemetry.wire import Hello, Kind, WireError, pack, unpack

LARGEST_PAYLOAD = 256


class BoardKind(IntEnum):
    ARM = 16
    DRIVE = 17
    STATE = 18


class Status(IntEnum):
    OFF = 0
    ON = 1
    WATCHDOG = 2
    OVERSPEED = 3
    OVERCURRENT = 4


_FAULTS: dict[int, str] = {
    Status.ON: "",
    Status.OFF: "its output is off, as after a reset. Check its power supply.",
    Status.WATCHDOG: "its watchdog expired. Lighten this computer's load, or raise timeout_s.",
    Status.OVERSPEED: "it stopped for overspeed. Check the encoder and the scale factors.",
    Status.OVERCURRENT: "it stopped for overcurrent. Check the wiring and the current sensor.",
}
_LIMIT_NAMES = {
    Mode.TORQUE: "max_torque_nm",
    Mode.SPEED: "max_speed_rad_s",
    Mode.CURRENT: "max_current_a",
}


def _channel(drive: Drive) -> int:
    return int(drive.board.address or 0)


class NativeAdapter(Adapter):
    TITLE = "the gyrodyne board protocol"

    def __init__(self, wire: Wire, drives: Sequence[Drive], timeout_s: float) -> None:
        super().__init__(wire, drives, timeout_s)
        self._encoder, self._decoder = FrameEncoder(), FrameDecoder(LARGEST_PAYLOAD)
        self._channels = [_channel(drive) for drive in drives]
        self._time_s, self._tag = 0.0, 0

    @classmethod
    def bytes_per_cycle(cls, drives: Sequence[Drive]) -> int:
        width = 1 + max(map(_channel, drives))
        return framed_size(8 + 5 * width) + framed_size(8 + 17 * width)

    def identify(self) -> str:
        opening = self._encoder.encode(Hello("host", {}).encode(), opening=True)
        hello = self.greet(opening, self._hello_in)
        if reason := hello.why_not("board"):
            raise self.refusal(reason)
        count = hello.devices.get("channel", 0)
        if max(self._channels) >= count:
            raise self.refusal(
                f"there is no channel {max(self._channels)}: the board has {count}, counted from 0."
            )
        self.lockstep = hello.details.get("lockstep") is True
        for drive in self.drives:
            wanted = {
                "max_speed_rad_s": drive.max_speed_rad_s,
                _LIMIT_NAMES[drive.mode]: drive.limit,
            }
            for name, limit in wanted.items():
                if isinstance(own := hello.details.get(name), int | float):
                    self.note_lower_limit(name, own, limit)
        firmware = ascii(hello.details.get("firmware", "unnamed")).strip("'")
        return f"gyrodyne firmware, {firmware}" + ", with a motor model" * self.lockstep

    def enable(self) -> None:
        watchdog_ms = max(1, round(1000 * self.timeout_s))
        for _ in range(TRIES):
            for channel, drive in zip(self._channels, self.drives, strict=True):
                limits = drive.limit, drive.trip_speed_rad_s
                self.wire.write(
                    self._frame(BoardKind.ARM, channel, drive.mode, *limits, watchdog_ms)
                )
            readings = self._poll()
            if readings and not any(reading.fault for reading in readings):
                return
        raise RunError(f"{self.wire.name}: the board will not arm. Reset it, and try again.")

    def request(self, demands: Sequence[float] | None, time_s: float) -> bytes:
        values = [0.0] * (1 + max(self._channels))
        for channel, demand in zip(self._channels, demands or (), strict=False):
            values[channel] = demand
        self._time_s, self._tag = time_s, round(1000 * time_s) % 2**32
        return self._frame(BoardKind.DRIVE, self._tag, values)

    def digest(self, data: bytes) -> list[Reading] | None:
        latest = None
        for message in self._messages(data):
            match message:
                case [BoardKind.STATE, int(tag), list(states), *_] if (
                    tag == self._tag or not self.lockstep  # A late reading beats none.
                ):
                    latest = self._readings(states) or latest
        return latest

    def halt(self) -> bytes:
        return self._frame(Kind.BYE, "")

    def confirm_halt(self) -> bool:
        self._time_s += 0.001
        tag, request = round(1000 * self._time_s) % 2**32, self.request(None, self._time_s)

        def answer(data: bytes) -> list[Reading] | None:
            for message in self._messages(data):
                if message[:2] == [BoardKind.STATE, tag] and len(message) > 2:
                    return self._readings(message[2])
            return None

        readings = self.ask(request, answer, tries=1)
        return readings is not None and all(reading.fault for reading in readings)

    def read_only(self, time_s: float = 0.0) -> list[Reading] | None:
        # A repeated frame would be dropped as a duplicate, so each try is a new one.
        return next(filter(None, (self._poll() for _ in range(TRIES))), None)

    def _poll(self) -> list[Reading] | None:
        return self.ask(self.request(None, self._time_s), self.digest, tries=1)

    def _frame(self, kind: int, *items: Any) -> bytes:
        return self._encoder.encode(pack(kind, *items, single_floats=True))

    def _messages(self, data: bytes) -> Iterator[list[Any]]:
        for payload in self._decoder.feed(data):
            try:
                yield unpack(payload)
            except WireError:
                continue

    def _hello_in(self, data: bytes) -> Hello | None:
        for message in self._messages(data):
            try:
                return Hello.decode(message)
            except WireError:
                continue
        return None

    def _readings(self, states: Any) -> list[Reading] | None:
        readings = []
        for channel in self._channels:
            match states[channel : channel + 1] if isinstance(states, list) else None:
                case [
                    [
                        int(status),
                        int() | float() as speed,
                        int() | float() as angle,
                        int() | float() as current,
                        *_,
                    ]
                ]:
                    fault = _FAULTS.get(status, f"it stopped with status {status}.")
                    readings.append(Reading(speed, angle, current, fault))
                case _:
                    return None
        return readings
