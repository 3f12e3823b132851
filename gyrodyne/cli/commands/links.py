"""gyrodyne plant, gyrodyne fsw and gyrodyne keys"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError
from gyrodyne.cli import operating
from gyrodyne.cli.common import (
    AllowCodeOption,
    JsonOption,
    ScenarioArgument,
    SetOption,
    app,
)
from gyrodyne.cli.groups import with_option_groups
from gyrodyne.cli.operating import LINK
from gyrodyne.cli.running import RunFlags, run_to_log
from gyrodyne.operations.options import (
    BAUD,
    LINK_ADDRESS,
    TIMEOUT_S,
    WAIT_S,
    Link,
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


@dataclass(frozen=True)
class LinkFlags:
    address: AddressOption = None
    port: PortOption = None
    baud: BaudOption = BAUD
    wait_s: WaitOption = WAIT_S
    timeout_s: operating.TimeoutOption = TIMEOUT_S
    keys: operating.KeysOption = None
    insecure: operating.InsecureOption = False

    def link(self) -> Link:
        from hil.sockets import Endpoint

        if self.port is None:
            endpoint = Endpoint(self.address or LINK_ADDRESS, self.keys, self.insecure)
            return Link(endpoint, None, self.baud, self.timeout_s, self.wait_s)
        if self.address is not None:
            raise InputError("--port and --address name two links. Keep one.")
        return Link(None, self.port, self.baud, self.timeout_s, self.wait_s)


@app.command()
@with_option_groups
def plant(flags: RunFlags, wire: LinkFlags, as_json: JsonOption = False) -> None:
    """Run a scenario's plant for flight software elsewhere, and write the log."""
    from gyrodyne.cli.display import print_run_summary

    print_run_summary(run_to_log(flags, wire.link()), as_json)


@app.command()
@with_option_groups
def fsw(
    source: ScenarioArgument,
    wire: LinkFlags,
    assignments: SetOption = None,
    allow_code: AllowCodeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario's flight software for a plant elsewhere."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import print_figures
    from gyrodyne.operations.linking import fly
    from gyrodyne.scenario import load_changed

    link = wire.link()
    scenario = load_changed(source, assignments or [])
    operating.say_waiting("the plant", link)
    with operating.ending_on_signals(), operating.printing_to_stderr():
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
