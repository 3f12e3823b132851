"""The base of every settings model, and the value types that they share."""

import difflib
import math
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from astro.compiled import Matrix, Quaternion, Vector
from astro.units import spellings, split_unit
from astro.vectors import as_matrix

MAX_LIST_ITEMS = 100_000


class SettingError(ValueError):
    """Raised by a validator to blame a key, given relative to the table being validated."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause


class Settings(BaseModel):
    """A table of a scenario. Fields are declared in SI; users may write any usual unit."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_usual_spellings(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        known = accepted_keys(cls)
        converted: dict[str, Any] = {}
        for key, value in table.items():
            if key not in known:
                raise SettingError(str(key), unknown_key_advice(str(key), known))
            if isinstance(value, list) and len(value) > MAX_LIST_ITEMS:
                raise SettingError(key, f"has more than the limit of {MAX_LIST_ITEMS} items.")
            name, factor = known[key]
            if name in converted:
                twin = next(other for other in table if known[other][0] == name)
                raise SettingError(key, f"gives the same quantity as {twin}. Keep one of the two.")
            converted[name] = rescale(_tidy(value, cls.model_fields[name].annotation), factor)
        return converted


@cache
def accepted_keys(model: type[Settings]) -> dict[str, tuple[str, float]]:
    """Each key that a user may write, with its field and the factor into that field's unit."""
    keys = {}
    for name in model.model_fields:
        sizes = spellings(name)
        keys.update({key: (name, size / sizes[name]) for key, size in sizes.items()})
    return keys


def unknown_key_advice(key: str, known: Collection[str]) -> str:
    lowered = key.strip().lower().replace("-", "_")
    stems = {lowered, split_unit(lowered)[0], lowered.rpartition("_")[0]}
    matches = [name for name in known if name == lowered]
    matches = matches or [name for name in known if split_unit(name)[0] == lowered]
    matches = matches or [name for name in known if split_unit(name)[0] in stems]
    matches = matches or difflib.get_close_matches(lowered, known, n=2, cutoff=0.7)
    if matches:
        return f"unknown key. Did you mean {' or '.join(matches)}?"
    return f"unknown key. The keys here are {', '.join(known)}."


def rescale(value: Any, factor: float) -> Any:
    """Multiply a number, or every number in nested lists. Leave the rest for validation."""
    if factor == 1.0 or isinstance(value, bool):
        return value
    if isinstance(value, list | tuple):
        return [rescale(item, factor) for item in value]
    return value * factor if isinstance(value, int | float) else value


def _tidy(value: Any, annotation: Any) -> Any:
    """Forgive the letter case of a choice, and a whole number written with a decimal point."""
    if isinstance(value, str):
        plain = value.strip().lower().replace("_", "-").replace(" ", "-")
        return plain if plain in _choices(annotation) else value
    if isinstance(value, float) and value.is_integer() and annotation in (int, int | None):
        return int(value)
    return value


def _choices(annotation: Any) -> tuple[Any, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for part in get_args(annotation) for choice in _choices(part))


def named_file(name: str, info: ValidationInfo) -> Path:
    """A file that a scenario names, found relative to the scenario's own folder."""
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / Path(name).expanduser()


def _numbers(count: int, example: str) -> Callable[[Any], tuple[Any, ...]]:
    def check(value: Any) -> tuple[Any, ...]:
        if not isinstance(value, list | tuple) or len(value) != count:
            raise ValueError(f"must be a list of {count} numbers, such as {example}.")
        return tuple(value)

    return check


def _normalised(values: tuple[float, ...]) -> tuple[float, ...]:
    length = math.hypot(*values)
    if length == 0.0:
        example = "[1" + ", 0" * (len(values) - 1) + "]"
        raise ValueError(f"is zero, so it has no direction. Give one such as {example}.")
    # Leaving a unit vector alone lets a resolved scenario load again to the same bits.
    return values if abs(length - 1.0) < 1e-15 else tuple(value / length for value in values)


def _tensor(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) == 3:
        if all(isinstance(row, list | tuple) and len(row) == 3 for row in value):
            return tuple(tuple(row) for row in value)
        if not any(isinstance(row, list | tuple) for row in value):
            return tuple(tuple(value[i] if i == j else 0.0 for j in range(3)) for i in range(3))
    raise ValueError("must be three principal values [x, y, z], or three rows of three.")


def _physical(tensor: Matrix) -> Matrix:
    matrix = np.array(tensor)
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise ValueError("is not symmetric. Give each product of inertia twice, with one sign.")
    matrix = (matrix + matrix.T) / 2
    least, middle, greatest = np.linalg.eigvalsh(matrix)
    listed = f"{least:.6g}, {middle:.6g}, {greatest:.6g}"
    if least <= 0:
        raise ValueError(f"no body has principal inertias {listed}. All three must be positive.")
    if greatest > (least + middle) * (1 + 1e-9):
        raise ValueError(
            f"no body has principal inertias {listed}. "
            "The greatest cannot exceed the sum of the other two."
        )
    return as_matrix(matrix)


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Triple = Annotated[Vector, BeforeValidator(_numbers(3, "[0, 0, 1]"))]
Axis = Annotated[Triple, AfterValidator(_normalised)]
Attitude = Annotated[
    Quaternion, BeforeValidator(_numbers(4, "[1, 0, 0, 0]")), AfterValidator(_normalised)
]
Inertia = Annotated[
    Matrix,
    BeforeValidator(_tensor, json_schema_input_type=Vector | Matrix),
    AfterValidator(_physical),
]
