"""gyrodyne export and gyrodyne import"""

import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from gyrodyne.cli.common import LogArgument, OverwriteOption, app


@app.command()
def export(
    source: LogArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="Its extension picks the format.")],
    topic: Annotated[
        str | None, typer.Option(help="A topic, or events. By default truth; for MCAP, all.")
    ] = None,
    start_s: Annotated[
        float, typer.Option("--from", metavar="SECONDS", show_default=False, help="First time.")
    ] = -math.inf,
    end_s: Annotated[
        float, typer.Option("--to", metavar="SECONDS", show_default=False, help="Last time.")
    ] = math.inf,
) -> None:
    """Write a log as .csv, .parquet, .mcap or CCSDS .aem."""
    from gyrodyne import logs

    count = logs.export(source, out, topic=topic, start_s=start_s, end_s=end_s)
    print(f"Wrote {count} rows to {out}.", file=sys.stderr)


@app.command("import")
def import_(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", help="An AEM, a CSV file, or a map of several.")
    ],
    out: Annotated[Path, typer.Argument(metavar="LOG", help="The log to write.")],
    column_map: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="What the CSV's columns hold.")
    ] = None,
    segment: Annotated[
        int | None, typer.Option(metavar="N", help="Import only this segment of an AEM.")
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Turn other people's attitude telemetry into a log."""
    from gyrodyne import logs
    from gyrodyne.logs.printing import print_overview

    log = logs.import_telemetry(
        source, out, column_map=column_map, segment=segment, overwrite=overwrite
    )
    print_overview(log)
