"""A topic that Python code fills as it goes, with columns that it names on the way."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from astro.units import unit_symbol
from telemetry.columns import Column, row_dtype

MAX_COLUMNS = 1024


class OpenTopic:
    """Put it in a schedule's `open_topics`. It enters the log with its first row."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.columns = [Column("time_s", "s")]
        self._places: dict[str, int] = {}
        self._rows: list[list[float]] = []

    def append(self, time_s: float, values: Mapping[str, float]) -> None:
        """Add values to the row at `time_s`. A column that a row leaves out is NaN there."""
        if not self._rows or self._rows[-1][0] != time_s:
            self._rows.append([time_s] + [math.nan] * len(self._places))
        row = self._rows[-1]
        for name, value in values.items():
            row[self._places.get(name) or self._add_column(name)] = float(value)

    def take_rows(self) -> NDArray[np.void]:
        rows, self._rows = self._rows, []
        return np.array(rows, "<f8").reshape(-1).view(row_dtype(self.columns))

    def _add_column(self, name: str) -> int:
        if not (isinstance(name, str) and name.isidentifier()) or name == "time_s":
            raise ValueError(f"{name!r} cannot name a column. Use a name such as bias_x_rad_s.")
        if len(self._places) >= MAX_COLUMNS:
            raise ValueError(f"a topic has at most {MAX_COLUMNS} columns. Reuse the same names.")
        self._places[name] = len(self.columns)
        self.columns.append(Column(name, unit_symbol(name)))
        for row in self._rows:
            row.append(math.nan)
        return self._places[name]
