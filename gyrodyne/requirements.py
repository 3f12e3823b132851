"""What a scenario demands of its run, judged in every cycle rather than at the log's samples."""

import dataclasses
import fnmatch
import math
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from astro.compiled import Record, Table, stage
from astro.errors import InputError
from astro.settings import NonNegative, Positive, SettingError, Settings, unknown_key_advice
from fsw.modes import ModeName
from telemetry.recorder import locate_columns
from telemetry.schedule import Clock, Phase, Schedule, first_cycle_at


@dataclasses.dataclass(frozen=True)
class _Bound:
    name: str
    column: str
    limit: float
    factor: float = 1.0
    """From the column's unit to that of `name` and `limit`."""
    is_upper: bool = True
    by_size: bool = True
    as_vector: bool = False


class Requirement(Settings):
    """Every limit given must hold from `after_s` to `before_s`."""

    name: str | None = Field(None, description="Your own label, shown with the verdict.")
    after_s: NonNegative = Field(0.0, description="When the limits begin to apply.")
    before_s: NonNegative | None = Field(None, description="When they stop; by default never.")
    max_pointing_error_rad: Positive | None = Field(
        None, description="True attitude against the target. A mode with no target fails it."
    )
    max_rate_rad_s: Positive | None = Field(None, description="True inertial body rate.")
    max_wheel_speed_rad_s: Positive | None = Field(None, description="Of any wheel, either way.")
    final_mode: ModeName | None = Field(None, description="The mode in which the run must end.")
    column: str | None = Field(
        None, description="Any other logged quantity, as `topic.column`; `*` matches several."
    )
    at_most: float | None = Field(None, description="Upper limit of `column`, in its unit.")
    at_least: float | None = Field(None, description="Lower limit of `column`, in its unit.")

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        if (self.column is None) != (self.at_most is None and self.at_least is None):
            raise SettingError("column", "goes with at_most or at_least. Give both or neither.")
        if not self.bounds() and self.final_mode is None:
            raise ValueError("states no limit. Add one, such as max_pointing_error_deg.")
        if self.before_s is not None and self.before_s < self.after_s:
            raise SettingError("before_s", "is earlier than after_s. Swap them.")
        return self

    def bounds(self) -> list[_Bound]:
        def usual(limit: float | None, factor: float) -> float:
            return math.nan if limit is None else float(f"{limit * factor:.15g}")

        degrees, rpm, column = math.degrees(1), 30 / math.pi, self.column or ""
        error, rate = (
            usual(self.max_pointing_error_rad, degrees),
            usual(self.max_rate_rad_s, degrees),
        )
        speed = usual(self.max_wheel_speed_rad_s, rpm)
        bounds = [
            _Bound("max_pointing_error_deg", "pointing.error_deg", error),
            _Bound("max_rate_deg_s", "truth.rate_?_rad_s", rate, degrees, as_vector=True),
            _Bound("max_wheel_speed_rpm", "truth.wheel_*_speed_rad_s", speed, rpm),
            _Bound(f"max_{column}", column, usual(self.at_most, 1), by_size=False),
            _Bound(f"min_{column}", column, usual(self.at_least, 1), is_upper=False, by_size=False),
        ]
        return [bound for bound in bounds if not math.isnan(bound.limit)]


class Watch(Record):
    first_cycle: int
    last_cycle: int
    count: int
    sources: Table[Table[float]]
    whole: int
    whole_sources: Table[Table[int]]
    sign: float
    by_size: int
    as_vector: int
    worst: float
    undefined: int


@stage
def watch_columns(watch: Watch, clock: Clock) -> None:
    if not watch.first_cycle <= clock.cycle <= watch.last_cycle:
        return
    squares = 0.0
    for index in range(watch.count):
        value = float(watch.whole_sources[index][0]) if watch.whole else watch.sources[index][0]
        if math.isnan(value):
            watch.undefined = 1
        squares += value * value
        value = math.sqrt(squares) if watch.as_vector else value
        watch.worst = max(watch.worst, abs(value) if watch.by_size else watch.sign * value)


def install_requirements(schedule: Schedule, requirements: list[Requirement]) -> None:
    """Call once all topics are on the schedule. Adds `requirements` and `passed` to the summary."""
    if not requirements:
        return
    schedule.steps = [
        dataclasses.replace(step, every=1) if step.phase == Phase.SAMPLE else step
        for step in schedule.steps
    ]
    earlier_figures, clock = list(schedule.figures), schedule.clock
    watched = [
        [(bound, _watch(schedule, each, bound, number)) for bound in each.bounds()]
        for number, each in enumerate(requirements, 1)
    ]

    def judge() -> dict[str, Any]:
        finished, verdicts = clock.cycle > clock.last_cycle, []
        for requirement, watches in zip(requirements, watched, strict=True):
            found = [_verdict(bound, watch) for bound, watch in watches]
            if requirement.final_mode is not None:
                figures = {key: value for each in earlier_figures for key, value in each().items()}
                mode, wanted = figures.get("final_mode"), requirement.final_mode
                found.append(("final_mode", mode, wanted, mode == wanted))
            verdicts += [
                {
                    "name": _label(requirement, name),
                    "value": value,
                    "limit": limit,
                    "passed": passed and finished,
                }
                for name, value, limit, passed in found
            ]
        return {"requirements": verdicts, "passed": all(each["passed"] for each in verdicts)}

    schedule.figures.append(judge)


def _label(requirement: Requirement, quantity: str) -> str:
    label = f"{requirement.name}: {quantity}" if requirement.name else quantity
    if quantity != "final_mode":
        label += f" after {requirement.after_s:g} s" if requirement.after_s else ""
        label += f" before {requirement.before_s:g} s" if requirement.before_s is not None else ""
    return label


def _verdict(bound: _Bound, watch: Watch) -> tuple[str, Any, Any, bool]:
    if watch.undefined or not math.isfinite(watch.worst):
        return bound.name, None, bound.limit, False
    value = watch.sign * watch.worst * bound.factor
    return bound.name, value, bound.limit, watch.sign * value <= watch.sign * bound.limit


def _watch(schedule: Schedule, requirement: Requirement, bound: _Bound, number: int) -> Watch:
    known = {
        f"{topic.name}.{column.name}": (column, address)
        for topic in schedule.topics
        for column, address in locate_columns(topic, schedule)
    }
    found = [known[name] for name in fnmatch.filter(known, bound.column)]
    if not found or len({column.type for column, _ in found}) > 1:
        advice = unknown_key_advice(bound.column, known).partition(". ")[2]
        advice = advice if advice.startswith("Did") else "`gyrodyne info` lists a log's columns."
        raise InputError(
            f"requirements.{number}: this run has no {bound.column} to judge. {advice}"
        )
    clock, before_s = schedule.clock, requirement.before_s
    watch = Watch(
        first_cycle=first_cycle_at(requirement.after_s, clock.control_hz),
        last_cycle=clock.last_cycle,
        count=len(found),
        whole=found[0][0].type == "int64",
        sign=1.0 if bound.is_upper else -1.0,
        worst=-math.inf,
    ).take(bound, "by_size", "as_vector")
    if before_s is not None:
        watch.last_cycle = int(min(clock.last_cycle, before_s * clock.control_hz * (1 + 1e-13)))
    addresses = Table.of(int, len(found))
    addresses.words.view(np.int64)[:, 0] = [address for _, address in found]
    watch.sources = watch.whole_sources = addresses
    schedule.add(Phase.RECORD, watch_columns.bind(watch, clock))
    return watch
