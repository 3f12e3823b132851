"""Finds the table in a CSV file, whatever stands above it and whatever parts its cells."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from astro.errors import InputError

MOST_TITLE_ROWS = 200
_DELIMITERS = ",;\t| "
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


@dataclass
class Sheet:
    path: Path
    delimiter: str
    header_line: int
    header: list[str]
    units: list[str] = field(default_factory=list)
    """A row of units under the header, if there is one."""
    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)

    def place(self, wanted: str | int) -> int:
        """Of a column, by its heading or by its number from 1."""
        where = f"{self.path}: line {self.header_line}"
        if isinstance(wanted, int):
            if wanted > len(self.header):
                raise InputError(f"{where}: has only {len(self.header)} columns, not {wanted}.")
            return wanted - 1
        places = [index for index, name in enumerate(self.header) if name == wanted] or [
            index for index, name in enumerate(self.header) if folded(name) == folded(wanted)
        ]
        if len(places) > 1:
            raise InputError(
                f"{where}: {len(places)} columns are headed {wanted!r}. In the map, give the "
                f"column's number instead, such as {places[0] + 1}."
            )
        if not places:
            close = get_close_matches(wanted, self.header, 1)
            advice = f"Did you mean {close[0]!r}?" if close else f"It has {self.listed()}."
            raise InputError(f"{where}: no column is headed {wanted!r}. {advice}")
        return places[0]

    def listed(self) -> str:
        return ", ".join(repr(name[:40]) for name in self.header[:30])


def folded(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", heading).casefold().split())


def read_sheet(path: Path, text: str, score: Callable[[list[str]], int]) -> Sheet:
    """`score` counts the wanted headings in a row."""
    lines = text.split("\n")
    sheet = _find_header(path, lines, score)
    width = len(sheet.header)
    for number, cells in _rows(path, lines, sheet.delimiter):
        if number <= sheet.header_line or cells[0].startswith("#") or cells[:width] == sheet.header:
            continue
        if len(cells) < width or any(cells[width:]):
            cause = "Is the file cut short, or is this line a note?"
            if len(cells) > width:
                cause = f"A number or text that holds {sheet.delimiter!r} must be in quotes."
            raise InputError(
                f"{path}: line {number}: has {len(cells)} cells, but the header on line "
                f"{sheet.header_line} has {width}. {cause}"
            )
        if not (sheet.rows or sheet.units or any(map(_STARTS_AS_NUMBER.match, cells))):
            sheet.units = [cell.strip("[]() ") for cell in cells]
        else:
            sheet.lines.append(number)
            sheet.rows.append(cells)
    if not sheet.rows:
        raise InputError(f"{path}: has no rows under its header on line {sheet.header_line}.")
    return sheet


def _find_header(path: Path, lines: list[str], score: Callable[[list[str]], int]) -> Sheet:
    """The row with the most wanted headings; failing that, the widest row with no number."""
    best: tuple[tuple[int, bool, int], Sheet] | None = None
    for delimiter in _DELIMITERS:
        for number, cells in islice(_rows(path, lines, delimiter, strict=False), MOST_TITLE_ROWS):
            while not cells[-1]:
                cells.pop()
            cells[0] = cells[0].lstrip("#% ")
            if delimiter == " " and not cells[0]:
                del cells[0]
            found = score(cells)
            if len(cells) < 2 or (not found and any(map(_STARTS_AS_NUMBER.match, cells))):
                continue
            rank = (found, delimiter != " ", len(cells))
            if best is None or rank > best[0]:
                best = rank, Sheet(path, delimiter, number, cells)
    if best is None:
        raise InputError(f"{path}: has no header. Put a row of column names above the numbers.")
    return best[1]


def _rows(path: Path, lines: list[str], delimiter: str, strict: bool = True) -> Iterator[Row]:
    """Those that are not blank. A stray quote in a title does not reach past its line."""
    number = 0
    while number < len(lines):
        line, first = lines[number], number + 1
        number += 1
        # A quoted cell may hold line breaks.
        if strict and line.count('"') % 2 and re.search(f'(^|{re.escape(delimiter)})"', line):
            closing = next(
                (k for k in range(number, min(number + 20, len(lines))) if lines[k].count('"') % 2),
                None,
            )
            if closing is not None:
                line, number = " ".join(lines[first - 1 : closing + 1]), closing + 1
        try:
            cells = _cells(line, delimiter)
        except csv.Error as error:
            if strict:
                raise InputError(f"{path}: line {first}: not CSV: {error}.") from None
            continue
        if any(cells):
            yield first, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        cells = line.split(None if delimiter == " " else delimiter)
    else:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("\ufeff\u200b") for cell in cells]
