"""Runs a scenario."""

import io
import os
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from gyrodyne import __version__
from gyrodyne.algorithms.loading import NO_CODE, Algorithm, UserCode, user_code
from gyrodyne.assembly import assemble
from gyrodyne.execution import Observer
from gyrodyne.operations.conductor import Conductor, OpenLog
from gyrodyne.operations.options import Operation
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
    code: UserCode = NO_CODE
    operation: Operation = field(default_factory=Operation)
    arm: bool = False
    """Real boards may move. It needs an operation at speed 1."""


def run(
    scenario: Scenario | str | os.PathLike[str],
    *,
    log: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    controller: Algorithm | None = None,
    estimator: Algorithm | None = None,
    flight_software: Algorithm | None = None,
    disturbance: Algorithm | None = None,
    allow_code: bool = False,
    arm: bool = False,
) -> Result:
    """Run a scenario, a file or a shipped scenario's name.

    The log goes to the file `log`, or else stays in memory. Your own functions or classes can take
    four roles; those that the scenario names run only with `allow_code`. Raises InputError before
    the first step, or RunError if the run fails. A missed requirement shows in `summary["passed"]`.
    Real boards move only with `arm`, which also keeps the run to the wall clock.
    """
    path = None if log is None else Path(log).absolute()
    code = user_code(
        allow_code,
        controller=controller,
        estimator=estimator,
        flight_software=flight_software,
        disturbance=disturbance,
    )
    operation = Operation(speed=1.0 if arm else None)
    options = RunOptions(log=path, overwrite=overwrite, code=code, operation=operation, arm=arm)
    return run_with(as_scenario(scenario), options)


def run_with(scenario: Scenario, options: RunOptions) -> Result:
    path, memory = options.log, io.BytesIO()
    summary = run_into(
        lambda: nullcontext(memory) if path is None else create_file(path, options.overwrite),
        scenario,
        options,
    )
    return Result(summary, path or memory.getvalue())


def run_into(open_log: OpenLog, scenario: Scenario, options: RunOptions) -> dict[str, Any]:
    """Returns the summary. The log is opened only when the first cycle is about to begin."""
    scenario = naming_code(scenario, options.code)
    with Conductor(scenario, options.operation, options.code) as conductor:
        simulation = assemble(
            settings_of(scenario),
            conductor.code,
            conductor.remote,
            options.arm,
            options.operation.speed is not None,
        )
        return conductor.execute(
            simulation,
            open_log,
            log_header(scenario),
            stepped=options.stepped,
            observer=options.observer,
        )


def naming_code(scenario: Scenario, code: UserCode) -> Scenario:
    """The scenario with the code that was passed in named in it, so that the log tells."""
    named = scenario.copy()
    for key, reference in code.references().items():
        named[key] = reference
    return named if code.given else scenario


def log_header(scenario: Scenario) -> dict[str, Any]:
    resolved = scenario.to_dict()
    return {
        "writer": f"gyrodyne {__version__}",
        "name": scenario.name,
        "epoch": resolved["run"]["epoch"],
        "scenario": resolved,
    }
