"""Numbered lines of a geodetic file, which can say where they are wrong."""

import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from astro.eop.series import mjd_of
from astro.errors import InputError
from astro.text import read_text

Files = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_LIMIT_BYTES = 256 * 2**20


def paths_of(files: Files, role: str) -> list[Path]:
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else list(map(Path, files))
    if not paths:
        raise InputError(f"{role}: no file is named. Give one or more.")
    return paths


@dataclass(frozen=True)
class Line:
    path: Path
    number: int
    text: str

    @cached_property
    def words(self) -> list[str]:
        return self.text.split()

    def error(self, cause: str, remedy: str = "Mend it, or fetch the file again.") -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}. {remedy}")

    def word(self, index: int, name: str) -> str:
        if index >= len(self.words):
            raise self.error(f"ends before its {name}")
        return self.words[index]

    def value(self, field: int | str, name: str, least: float, most: float) -> float:
        """The number in a word, given by its index, or in a piece of the line."""
        text = self.word(field, name) if isinstance(field, int) else field.strip()
        try:
            value = float(text.upper().replace("D", "E"))
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise self.error(f"{text[:24]!r} is not a possible {name}")
        return value

    def whole(self, field: int | str, name: str, least: int, most: int) -> int:
        value = self.value(field, name, least, most)
        if not value.is_integer():
            raise self.error(f"{value:g} is not a possible {name}")
        return int(value)

    def moment(self, first: int) -> tuple[int, float]:
        """The MJD and second of the day in six words, from the year to the second."""
        year = self.whole(first, "year", 1960, 2200)
        month, day = self.whole(first + 1, "month", 1, 12), self.whole(first + 2, "day", 1, 31)
        try:
            mjd = mjd_of(date(year, month, day))
        except ValueError:
            raise self.error(f"{year}-{month:02}-{day:02} is not a date") from None
        hour, minute = self.whole(first + 3, "hour", 0, 23), self.whole(first + 4, "minute", 0, 59)
        return mjd, 3600 * hour + 60 * minute + self.value(first + 5, "second", 0, 61)


def read_lines(path: Path) -> Iterator[Line]:
    """Those that are not blank."""
    if path.suffix.lower() in (".gz", ".z", ".zip"):
        raise InputError(f"{path}: is compressed. Unpack it first.")
    for number, text in enumerate(read_text(path, _LIMIT_BYTES).split("\n"), 1):
        if text.strip():
            yield Line(path, number, text.rstrip())


def cut_short(path: Path, ending: str) -> InputError:
    return InputError(f"{path}: is cut short: it lacks {ending}. Fetch the file again.")
