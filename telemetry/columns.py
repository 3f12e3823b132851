"""Flattens a record into named columns, for the devices that a vehicle really has."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from astro.compiled import Record
from astro.compiled.records import WORD, Floats, Inline, Layout, Nested, Number
from astro.units import split_unit, unit_symbol
from telemetry.devices import DEVICE_KINDS, DeviceCounts, DeviceKind

_COMPONENTS = {3: "xyz", 4: "wxyz", 9: ["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"]}


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    type: Literal["float64", "int64"] = "float64"
    labels: dict[str, int] = field(default_factory=dict)
    """The names of a whole-number column's values, where it has any."""


def row_dtype(columns: list[Column]) -> np.dtype[Any]:
    return np.dtype([(each.name, np.dtype(each.type).newbyteorder("<")) for each in columns])


def columns_of(kind: type[Record], devices: DeviceCounts) -> list[tuple[Column, int]]:
    """Each column with its byte offset in the record."""
    return list(_flatten("", Nested(kind), 0, devices))


def is_present(name: str, devices: DeviceCounts) -> bool:
    """False for a field named after a kind of device that the vehicle lacks."""
    return all(devices.get(kind.name) for kind in DEVICE_KINDS if name.startswith(f"{kind.name}_"))


def _flatten(
    name: str, layout: Layout, offset: int, devices: DeviceCounts
) -> Iterator[tuple[Column, int]]:
    match layout:
        case Number():
            labels = {label_of(each.name): each.value for each in layout.labels or ()}
            kind: Literal["float64", "int64"] = "int64" if layout.whole else "float64"
            yield Column(name, unit_symbol(name), kind, labels), offset
        case Floats():
            stem, unit = split_unit(name)
            for index, axis in enumerate(_COMPONENTS[layout.count]):
                column = Column(f"{stem}_{axis}_{unit}".rstrip("_"), unit_symbol(name))
                yield column, offset + index * WORD
        case Inline(capacity=DeviceKind(name=device)) if name.startswith(device):
            for index in range(devices.get(device, 0)):
                numbered = f"{device}_{index + 1}{name.removeprefix(device)}"
                yield from _flatten(
                    numbered, layout.item, offset + index * layout.item.size, devices
                )
        case Nested():
            for part, place in layout.kind.FIELDS.items():
                if isinstance(place.layout, Inline) or is_present(part, devices):
                    full = f"{name}_{part}".lstrip("_")
                    yield from _flatten(full, place.layout, offset + place.offset, devices)
        case _:
            raise TypeError(f"{name} cannot be logged: name an array after its kind of device")


def label_of(member_name: str) -> str:
    """How an enumeration's member is written in scenarios and logs."""
    return member_name.lower().replace("_", "-")
