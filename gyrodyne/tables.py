"""Small tables of results: as structured arrays, as CSV files and on the terminal."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from astro.errors import InputError
from gyrodyne.pages import numeric_columns, shown


def table_of(**columns: NDArray[Any]) -> NDArray[np.void]:
    layout = [(name, column.dtype) for name, column in columns.items()]
    rows = np.empty(len(next(iter(columns.values()))), layout)
    for name, column in columns.items():
        rows[name] = column
    return rows


def check_output(path: Path, suffix: str, inputs: Iterable[Path | None] = ()) -> None:
    """An older result may be replaced, but no input and no file of another kind."""
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder. Name a file that ends in {suffix}.")
    if not os.path.isdir(path.parent):
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if os.path.isfile(path):
        if any(source and os.path.exists(source) and path.samefile(source) for source in inputs):
            raise InputError(f"{path}: is also an input. Choose another name.")
        if path.suffix.lower() != suffix:
            raise InputError(f"{path}: already exists. Choose a name that ends in {suffix}.")


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def write_table(path: Path, rows: NDArray[np.void]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows.dtype.names or ())
    writer.writerows(map(_cell, row) for row in rows.tolist())
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}" if np.isfinite(value) else ""
    if isinstance(value, str):
        # A spreadsheet would take these for the start of a formula.
        return f"'{value}" if value.startswith(("=", "+", "-", "@")) else value
    return value.isoformat() if hasattr(value, "isoformat") else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    cells = [[shown(value, 3) for value in row] for row in rows]
    numeric = numeric_columns(cells)
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    for row in (header, *cells):
        padded = (
            cell.rjust(width) if index in numeric else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(padded).rstrip())
