"""gyrodyne run"""

from typing import Annotated

import typer

from gyrodyne.cli.common import JsonOption, app
from gyrodyne.cli.groups import with_option_groups
from gyrodyne.cli.operating import LinkOption
from gyrodyne.cli.running import RunFlags, run_to_log
from gyrodyne.operations.options import Link


@app.command()
@with_option_groups
def run(
    flags: RunFlags,
    report: Annotated[
        bool, typer.Option("--report", help="Also write the log's HTML report, beside it.")
    ] = False,
    link: LinkOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a scenario and write its telemetry log."""
    from gyrodyne.cli.display import print_run_summary

    summary = run_to_log(flags, Link(timeout_s=flags.timeout_s) if link else None)
    if report:
        from gyrodyne import logs

        summary["report"] = f"{summary['log'].removesuffix('.tlm')}.html"
        logs.report(summary["log"], summary["report"])
    print_run_summary(summary, as_json)
