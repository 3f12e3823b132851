"""A campaign file."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, field_validator, model_validator

from astro.settings import MAX_LIST_ITEMS, Fraction, NonNegative, SettingError, Settings

MAX_RUNS = 10_000_000

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Dispersion(Settings):
    """One law. Each number of a list is drawn by itself, in the unit that the key ends in."""

    uniform: Pair | None = Field(None, description="Least and greatest.")
    normal: Pair | None = Field(None, description="Mean and standard deviation.")
    sigma: NonNegative | None = Field(None, description="Normal, about the scenario's value.")
    relative: NonNegative | None = Field(
        None, description="Uniform, within this share either side of the scenario's value."
    )
    relative_sigma: NonNegative | None = Field(None, description="The same, but normal.")
    misalignment_rad: NonNegative | None = Field(
        None, description="Turns an axis, attitude or inertia: one sigma about each body axis."
    )
    random: Literal["attitude", "direction"] | None = Field(
        None, description="Uniform over all attitudes, or all directions at the same length."
    )

    @model_validator(mode="after")
    def _check_law(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("needs exactly one law, such as { uniform = [-5, 5] }.")
        if self.uniform is not None and self.uniform[0] > self.uniform[1]:
            raise SettingError("uniform", "must be [least, greatest].")
        if self.normal is not None and self.normal[1] < 0:
            raise SettingError(
                "normal", "must be [mean, standard deviation], the second not below 0."
            )
        return self


class Grid(Settings):
    start: float = Field(description="The first value.")
    stop: float = Field(description="The last value.")
    count: int = Field(ge=2, le=MAX_LIST_ITEMS, description="How many, evenly spaced.")


class CampaignSettings(Settings):
    scenario: str = Field(description="A scenario file beside this one, or a shipped one's name.")
    runs: int = Field(1, ge=1, description="Runs at each point of the sweep.")
    seed: int = Field(0, ge=0, description="The source of every draw and of each run's own seed.")
    least_pass_rate: Fraction = Field(1.0, description="The share of runs that must pass.")
    set: dict[str, JsonValue] = Field({}, description="Keys to change in every run.")
    sweep: dict[str, Annotated[list[JsonValue], Field(min_length=1)]] = Field(
        {}, description="Keys with their values, or `{ start, stop, count }`; all combinations run."
    )
    disperse: dict[str, Dispersion] = Field({}, description="Keys with the law that draws them.")

    @field_validator("set", "sweep", "disperse", mode="before")
    @classmethod
    def _join_keys(cls, table: Any, info: Any) -> Any:
        if not isinstance(table, dict):
            return table
        leaves = {"set": None, "sweep": "count", "disperse": ""}[info.field_name]
        joined = _joined(table, leaves)
        if info.field_name == "sweep":
            return {key: _values(key, value) for key, value in joined.items()}
        return joined

    @property
    def points(self) -> int:
        return math.prod(map(len, self.sweep.values()))

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.runs * self.points > MAX_RUNS:
            raise SettingError("runs", f"with the sweep, makes more than the limit of {MAX_RUNS}.")
        return self

    @model_validator(mode="after")
    def _check_seed(self) -> Self:
        for name, table in (("set", self.set), ("sweep", self.sweep)):
            if "run.seed" in table:
                raise SettingError(
                    name, "each run draws its own run.seed. Give the campaign's seed and runs."
                )
        return self


def _joined(table: dict[str, Any], leaves: str | None, prefix: str = "") -> dict[str, Any]:
    """TOML reads a dotted key without quotes as nested tables; make it one key again.

    A table is itself a value if it has the key `leaves`, or, for "", if it holds no table.
    """
    joined: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict) and not (
            leaves in value
            or (leaves == "" and not any(isinstance(v, dict) for v in value.values()))
        ):
            joined |= _joined(value, leaves, f"{prefix}{key}.") or {prefix + key: value}
        else:
            joined[prefix + key] = value
    return joined


def _values(key: str, value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    try:
        grid = Grid.model_validate(value)
    except ValueError:
        raise SettingError(key, "must be a list, or { start = 0, stop = 1, count = 5 }.") from None
    return np.linspace(grid.start, grid.stop, grid.count).tolist()
