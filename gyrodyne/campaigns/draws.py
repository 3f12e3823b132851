"""Draws a run's values. They depend on the seed, the run's number and the key, and nothing else."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from astro.epochs import Floats
from astro.errors import InputError
from astro.quaternions import from_rotation_vector, multiply, normalise, rotate
from astro.settings import Inertia
from astro.vectors import as_vector
from gyrodyne.campaigns.settings import Dispersion
from gyrodyne.keypaths import assign, look_up

_INERTIA = "body.inertia_kg_m2"
_ATTEMPTS = 1000
_SQUARE_TO = {
    "gimbal_axis": "spin_axis",
    "spin_axis": "gimbal_axis",
    "direction": "normal",
    "normal": "direction",
}
_inertia_check: TypeAdapter[Any] = TypeAdapter(Inertia)

Document = dict[str, Any]


def run_seed(seed: int, number: int) -> int:
    # 48 bits, so that a spreadsheet keeps every digit.
    return int(np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)[0]) >> 16


def disperse(
    document: Document, laws: Mapping[str, Dispersion], seed: int, number: int
) -> dict[str, Any]:
    """Change a resolved scenario in place, and return what was drawn by key."""
    drawn = {"run.seed": run_seed(seed, number)}
    document["run"]["seed"] = drawn["run.seed"]
    for pattern, law in laws.items():
        for key in expand(document, pattern):
            stream = np.random.default_rng([seed, number, zlib.crc32(key.encode())])
            if _INERTIA in key:
                drawn[key] = _disperse_inertia(document, key, law, stream)
            else:
                drawn[key] = _draw(key, law, _nominal(document, key), stream)
                changes = {key: drawn[key]} | _squared_partner(document, key, drawn[key])
                for changed, value in changes.items():
                    assign(document, changed, value, default=lambda at: look_up(document, at))
    return drawn


def _squared_partner(document: Document, key: str, new: Any) -> dict[str, Any]:
    """Of two axes that must stay square, the other turns as little as that needs."""
    unit, _, name = key.rpartition(".")
    partner = f"{unit}.{_SQUARE_TO[name]}" if name in _SQUARE_TO else None
    if partner is None or (other := _nominal(document, partner)) is None:
        return {}
    axis, other = np.array(new, float), np.array(other, float)
    if axis.shape != (3,) or not axis.any():
        return {}  # Validation will say what is wrong with it.
    return {partner: (other - axis * (other @ axis) / (axis @ axis)).tolist()}


def expand(document: Document, pattern: str) -> Iterator[str]:
    """`wheels.*.axis` stands for the axis of each wheel."""
    before, star, after = pattern.partition(".*")
    if not star:
        yield pattern
        return
    items = look_up(document, before)
    if not isinstance(items, list) or not items:
        raise InputError(f"{pattern}: the scenario has no list of {before}.")
    for number in range(1, len(items) + 1):
        yield from expand(document, f"{before}.{number}{after}")


def _nominal(document: Document, key: str) -> Any:
    try:
        return look_up(document, key)
    except InputError:
        return None  # Either it is unset, or validation will name it as unknown.


def _draw(key: str, law: Dispersion, nominal: Any, stream: np.random.Generator) -> Any:
    if nominal is None and law.uniform is None and law.normal is None:
        raise InputError(
            f"{key}: the scenario has no such value to disperse about. "
            "Check the key, set it, or use uniform or normal."
        )
    try:
        base = np.asarray(0.0 if nominal is None else nominal)
    except ValueError:
        base = np.asarray(None)
    if base.dtype.kind not in "if":
        raise InputError(f"{key}: is not a number or a list of numbers, so it cannot be dispersed.")
    if law.misalignment_rad is not None or law.random is not None:
        return _turned(key, law, base, stream)
    values = _numbers(law, base, stream)
    is_count = base.dtype.kind == "i" and not key.startswith("algorithms.")
    return (np.rint(values).astype(int) if is_count else np.asarray(values)).tolist()


def _numbers(law: Dispersion, base: Floats, stream: np.random.Generator) -> Any:
    if law.uniform is not None:
        return stream.uniform(law.uniform[0], law.uniform[1], base.shape)
    if law.normal is not None:
        return stream.normal(law.normal[0], law.normal[1], base.shape)
    if law.relative is not None:
        return base * (1 + stream.uniform(-law.relative, law.relative, base.shape))
    if law.relative_sigma is not None:
        return base * (1 + stream.normal(0, law.relative_sigma, base.shape))
    return base + stream.normal(0, law.sigma or 0, base.shape)


def _turned(key: str, law: Dispersion, base: Floats, stream: np.random.Generator) -> Any:
    if law.misalignment_rad is not None:
        turn = from_rotation_vector(as_vector(stream.normal(0, law.misalignment_rad, 3)))
    else:
        turn = normalise(tuple(stream.normal(size=4).tolist()))
    if base.shape == (4,) and law.random != "direction":
        return list(multiply(tuple(base.tolist()), turn))
    if base.shape == (3,) and law.random != "attitude":
        return list(rotate(turn, as_vector(base)))
    if base.shape == (3, 3):
        axes = np.array([rotate(turn, as_vector(axis)) for axis in np.eye(3)]).T
        return (axes @ base @ axes.T).tolist()
    raise InputError(f"{key}: this law turns a direction (3 numbers) or an attitude (4).")


def _disperse_inertia(
    document: Document, key: str, law: Dispersion, stream: np.random.Generator
) -> Any:
    """Draws the principal values, or one element and its mirror, until a body could have them."""
    prefix, _, rest = key.partition(_INERTIA)
    whole, places = prefix + _INERTIA, rest.split(".")[1:]
    tensor = np.array(look_up(document, whole))
    if not (rest == "" or (0 < len(places) <= 2 and set(places) <= {"1", "2", "3"})):
        raise InputError(f"{key}: no such key. Use {whole}, or an element such as {whole}.1.2.")
    for _ in range(_ATTEMPTS):
        if places:
            row, column = int(places[0]) - 1, int(places[-1]) - 1
            changed = tensor.copy()
            value = changed[row, column] = changed[column, row] = _draw(
                key, law, tensor[row, column], stream
            )
        elif law.misalignment_rad is not None or law.random is not None:
            changed = np.array(value := _turned(key, law, tensor, stream))
        else:
            moments, axes = np.linalg.eigh(tensor)
            changed = axes @ np.diag(_numbers(law, moments, stream)) @ axes.T
            value = changed.tolist()
        try:
            _inertia_check.validate_python(changed.tolist())
        except ValidationError:
            continue
        assign(document, whole, changed.tolist(), default=lambda at: look_up(document, at))
        return value
    raise InputError(f"{key}: no body has the inertias that this law draws. Narrow it.")
