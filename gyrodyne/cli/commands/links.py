"""gyrodyne plant, gyrodyne fsw and gyrodyne keys"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError
from gyrodyne.cli import operating
from gyrodyne.cli.arming import ArmOption, armed_speed
from gyrodyne.cli.common import (
    AllowCodeOption,
    JsonOption,
    LogOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    app,
    fresh_log_name,
)
from gyrodyne.cli.operating import LINK
from gyrodyne.operations.options import (
    BAUD,
    HOLD_CYCLES,
    LINK_ADDRESS,
    TIMEOUT_S,
    WAIT_S,
    Link,
    Operation,
)

AddressOption = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="ADDRESS",
        help=f"Where the plant listens; by default {LINK_ADDRESS}.",
        rich_help_panel=LINK,
    ),
]
PortOption = Annotated[
    str | None,
    typer.Option(
        "--port",
        metavar="PORT",
        help="Use this serial port or pyserial URL in place of ZeroMQ.",
        rich_help_panel=LINK,
    ),
]
BaudOption = Annotated[int, typer.Option(help="The serial port's rate.", rich_help_panel=LINK)]
WaitOption = Annotated[
    float,
    typer.Option(
        "--wait",
        metavar="SECONDS",
        help="How long to wait for the other end to start.",
        rich_help_panel=LINK,
    ),
]


@app.command()
def plant(
    source: ScenarioArgument,
    log: LogOption = None,
    assignments: SetOption = None,
    overwrite: OverwriteOption = False,
    allow_code: AllowCodeOption = False,
    address: AddressOption = None,
    port: PortOption = None,
    baud: BaudOption = BAUD,
    wait_s: WaitOption = WAIT_S,
    timeout_s: operating.TimeoutOption = TIMEOUT_S,
    realtime: operating.RealtimeOption = False,
    speed: operating.SpeedOption = None,
    arm: ArmOption = False,
    hold_cycles: operating.HoldOption = HOLD_CYCLES,
    live: operating.LiveOption = False,
    live_address: operating.LiveAddressOption = None,
    keys: operating.KeysOption = None,
    insecure: operating.InsecureOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario's plant for flight software elsewhere, and write the log."""
    from dataclasses import replace

    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import print_run_summary, watched_run
    from gyrodyne.runner import RunOptions, run_with
    from gyrodyne.scenario import load_changed
    from telemetry.writer import create_file

    link = _link(address, port, baud, keys, insecure, timeout_s, wait_s)
    operation = Operation(
        speed=armed_speed(arm, operating.speed_of(realtime, speed)),
        link=replace(link, hold_cycles=hold_cycles),
        live=operating.live_endpoint(live, live_address, keys, insecure),
    )
    scenario = load_changed(source, assignments or [])
    log = log or fresh_log_name(scenario.name)
    if not log.parent.is_dir() or (log.exists() and not overwrite):
        create_file(log)  # It refuses now, not after the wait for the other end.
    _say_waiting("the flight software", link)
    with watched_run(scenario.name) as observer:
        options = RunOptions(
            log=log,
            overwrite=overwrite,
            observer=observer,
            code=UserCode(allow_code),
            operation=operation,
            arm=arm,
        )
        result = run_with(scenario, options)
    print_run_summary({"scenario": scenario.name, **result.summary, "log": str(log)}, as_json)


@app.command()
def fsw(
    source: ScenarioArgument,
    assignments: SetOption = None,
    allow_code: AllowCodeOption = False,
    address: AddressOption = None,
    port: PortOption = None,
    baud: BaudOption = BAUD,
    wait_s: WaitOption = WAIT_S,
    timeout_s: operating.TimeoutOption = TIMEOUT_S,
    keys: operating.KeysOption = None,
    insecure: operating.InsecureOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario's flight software for a plant elsewhere."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import print_figures
    from gyrodyne.operations.linking import fly
    from gyrodyne.scenario import load_changed

    link = _link(address, port, baud, keys, insecure, timeout_s, wait_s)
    scenario = load_changed(source, assignments or [])
    _say_waiting("the plant", link)
    with operating.ending_on_signals():
        figures = fly(scenario, link, UserCode(allow_code))
    print_figures({"scenario": scenario.name, **figures}, as_json)


@app.command()
def keys(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to put the keys.")],
) -> None:
    """Make the CURVE keys that a link or live stream needs beyond this computer."""
    from hil.sockets import make_keys

    for path in make_keys(folder):
        print(path)
    print(
        "The plant or run needs server.key_secret and client.key; the other end needs "
        "client.key_secret and server.key. Pass --keys FOLDER to both.",
        file=sys.stderr,
    )


def _link(
    address: str | None,
    port: str | None,
    baud: int,
    keys: Path | None,
    insecure: bool,
    timeout_s: float,
    wait_s: float,
) -> Link:
    from hil.sockets import Endpoint

    if port is not None and address is not None:
        raise InputError("--port and --address name two links. Keep one.")
    endpoint = Endpoint(address or LINK_ADDRESS, keys, insecure) if port is None else None
    return Link(endpoint, port, baud, timeout_s, wait_s)


def _say_waiting(whom: str, link: Link) -> None:
    place = link.endpoint.address if link.endpoint else link.port
    print(f"Waiting for {whom} on {place}.", file=sys.stderr)
