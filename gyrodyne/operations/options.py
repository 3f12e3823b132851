"""How a run meets the world: its pace, its link to the flight software and its live stream."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from astro.errors import InputError

if TYPE_CHECKING:
    from hil.sockets import Endpoint

LINK_ADDRESS = "tcp://127.0.0.1:5750"
LIVE_ADDRESS = "tcp://127.0.0.1:5760"
BAUD = 115_200
TIMEOUT_S = 10.0
WAIT_S = 120.0
HOLD_CYCLES = 5


def check_speed(speed: float) -> None:
    if not 1e-6 <= speed <= 1e9:
        raise InputError(f"--speed: must be from 1e-6 to 1e9, not {speed:g}. Real time is 1.")


def check_seconds(flag: str, seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"{flag}: must be a number of seconds above 0, or inf, not {seconds:g}.")


@dataclass(frozen=True)
class Link:
    endpoint: "Endpoint | None" = None
    port: str | None = None
    baud: int = BAUD
    timeout_s: float = TIMEOUT_S
    wait_s: float = math.inf
    hold_cycles: int = HOLD_CYCLES

    def __post_init__(self) -> None:
        check_seconds("--timeout", self.timeout_s)
        check_seconds("--wait", self.wait_s)

    @property
    def starts_peer(self) -> bool:
        """Whether the run starts the flight software's process itself."""
        return self.endpoint is None and self.port is None


@dataclass(frozen=True)
class Operation:
    speed: float | None = None
    """Simulated seconds in a second of the wall clock; None to run as fast as possible."""
    link: Link | None = None
    live: "Endpoint | None" = None

    def __post_init__(self) -> None:
        if self.speed is not None:
            check_speed(self.speed)
