"""The options of links, real time and the live stream."""

import signal
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gyrodyne.operations.options import LIVE_ADDRESS, Link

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


def say_waiting(whom: str, link: Link) -> None:
    place = link.endpoint.address if link.endpoint else link.port
    print(f"Waiting for {whom} on {place}.", file=sys.stderr)


def printing_to_stderr() -> AbstractContextManager[object]:
    """Keeps what users' code prints out of the results, which another program may be reading."""
    return redirect_stdout(sys.stderr)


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
