"""The application, and the arguments that several commands share."""

from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from gyrodyne import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped scenario's name.")
]
LogArgument = Annotated[Path, typer.Argument(metavar="LOG", help="A telemetry log.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a key, such as wheels.2.speed_rpm=300."
    ),
]
LogOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Where to write the log; by default a new file here."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an existing log.")]
AllowCodeOption = Annotated[
    bool, typer.Option("--allow-code", help="Run the Python that the algorithms table names.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gyrodyne {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Spacecraft attitude-control simulation, with hardware in the loop."""


def fresh_log_name(stem: str) -> Path:
    names = (Path(f"{stem}.tlm" if number == 1 else f"{stem}-{number}.tlm") for number in count(1))
    return next(name for name in names if not name.exists())
