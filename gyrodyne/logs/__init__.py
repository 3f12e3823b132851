"""What can be done with a log. Each function takes a `Log` or its path."""

import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from telemetry.reader import Log, as_log

if TYPE_CHECKING:
    from gyrodyne.runner import Result
    from gyrodyne.scenario import Scenario

__all__ = ["diff", "export", "import_telemetry", "replay", "report"]

_Path = str | os.PathLike[str]


def replay(
    source: Log | _Path,
    changes: Mapping[str, Any] | None = None,
    *,
    scenario: "Scenario | _Path | None" = None,
    log: _Path | None = None,
    overwrite: bool = False,
    controller: Callable[..., Any] | None = None,
    estimator: Callable[..., Any] | None = None,
    flight_software: Callable[..., Any] | None = None,
    allow_code: bool = False,
) -> "Result":
    """Run the flight software on a log's sensor frames and telecommands, open loop.

    The summary has `matches` and `first_difference`. With `changes` to `fsw.*` keys, your own
    algorithm or `log`, the result's log holds what the software did. `scenario` describes the
    vehicle of an imported log.
    """
    from gyrodyne.algorithms.loading import user_code
    from gyrodyne.logs.replaying import ReplayOptions, replay_with
    from gyrodyne.scenario import as_scenario

    options = ReplayOptions(
        dict(changes or {}),
        None if scenario is None else as_scenario(scenario),
        user_code(
            allow_code, controller=controller, estimator=estimator, flight_software=flight_software
        ),
        None if log is None else Path(log).absolute(),
        overwrite,
    )
    return replay_with(as_log(source), options)


def diff(
    first: Log | _Path, second: Log | _Path, *, topic: str | None = None, tolerance: float = 0.0
) -> dict[str, Any]:
    """What `gyrodyne diff --json` prints. `tolerance` is in each column's own unit."""
    from gyrodyne.logs.comparing import compare_logs

    return compare_logs((as_log(first), as_log(second)), topic, tolerance)


def export(
    source: Log | _Path,
    out: _Path,
    *,
    topic: str | None = None,
    start_s: float = -math.inf,
    end_s: float = math.inf,
) -> int:
    """Write .csv, .parquet, .mcap or .aem, by the extension. Returns the number of rows."""
    from telemetry.exports import export_log

    return export_log(as_log(source), Path(out), topic, start_s, end_s)


def import_telemetry(
    source: _Path,
    log: _Path | None = None,
    *,
    column_map: Mapping[str, Any] | _Path | None = None,
    segment: int | None = None,
    overwrite: bool = False,
) -> Log:
    """Read an AEM, a CSV file, or a map that names CSV files. With no `log` it stays in memory."""
    from gyrodyne.logs.importing import import_file

    path = None if log is None else Path(log)
    return import_file(Path(source), path, column_map, segment, overwrite)


def report(source: Log | _Path, out: _Path) -> None:
    """Write a log's report: one HTML file that works offline."""
    from gyrodyne.pages import check_page_path
    from gyrodyne.reporting import build_report

    check_page_path(out)
    build_report(as_log(source)).write(out)
