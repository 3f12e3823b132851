"""gyrodyne export"""

from pathlib import Path
from typing import Annotated

import typer

from astro.errors import InputError
from gyrodyne.cli.common import LogArgument, app


@app.command()
def export(
    source: LogArgument,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="Its extension picks the format.")],
    topic: Annotated[str, typer.Option(help="The topic to write.")] = "truth",
) -> None:
    """Write a topic of a log as a table."""
    from telemetry.exports.table import write_csv
    from telemetry.reader import Log
    from telemetry.writer import create_file

    if out.suffix.lower() != ".csv":
        raise InputError(f"{out}: unknown format. End the name in .csv.")
    log = Log(source)
    log.units(topic)
    if out.exists() and out.samefile(source):
        raise InputError(f"{out}: is the log itself. Choose another name.")
    write_csv(log, topic, create_file(out, overwrite=True))
