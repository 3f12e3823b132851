"""gyrodyne board"""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from gyrodyne.cli.arming import ArmOption
from gyrodyne.cli.common import JsonOption, ScenarioArgument, SetOption, app

board = typer.Typer(no_args_is_help=True, help="Find, probe, imitate and measure motor boards.")
app.add_typer(board, name="board")

NumberOption = Annotated[
    int, typer.Option("--board", metavar="N", help="Which of the scenario's boards, from 1.")
]


@board.command()
def ports(as_json: JsonOption = False) -> None:
    """List this computer's serial ports, without opening any."""
    from serial.tools.list_ports import comports

    found = [
        {"port": each.device, "description": each.description, "hardware": each.hwid}
        for each in sorted(comports())
    ]
    if as_json:
        print(json.dumps(found, indent=2))
        return
    for each in found:
        print("  ".join(text for text in each.values() if text != "n/a"))
    if not found:
        print("No serial ports. Plug a board in, or try `gyrodyne board virtual`.", file=sys.stderr)


@board.command()
def probe(
    port: Annotated[str, typer.Argument(metavar="PORT", help="A pyserial name or URL.")],
    protocol: Annotated[
        str, typer.Option(help="gyrodyne, odrive, simplefoc or vesc.")
    ] = "gyrodyne",
    baud: Annotated[int, typer.Option(help="The port's baud rate.")] = 115_200,
    channel: Annotated[str | None, typer.Option(help="Channel, axis, letter or CAN id.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Ask a board for its firmware and one reading. It enables no output."""
    from gyrodyne import bench
    from gyrodyne.cli.display import print_figures

    print_figures(bench.probe(port, protocol, baud, channel), as_json)


@board.command()
def virtual(
    source: ScenarioArgument = "bench-wheel",
    number: NumberOption = 1,
    assignments: SetOption = None,
    tcp: Annotated[
        bool, typer.Option("--tcp", help="Use a loopback socket, as on Windows.")
    ] = False,
) -> None:
    """Imitate a scenario's board on a pseudo-terminal, whose name is printed, until Ctrl-C."""
    from gyrodyne.bench import stopping_signals, virtual_server

    server = virtual_server(source, assignments or [], number, tcp)
    with stopping_signals(lambda _: server.stopping.set()):
        print(server.port, flush=True)
        print(
            f"This is a virtual board. Use it with --set boards.{number}.port={server.port} "
            "--arm, and end it with Ctrl-C.",
            file=sys.stderr,
        )
        server.serve()


@board.command()
def step(
    source: ScenarioArgument,
    number: NumberOption = 1,
    assignments: SetOption = None,
    step_s: Annotated[float, typer.Option(help="How long each of the ten steps lasts.")] = 2.0,
    arm: ArmOption = False,
    as_json: JsonOption = False,
) -> None:
    """Step a wheel's torque, and print its friction, lag and torque scale as settings."""
    from gyrodyne.bench import chosen_drive, fit_as_settings, step_test, stopping_signals
    from gyrodyne.scenario import load_changed

    scenario = load_changed(source, assignments or [])
    signals: list[int] = []
    with stopping_signals(signals.append):
        fit = step_test(scenario, number, step_s, arm, lambda: bool(signals))
    if fit is None:
        print("The step test was stopped.", file=sys.stderr)
        raise typer.Exit(128 + signals[0])
    if as_json:
        print(json.dumps(asdict(fit), indent=2))
    else:
        print(fit_as_settings(fit, chosen_drive(scenario, number).board, number))


@board.command()
def firmware(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Copy the firmware's sources to a folder, to adjust and build there."""
    from gyrodyne.bench import copy_firmware

    copy_firmware(folder)
    print(folder)
    print(
        "Describe your motor in core/config.h, then `make stm32f405` or `make uno`.",
        file=sys.stderr,
    )
