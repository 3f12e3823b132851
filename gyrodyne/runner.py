"""Runs a scenario."""

import io
import os
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from gyrodyne import __version__
from gyrodyne.assembly import assemble
from gyrodyne.execution import Observer, execute
from gyrodyne.scenario import Scenario, as_scenario, settings_of
from telemetry.reader import Log
from telemetry.writer import create_file


class Result:
    """`summary` holds the figures that `gyrodyne run --json` prints, and `log` the telemetry."""

    def __init__(self, summary: dict[str, Any], source: Path | bytes) -> None:
        self.summary, self._source = summary, source

    @cached_property
    def log(self) -> Log:
        return Log(self._source)


@dataclass(frozen=True)
class RunOptions:
    """How to run, as opposed to what: nothing here is in a scenario."""

    log: Path | None = None
    overwrite: bool = False
    stepped: bool = False
    observer: Observer | None = None


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    log: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Result:
    """Run a scenario, a file or a shipped scenario's name.

    The log goes to the file `log`, or else stays in memory. Raises InputError before the first
    step, or RunError if the run fails.
    """
    path = None if log is None else Path(log).absolute()
    return run_with(as_scenario(scenario), RunOptions(log=path, overwrite=overwrite))


def run_with(scenario: Scenario, options: RunOptions) -> Result:
    simulation = assemble(settings_of(scenario))
    path, memory = options.log, io.BytesIO()
    summary = execute(
        simulation.schedule,
        lambda: nullcontext(memory) if path is None else create_file(path, options.overwrite),
        log_header(scenario),
        stepped=options.stepped,
        observer=options.observer,
    )
    return Result(summary, path or memory.getvalue())


def log_header(scenario: Scenario) -> dict[str, Any]:
    resolved = scenario.to_dict()
    return {
        "writer": f"gyrodyne {__version__}",
        "name": scenario.name,
        "epoch": resolved["run"]["epoch"],
        "scenario": resolved,
    }
