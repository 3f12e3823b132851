"""One run of a campaign, as a worker does it: from plain data, with no file."""

import base64
import io
import json
import math
import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from astro.compiled import Array, Record, Vector, stage
from astro.errors import InputError, RunError
from astro.vectors import norm
from gyrodyne.algorithms.loading import UserCode
from gyrodyne.assembly import Simulation, assemble
from gyrodyne.campaigns.draws import disperse
from gyrodyne.campaigns.settings import Dispersion
from gyrodyne.execution import execute
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.scoring import Pointing
from sim.plant import Plant
from telemetry.schedule import Clock, Phase

BINS = 160
TRACES = ("Pointing error, deg", "Body rate, deg/s", "Fastest wheel, rpm")

Outcome = dict[str, Any]
"""`run`, `draws`, `passed`, and then `summary` and `traces`, or else `error`."""


@dataclass(frozen=True)
class Trial:
    number: int
    seed: int
    nominal: str
    """The resolved scenario as JSON. Its `fsw.vehicle` is filled in, so no draw reaches that."""
    swept: dict[str, Any]
    laws: dict[str, Dispersion]
    code: UserCode

    def scenario(self) -> tuple[Scenario, dict[str, Any]]:
        """The run's own scenario, and the values that make it so."""
        document = json.loads(self.nominal)
        drawn = disperse(document, self.laws, self.seed, self.number)
        return Scenario(document, f"run-{self.number}"), self.swept | drawn


class Traces(Record):
    """The greatest sample of each of TRACES in each of equal spans of the run."""

    bins: Annotated[Array[Vector], BINS]


@stage
def trace(plant: Plant, pointing: Pointing, clock: Clock, traces: Traces) -> None:
    fastest = 0.0 if plant.wheels.count else -1.0
    for index in range(plant.wheels.count):
        fastest = max(fastest, abs(plant.wheels.units[index].speed_rad_s) * 30.0 / math.pi)
    place = clock.cycle * BINS // (clock.last_cycle + 1)
    error, rate, speed = traces.bins[place]
    traces.bins[place] = (
        pointing.error_deg if pointing.error_deg > error else error,
        max(rate, math.degrees(norm(plant.rate_rad_s))),
        max(speed, fastest),
    )


def run_trial(trial: Trial) -> Outcome:
    drawn: dict[str, Any] = {}
    try:
        scenario, drawn = trial.scenario()
        simulation = assemble(settings_of(scenario), trial.code)
        traces = trace_instead_of_logging(simulation)
        with warnings.catch_warnings(action="ignore"):
            summary = execute(
                simulation.schedule, lambda: nullcontext(io.BytesIO()), {}, signals=False
            )
    except (InputError, RunError) as error:
        return failure(trial, str(error).removeprefix(f"run-{trial.number}: "), drawn)
    packed = base64.b64encode(traces.words.astype("<f4").tobytes()).decode()
    outcome = {"run": trial.number, "draws": drawn, "passed": summary.get("passed", True)}
    return outcome | {"summary": summary, "traces": packed}


def failure(trial: Trial, cause: str, drawn: dict[str, Any] | None = None) -> Outcome:
    drawn = trial.scenario()[1] if drawn is None else drawn
    return {"run": trial.number, "draws": drawn, "passed": False, "error": cause}


def traces_of(outcome: Outcome) -> np.ndarray[Any, np.dtype[np.float32]]:
    """One row a bin, one column a trace; NaN where there was no sample."""
    values = np.frombuffer(base64.b64decode(outcome["traces"]), "<f4").reshape(BINS, len(TRACES))
    return np.where(values < 0, np.float32("nan"), values)


def trace_instead_of_logging(simulation: Simulation) -> Traces:
    schedule, traces = simulation.schedule, Traces()
    traces.words[:] = -1.0
    pointing = next(each.record for each in schedule.topics if each.name == "pointing")
    assert isinstance(pointing, Pointing)
    schedule.topics.clear()
    schedule.open_topics.clear()
    step = trace.bind(simulation.plant, pointing, schedule.clock, traces)
    schedule.add(Phase.RECORD, step, schedule.log_every)
    return traces
