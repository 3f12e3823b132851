"""gyrodyne replay"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gyrodyne.cli.common import (
    AllowCodeOption,
    JsonOption,
    LogArgument,
    OverwriteOption,
    app,
    fresh_log_name,
)
from gyrodyne.cli.operating import printing_to_stderr

OPEN_LOOP = (
    "This is open loop: the sensors are those recorded, and do not respond to the new commands. "
    "It shows what the software would have commanded, not how the vehicle would have moved."
)


@app.command()
def replay(
    source: LogArgument,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="fsw.KEY=VALUE", help="Ask what a change would have done."),
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option("--scenario", metavar="SCENARIO", help="The vehicle of an imported log."),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The new log; after a change, by default a new file here."
        ),
    ] = None,
    overwrite: OverwriteOption = False,
    allow_code: AllowCodeOption = False,
    as_json: JsonOption = False,
) -> None:
    """Run the flight software on a log's inputs, and check its commands bit for bit."""
    from gyrodyne.algorithms.loading import UserCode
    from gyrodyne.cli.display import watched_run
    from gyrodyne.keypaths import parse_assignment
    from gyrodyne.logs.printing import print_json, print_replay
    from gyrodyne.logs.replaying import ReplayOptions, replay_with
    from gyrodyne.scenario import load
    from telemetry.reader import Log

    recorded, changes = Log(source), dict(map(parse_assignment, assignments or []))
    scenario = None if vehicle is None else load(vehicle)
    if changes or scenario:
        log = log or fresh_log_name(f"{source.stem}-replay")
    with watched_run(source.name) as observer, printing_to_stderr():
        options = ReplayOptions(changes, scenario, UserCode(allow_code), log, overwrite, observer)
        summary = replay_with(recorded, options).summary
    if as_json:
        print_json(summary | {"open_loop": True, "log": log and str(log)})
    else:
        print_replay(recorded, summary, options.asks_what_if)
        print(f"Wrote {log}.\n" if log else "", end="")
    if options.asks_what_if and "matches" in summary:
        print(OPEN_LOOP, file=sys.stderr if as_json else sys.stdout)
    raise typer.Exit(0 if summary.get("matches", True) else 1)
