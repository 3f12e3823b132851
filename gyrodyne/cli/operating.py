"""The options of links, real time and the live stream."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gyrodyne.operations.options import HOLD_CYCLES, LIVE_ADDRESS, TIMEOUT_S, Link, Operation

if TYPE_CHECKING:
    from hil.sockets import Endpoint

__all__ = ["HOLD_CYCLES", "TIMEOUT_S", "Link", "Operation"]

LINK, PACE, LIVE, NETWORK = "Link", "Real time", "Live stream", "Beyond this computer"


class LinkKind(StrEnum):
    ZMQ = "zmq"


LinkOption = Annotated[
    LinkKind | None,
    typer.Option(help="Run the flight software as a second process.", rich_help_panel=LINK),
]
TimeoutOption = Annotated[
    float,
    typer.Option(
        "--timeout",
        metavar="SECONDS",
        help="The silence after which the other end counts as dead.",
        rich_help_panel=LINK,
    ),
]
RealtimeOption = Annotated[
    bool, typer.Option("--realtime", help="Keep to the wall clock.", rich_help_panel=PACE)
]
SpeedOption = Annotated[
    float | None,
    typer.Option(
        metavar="FACTOR", help="Real time, but this many times as fast.", rich_help_panel=PACE
    ),
]
HoldOption = Annotated[
    int,
    typer.Option(
        min=0,
        metavar="N",
        help="Cycles for which a command holds when the link is late, before actuators go safe.",
        rich_help_panel=PACE,
    ),
]
LiveOption = Annotated[
    bool,
    typer.Option("--live", help="Publish telemetry and take telecommands.", rich_help_panel=LIVE),
]
LiveAddressOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help=f"Go live here, not on {LIVE_ADDRESS}.", rich_help_panel=LIVE
    ),
]
KeysOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER", help="Encrypt with the keys of `gyrodyne keys`.", rich_help_panel=NETWORK
    ),
]
InsecureOption = Annotated[
    bool,
    typer.Option("--insecure", help="Allow any address without keys.", rich_help_panel=NETWORK),
]


def speed_of(realtime: bool, speed: float | None) -> float | None:
    return 1.0 if realtime and speed is None else speed


def live_endpoint(
    live: bool, address: str | None, keys: Path | None, insecure: bool
) -> "Endpoint | None":
    if not live and address is None:
        return None
    from hil.sockets import Endpoint

    return Endpoint(address or LIVE_ADDRESS, keys, insecure)


class _Stopped(KeyboardInterrupt):
    def __init__(self, signal_number: int) -> None:
        super().__init__(f"Stopped by {signal.Signals(signal_number).name}.")
        self.signal_number = signal_number


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """For a command with no log to close: SIGINT and SIGTERM unwind it, with the usual status."""

    def stop(signal_number: int, _: object) -> None:
        raise _Stopped(signal_number)

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    except _Stopped as stopped:
        print(stopped, file=sys.stderr)
        raise typer.Exit(128 + stopped.signal_number) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
