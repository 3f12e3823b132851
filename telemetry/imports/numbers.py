"""Reads a sheet's cells as numbers in SI units."""

import math
import re
from collections.abc import Iterable
from typing import Literal

import numpy as np

from astro.epochs import Floats
from astro.errors import InputError
from telemetry.columns import Column
from telemetry.imports.quantities import Quantity, size_of, symbol_of, usual_key
from telemetry.imports.sheet import Sheet

Decimal = Literal[".", ","]

GAPS = frozenset("nan -nan null none na n/a #n/a undefined - -- \u2013 \u2014".split()) | {""}
_NUMBER = re.compile(
    r"([-+]?)\s?((?:\d{1,3}(?:[ '\u2019\u00a0\u202f]\d{3})+|\d|(?=[.,]\d))[\d.,]*)"
    r"(?:[eEdD]([-+]?\d+))?\s*([^\d\s.,:/+-].*)?",
    re.ASCII,
)
_SPACING = re.compile("[ '\u2019\u00a0\u202f]")
_GROUPED = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{mark}\d*)?")
    for mark, other in (".,", ",.")
}
"""Numbers with separators of thousands, for each decimal mark."""
_IN_BRACKETS = re.compile(r"[\[(]([^\[\]()]+)[\])]\s*$")


def decimal_mark(sheet: Sheet, places: Iterable[int]) -> Decimal:
    """The one mark that fits every number in these columns."""
    proof: dict[str, tuple[int, int]] = {}
    doubt: dict[str, tuple[int, int]] = {}
    for place in places:
        for row, cells in enumerate(sheet.rows):
            if ("," in cells[place] or "." not in proof) and (match := _match(cells[place])):
                digits = _SPACING.sub("", match[2])
                readings = [mark for mark in ".," if _plain(digits, mark) is not None]
                if len(readings) == 1:
                    proof.setdefault(readings[0], (row, place))
                elif readings and not digits.isdecimal():
                    doubt.setdefault("," if "," in digits else ".", (row, place))
    if len(proof) == 2:
        earlier, later = sorted(proof.values())
        other = f"{sheet.rows[earlier[0]][earlier[1]]!r} on line {sheet.lines[earlier[0]]}"
        raise cell_error(sheet, *later, f"has another decimal mark than {other}. Use one mark.")
    unsure = doubt.get(",") or (doubt.get(".") if sheet.delimiter == ";" else None)
    if not proof and unsure:
        advice = 'In the map, set decimal = "." or ",".'
        raise cell_error(sheet, *unsure, f"could hold decimals or thousands. {advice}")
    return "," if "," in proof else "."


def read_column(
    sheet: Sheet, place: int, quantity: Quantity, decimal: Decimal
) -> tuple[Column, Floats]:
    """A cell's own unit counts first, then that of the map's key or of the heading."""
    values, units = _numbers(sheet, place, decimal)
    if quantity.dimension is None:
        if len(units) > 1:
            first, second = list(units)[:2]
            cause = f"is in {second!r}, but earlier cells are in {first!r}. Use one unit."
            raise cell_error(sheet, units[second][0], place, cause)
        return Column(quantity.name, next(iter(units), symbol_of(quantity))), values
    sizes = np.full(len(values), _column_unit(sheet, place, quantity))
    for unit, rows in units.items():
        if (size := size_of(unit, quantity.dimension)) is None:
            cause = f"is in {unit!r}, which is not a unit of {quantity.name}."
            raise cell_error(sheet, rows[0], place, cause)
        sizes[rows] = size
    bare = abs(values) > 0
    for rows in units.values():
        bare[rows] = False
    if bare.any() and (size := sizes[row := int(np.argmax(bare))]) not in sizes[~bare] and units:
        raise cell_error(sheet, row, place, "has no unit, though other cells do. Give it one.")
    if bare.any() and math.isnan(size or 0):
        advice = f"In the map, call the column {usual_key(quantity)}."
        raise cell_error(sheet, row, place, f"has no unit. {advice}")
    factors = np.nan_to_num(sizes, nan=1.0) / quantity.stored
    return Column(quantity.name, symbol_of(quantity)), values * factors


def heading_unit(sheet: Sheet, place: int, dimension: str) -> float | None:
    bracket = _IN_BRACKETS.search(sheet.header[place])
    symbols = [*sheet.units[place : place + 1], *(bracket.groups() if bracket else ())]
    return next(filter(None, (size_of(symbol, dimension) for symbol in symbols)), None)


def cell_error(sheet: Sheet, row: int, place: int, cause: str) -> InputError:
    cell, heading = sheet.rows[row][place][:60], sheet.header[place]
    return InputError(f"{sheet.path}: line {sheet.lines[row]}: {cell!r} under {heading!r} {cause}")


def _column_unit(sheet: Sheet, place: int, quantity: Quantity) -> float:
    if not quantity.dimension:
        return 1.0
    headed = heading_unit(sheet, place, quantity.dimension)
    if headed and quantity.stated and not math.isclose(headed, quantity.stated):
        raise InputError(
            f"{sheet.path}: line {sheet.header_line}: the file gives {sheet.header[place]!r} "
            "another unit than the map does. Correct the ending of the map's key."
        )
    return quantity.stated or headed or math.nan


def _numbers(sheet: Sheet, place: int, decimal: Decimal) -> tuple[Floats, dict[str, list[int]]]:
    """The values as written, and the rows that carry each unit."""
    cells = [row[place] for row in sheet.rows]
    if decimal == "." and not re.search(r"[^-+\d.eE\n]", "\n".join(cells)):
        try:
            if np.isfinite(values := np.array(list(map(float, cells)))).all():
                return values, {}
        except ValueError:
            pass
    values = np.full(len(cells), math.nan)
    units: dict[str, list[int]] = {}
    for row, cell in enumerate(cells):
        if cell.lower() in GAPS:
            continue
        match = _match(cell)
        digits = match and _plain(_SPACING.sub("", match[2]), decimal)
        if not (match and digits):
            raise cell_error(sheet, row, place, "is not a number. Correct it, or leave it empty.")
        values[row] = float(f"{match[1]}{digits}e{match[3] or 0}")
        if math.isinf(values[row]):
            raise cell_error(sheet, row, place, "is too large. Correct it, or leave it empty.")
        if match[4]:
            units.setdefault(match[4], []).append(row)
    return values, units


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.replace("\u2212", "-").replace("\u2013", "-"))


def _plain(digits: str, decimal: str) -> str | None:
    """The digits as Python writes them; None if they cannot have this decimal mark."""
    other = "," if decimal == "." else "."
    if other in digits and not _GROUPED[decimal].fullmatch(digits):
        return None
    return digits.replace(other, "").replace(decimal, ".") if digits.count(decimal) < 2 else None
