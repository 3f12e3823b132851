"""gyrodyne info, diff and report"""

from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError
from gyrodyne.cli.common import JsonOption, LogArgument, app


@app.command()
def info(
    source: LogArgument,
    scenario_only: Annotated[
        bool, typer.Option("--scenario", help="Print just the scenario, as TOML that runs.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """List a log's topics, units, span, events and scenario, and check every block."""
    from gyrodyne.logs.overview import overview, scenario_text
    from gyrodyne.logs.printing import print_json, print_overview
    from telemetry.reader import Log

    log = Log(source)
    if scenario_only and not log.scenario:
        raise InputError(f"{source}: was imported, so it has no scenario.")
    if as_json:
        print_json(log.scenario if scenario_only else overview(log))
    elif scenario_only:
        print(scenario_text(log.scenario), end="")
    else:
        print_overview(log)


@app.command()
def diff(
    first: Annotated[Path, typer.Argument(metavar="FIRST", help="A telemetry log.")],
    second: Annotated[Path, typer.Argument(metavar="SECOND", help="The log to compare it with.")],
    topic: Annotated[str | None, typer.Option(help="Compare only this topic.")] = None,
    tolerance: Annotated[
        float, typer.Option(help="The difference allowed, in each column's own unit.")
    ] = 0.0,
    as_json: JsonOption = False,
) -> None:
    """Compare two logs. Exits with 0 if their data is the same, and 1 if not."""
    from gyrodyne import logs
    from gyrodyne.logs.printing import print_differences, print_json

    found = logs.diff(first, second, topic=topic, tolerance=tolerance)
    (print_json if as_json else print_differences)(found)
    raise typer.Exit(0 if found["same"] else 1)


@app.command()
def report(
    source: LogArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT.html", help="The page to write.")],
) -> None:
    """Write a log's report: one HTML file that works offline."""
    from gyrodyne import logs

    logs.report(source, out)
    print(f"Wrote {out}. Open it in a browser.")
