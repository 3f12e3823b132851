"""Gives the flight software its own copy of the plant's parameters."""

from itertools import zip_longest
from typing import Any, get_args

from pydantic import BaseModel

from astro.settings import SettingError
from astro.units import spellings
from fsw.vehicle import Vehicle


def believed_vehicle(plant: dict[str, Any], overrides: Any) -> Any:
    """The table for `Vehicle`: the plant's validated values, under the user's `[fsw.vehicle]`."""
    known = _project(plant, Vehicle)
    for key, items in overrides.items() if isinstance(overrides, dict) else ():
        fitted = known.get(key)
        if key == "sensors" and key in known and fitted is None:
            raise SettingError(f"vehicle.{key}", "the plant's are ideal. Add [sensors] first.")
        if isinstance(items, list) and isinstance(fitted, list) and len(items) > len(fitted):
            cause = f"lists {len(items)}, but the plant has {len(fitted)}. Remove the rest."
            raise SettingError(f"vehicle.{key}", cause)
    return _overlay(known, overrides)


def _project(value: Any, annotation: Any) -> Any:
    """Of `value`, only the keys that the annotated model has."""
    model = model_in(annotation)
    if model is None or value is None:
        return value
    if isinstance(value, list):
        return [_project(item, model) for item in value]
    # Attributes, not just fields, so that a plant model can offer a derived value as a property.
    known = value if isinstance(value, dict) else _attributes(value, model)
    return {
        name: _project(known[name], field.annotation)
        for name, field in model.model_fields.items()
        if name in known
    }


def _attributes(value: Any, model: type[BaseModel]) -> dict[str, Any]:
    return {name: getattr(value, name) for name in model.model_fields if hasattr(value, name)}


def model_in(annotation: Any) -> type[BaseModel] | None:
    """The settings model in an annotation such as `list[Model]` or `Model | None`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)


def _overlay(base: Any, overrides: Any) -> Any:
    if isinstance(base, dict) and isinstance(overrides, dict):
        replaced = {name for key in overrides for name in spellings(key)}
        kept = {key: value for key, value in base.items() if key not in replaced}
        return kept | {key: _overlay(base.get(key), value) for key, value in overrides.items()}
    if isinstance(overrides, list) and isinstance(base, list) and _are_tables(base + overrides):
        return [_overlay(old or {}, new or {}) for old, new in zip_longest(base, overrides)]
    return overrides


def _are_tables(items: list[Any]) -> bool:
    return all(isinstance(item, dict) for item in items)
