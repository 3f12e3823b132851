"""What all virtual boards have, and a wire to one that needs no operating system."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from hil.boards.drives import Drive
from hil.boards.settings import VIRTUAL
from hil.boards.virtual.motor import LONGEST_STEP_S, Motor


class Device(ABC):
    def __init__(self, drives: Sequence[Drive]) -> None:
        self.baud = drives[0].board.baud
        self.motors = {drive.board.address: Motor.of(drive) for drive in drives}

    @abstractmethod
    def receive(self, data: bytes) -> bytes:
        """Obey the commands that `data` completes, and return the replies."""

    @abstractmethod
    def supervise(self, step_s: float) -> None:
        """Run the watchdog and the limits, and set each motor's demand."""

    def advance(self, duration_s: float) -> None:
        while duration_s > 1e-12:
            step_s = min(duration_s, LONGEST_STEP_S)
            self.supervise(step_s)
            for motor in self.motors.values():
                motor.advance(step_s)
            duration_s -= step_s


class VirtualWire:
    """The device answers at once, and moves only when `advance` is called."""

    def __init__(self, device: Device) -> None:
        self.name, self.baud, self.device = VIRTUAL, device.baud, device
        self._replies = b""

    def write(self, data: bytes) -> None:
        self._replies += self.device.receive(data)

    def read(self, timeout_s: float = 0.0) -> bytes:
        replies, self._replies = self._replies, b""
        return replies

    def close(self) -> None:
        self._replies = b""


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
