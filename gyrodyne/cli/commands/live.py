"""gyrodyne watch, gyrodyne command and gyrodyne playback"""

import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Any

import typer

from astro.errors import InputError, RunError
from gyrodyne.cli.arming import ArmOption, armed_speed
from gyrodyne.cli.common import (
    JsonOption,
    LogArgument,
    LogOption,
    OverwriteOption,
    SetOption,
    app,
    fresh_log_name,
)
from gyrodyne.cli.operating import InsecureOption, KeysOption, ending_on_signals
from gyrodyne.operations.options import LIVE_ADDRESS, TIMEOUT_S, check_seconds, check_speed

if TYPE_CHECKING:
    from gyrodyne.operations.dashboard import Dashboard
    from hil.live import Viewer

REDRAW_S = 0.2

AddressOption = Annotated[
    str, typer.Option("--address", metavar="ADDRESS", help="The live stream's address.")
]


@app.command()
def watch(
    address: AddressOption = LIVE_ADDRESS,
    wait_s: Annotated[
        float,
        typer.Option("--wait", metavar="SECONDS", help="Give up after this long a silence."),
    ] = math.inf,
    keys: KeysOption = None,
    insecure: InsecureOption = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print each message as a line of JSON.")
    ] = False,
) -> None:
    """Show a live run or a playback in the terminal, until it ends."""
    from rich.console import Console
    from rich.live import Live

    from gyrodyne.operations.dashboard import Dashboard
    from hil.live import Viewer
    from hil.sockets import Endpoint, Sockets

    check_seconds("--wait", wait_s)
    endpoint, dashboard, console = Endpoint(address, keys, insecure), Dashboard(address), Console()
    with ending_on_signals(), Sockets() as sockets:
        viewer = Viewer(endpoint, sockets)

        def follow(redraw: Callable[[], None] = lambda: None) -> Iterator[dict[str, Any]]:
            return _follow(viewer, dashboard, address, wait_s, redraw)

        if as_json:
            for message in follow():
                print(json.dumps(_without_nan(message), default=repr), flush=True)
        elif console.is_terminal:
            with Live(console=console, auto_refresh=False) as live:
                for _ in follow(
                    lambda: live.update(dashboard.render(console.height), refresh=True)
                ):
                    pass
        else:
            for _ in follow():
                pass
            console.print(dashboard.render(height=200))


def _follow(
    viewer: "Viewer",
    dashboard: "Dashboard",
    address: str,
    wait_s: float,
    redraw: Callable[[], None],
) -> Iterator[dict[str, Any]]:
    heard_at, drawn_at = time.monotonic(), 0.0
    while dashboard.status in (None, "running"):
        if time.monotonic() - drawn_at > REDRAW_S:
            drawn_at = time.monotonic()
            redraw()
        if messages := viewer.take(REDRAW_S):
            heard_at = time.monotonic()
        elif time.monotonic() - heard_at > wait_s:
            raise RunError(
                f"{address}: nothing for {wait_s:g} s. Start a run with --live, "
                "and give both the same address and keys."
            )
        yield from filter(dashboard.take, messages)
    redraw()


def _without_nan(message: dict[str, Any]) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in message.items()
    }


@app.command()
def command(
    assignments: Annotated[
        list[str],
        typer.Argument(
            metavar="KEY=VALUE...", help="The keys of a scenario's commands, such as mode=nadir."
        ),
    ],
    address: AddressOption = LIVE_ADDRESS,
    wait_s: Annotated[
        float, typer.Option("--wait", metavar="SECONDS", help="How long to wait for the run.")
    ] = TIMEOUT_S,
    keys: KeysOption = None,
    insecure: InsecureOption = False,
    as_json: JsonOption = False,
) -> None:
    """Send a telecommand to a live run. It is logged, and replays like any other."""
    from hil.live import send_telecommand
    from hil.sockets import Endpoint

    check_seconds("--wait", wait_s)
    endpoint, telecommand = Endpoint(address, keys, insecure), _telecommand_of(assignments)
    with ending_on_signals():
        time_s = send_telecommand(endpoint, telecommand, wait_s)
    answer = {"accepted": True, "time_s": time_s}
    print(json.dumps(answer) if as_json else f"Accepted. It acts at {time_s:.10g} s.")


def _telecommand_of(assignments: list[str]) -> dict[str, Any]:
    from fsw.telecommands import Telecommand
    from gyrodyne.keypaths import assign, parse_assignment
    from gyrodyne.scenario import validate

    telecommand: dict[str, Any] = {}
    given = set()
    for text in assignments:
        if "=" not in text:
            raise InputError(f"{text}: write KEY=VALUE, such as mode=nadir.")
        try:
            key, value = parse_assignment(text)
        except InputError as error:
            raise InputError(str(error).removeprefix("--set ")) from None
        if key in given:
            raise InputError(f"{key}: is given twice. Keep one.")
        given.add(key)
        if "." in key:
            assign(telecommand, key, value, default=lambda _: [])
        else:  # Not assigned, which would hide a key that is given in two units.
            telecommand[key] = value
    validate(Telecommand, telecommand, "telecommand")
    return telecommand


@app.command()
def playback(
    path: LogArgument,
    speed: Annotated[
        float, typer.Option(metavar="FACTOR", help="How many times as fast as real time.")
    ] = 1.0,
    start_s: Annotated[
        float | None, typer.Option("--start", metavar="SECONDS", help="Begin at this time.")
    ] = None,
    end_s: Annotated[
        float | None, typer.Option("--end", metavar="SECONDS", help="End at this time.")
    ] = None,
    address: AddressOption = LIVE_ADDRESS,
    keys: KeysOption = None,
    insecure: InsecureOption = False,
    bench: Annotated[
        str | None,
        typer.Option(
            "--boards", metavar="SCENARIO", help="Send the commands to this scenario's boards."
        ),
    ] = None,
    arm: ArmOption = False,
    assignments: SetOption = None,
    output: LogOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Publish a log on the live stream, or with --boards or --arm send its commands to boards."""
    from gyrodyne.cli.display import print_figures, watched_run
    from gyrodyne.operations.playback import Player, span_to_play
    from hil.live import Station
    from hil.sockets import Endpoint
    from telemetry.reader import Log
    from telemetry.writer import create_file

    check_speed(speed)
    endpoint, log = Endpoint(address, keys, insecure), Log(path)
    span_s = span_to_play(log, start_s, end_s)
    if bench is not None or arm:
        from gyrodyne.operations.board_playback import BoardPlayback, bench_for

        armed_speed(arm, speed)
        to_boards = BoardPlayback(log, bench_for(log, bench, assignments or []), span_s)
        output = output or fresh_log_name(f"{path.stem}-playback")
        if output.exists() and output.samefile(path):
            raise InputError(f"{output}: is the log being played. Choose another name.")
        with watched_run(path.stem) as observer:
            summary = to_boards.play(lambda: create_file(output, overwrite), speed, arm, observer)
        print_figures({**summary, "log": str(output)}, as_json)
        return
    if assignments or output:
        raise InputError("--set and --log belong to a playback to boards. Add --boards or --arm.")
    with ending_on_signals(), closing(Station(endpoint)) as station:
        player = Player(log, station, span_s, speed)
        print(f"Waiting for a viewer, such as `gyrodyne watch`, on {address}.", file=sys.stderr)
        player.wait_for_viewer()
        samples = player.play()
    print_figures({"start_s": span_s[0], "end_s": span_s[1], "samples": samples}, as_json)
