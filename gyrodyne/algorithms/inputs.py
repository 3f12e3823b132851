"""Shows records to users' code as NumPy values, and takes its answers back."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from astro.compiled import Record
from astro.compiled.records import WORD, Floats, Inline, Layout, Number
from astro.settings import unknown_key_advice
from astro.units import split_unit
from telemetry.devices import DeviceCounts, DeviceKind


class Port:
    """One field of a record, for the devices that the vehicle has."""

    def __init__(self, record: Record, name: str, devices: DeviceCounts) -> None:
        field = record.FIELDS[name]
        shape, whole = _shape_of(field.layout, devices)
        words = record.words.view(np.int64) if whole else record.words
        self._view = words[field.offset // WORD :][: math.prod(shape)].reshape(shape)
        self.name = name

    def read(self) -> Any:
        return self._view.copy() if self._view.ndim else self._view.item()

    def write(self, value: Any) -> None:
        numbers = np.asarray(value, float)
        if numbers.shape != self._view.shape:
            wanted = f"{self._view.size} numbers" if self._view.ndim else "one number"
            raise ValueError(f"{self.name} must be {wanted}, not {value!r}")
        if not all(map(math.isfinite, numbers.flat)):
            raise ValueError(f"{self.name} must be finite, not {value!r}")
        self._view[...] = numbers


def _shape_of(layout: Layout, devices: DeviceCounts) -> tuple[tuple[int, ...], bool]:
    match layout:
        case Inline(capacity=DeviceKind(name=kind)):
            shape, whole = _shape_of(layout.item, devices)
            return (devices.get(kind, 0), *shape), whole
        case Floats():
            return (layout.count,), False
        case Number():
            return (), layout.whole
    raise TypeError(layout)


def ports(record: Record, names: Iterable[str], devices: DeviceCounts) -> dict[str, Port]:
    return {name: Port(record, name, devices) for name in names}


def write_answer(answer: Any, outputs: Mapping[str, Port]) -> None:
    """A dictionary sets outputs by name; a bare value sets the first; None sets nothing."""
    if answer is None:
        return
    if not isinstance(answer, Mapping):
        answer = {next(iter(outputs)): answer}
    for name, value in answer.items():
        if name not in outputs:
            raise ValueError(f"{name}: {unknown_key_advice(str(name), outputs)}")
        outputs[name].write(value)


def as_columns(values: Mapping[str, Any]) -> dict[str, float]:
    """`bias_rad_s` of three numbers becomes `bias_x_rad_s` and so on; other lists count from 1."""
    columns: dict[str, float] = {}
    for name, value in values.items():
        if isinstance(value, float):
            columns[name] = value
            continue
        try:
            numbers = np.asarray(value, float)
        except (TypeError, ValueError):
            raise ValueError(f"log: {name} must be a number or numbers, not {value!r}") from None
        if not numbers.ndim:
            columns[name] = float(numbers)
            continue
        stem, unit = split_unit(name)
        parts = "xyz" if numbers.size == 3 else range(1, numbers.size + 1)
        for part, number in zip(parts, numbers.flat, strict=True):
            columns[f"{stem}_{part}_{unit}".rstrip("_")] = number
    return columns


class Inputs:
    """The one argument of a user's algorithm. Each attribute is a copy of the present value."""

    def __init__(self, readers: Mapping[str, Callable[[], Any]], **constants: Any) -> None:
        self._readers = readers
        self.__dict__.update(constants)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._readers:
            raise AttributeError(f"{name}: {unknown_key_advice(name, dir(self))}")
        return self._readers[name]()

    def __dir__(self) -> list[str]:
        return [*self._readers, *(name for name in self.__dict__ if not name.startswith("_"))]
