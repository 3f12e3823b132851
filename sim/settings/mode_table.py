"""Reads the nodes and modes that a finite-element tool exported: one row per mode and node."""

import csv
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from astro.text import read_text

MAX_TABLE_BYTES = 64 * 2**20
_NODE = ("mass_kg", "x_m", "y_m", "z_m")
_SHAPE, _ROTATION = ("dx", "dy", "dz"), ("rx", "ry", "rz")
_NEEDED = ("mode", "frequency_hz", "node", *_NODE, *_SHAPE)
_KNOWN = (*_NEEDED, *_ROTATION, "damping_ratio")
# What Nastran, Ansys and Abaqus call the six freedoms.
_ALIASES = {
    alias: name
    for aliases in ("t1 t2 t3 r1 r2 r3", "ux uy uz rotx roty rotz", "u1 u2 u3 ur1 ur2 ur3")
    for alias, name in zip(aliases.split(), _SHAPE + _ROTATION, strict=True)
}

Row = dict[str, float]


def read_mode_table(path: Path) -> dict[str, Any]:
    """The keys of `[structure]` that the file stands for, with nodes and modes by number."""
    nodes: dict[float, Row] = {}
    modes: dict[float, dict[float, Row]] = {}
    for place, row in _rows(path):
        node, mode = row["node"], modes.setdefault(row["mode"], {})
        if node in mode:
            raise ValueError(f"{place}: node {node:g} is in mode {row['mode']:g} twice. Keep one.")
        mode[node] = row
        for owner, first, keys in (
            ("node", nodes.setdefault(node, row), _NODE),
            ("mode", next(iter(mode.values())), ("frequency_hz", "damping_ratio")),
        ):
            if key := next((key for key in keys if row.get(key) != first.get(key)), None):
                raise ValueError(
                    f"{place}: {key} of {owner} {row[owner]:g} differs from an earlier row's. "
                    "Make them agree."
                )
    if not modes:
        raise ValueError(f"{path}: has no rows. Give one for each node of each mode.")
    order = sorted(nodes)
    for number, mode in modes.items():
        if missing := [node for node in order if node not in mode]:
            raise ValueError(
                f"{path}: mode {number:g} has no row for node {missing[0]:g}. "
                "Give every node in every mode, with zeros where it is still."
            )
    return {
        "node_masses_kg": [nodes[node]["mass_kg"] for node in order],
        "node_positions_m": [[nodes[node][key] for key in _NODE[1:]] for node in order],
        "modes": [_mode([modes[number][node] for node in order]) for number in sorted(modes)],
    }


def _mode(rows: list[Row]) -> dict[str, Any]:
    mode: dict[str, Any] = {
        key: rows[0][key] for key in ("frequency_hz", "damping_ratio") if key in rows[0]
    }
    for name, keys in (("shape", _SHAPE), ("rotations", _ROTATION)):
        if keys[0] in rows[0]:
            mode[name] = [[row[key] for key in keys] for row in rows]
    return mode


def _rows(path: Path) -> Iterator[tuple[str, Row]]:
    lines = [
        (f"{path}, line {number}", line)
        for number, line in enumerate(read_text(path, MAX_TABLE_BYTES).split("\n"), 1)
        if line.strip(' \t,;"') and not line.lstrip(' "').lower().startswith(("#", "sep="))
    ]
    if not lines:
        return
    is_header = ["frequency" in line.lower() and "node" in line.lower() for _, line in lines]
    lines = lines[is_header.index(True) if any(is_header) else 0 :]  # Titles may come before it.
    delimiter = next((each for each in ";\t," if each in lines[0][1]), " ")
    names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in _cells(*lines[0], delimiter)]
    names = [_ALIASES.get(name, name) for name in names]
    needed = _NEEDED + (_ROTATION if set(_ROTATION) & set(names) else ())
    if missing := [name for name in needed if name not in names]:
        raise ValueError(
            f"{lines[0][0]}: no column {missing[0]}. The header must name {', '.join(needed)}."
        )
    if twice := [name for name in _KNOWN if names.count(name) > 1]:
        raise ValueError(f"{lines[0][0]}: two columns give {twice[0]}. Keep one.")
    for place, line in lines[1:]:
        cells = _cells(place, line, delimiter)
        if any(cells[len(names) :]):
            raise ValueError(f"{place}: has more values than the header has names.")
        given = dict(zip(names, cells + [""] * len(names), strict=False))
        yield (
            place,
            {key: _number(place, key, given[key], delimiter) for key in _KNOWN if key in given},
        )


def _cells(place: str, line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"{place}: not a row of a table: {error}.") from None
    return [cell.strip() for cell in cells]


def _number(place: str, key: str, cell: str, delimiter: str) -> float:
    if delimiter != ";" and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(
            f"{place}: in {key} {cell!r} the comma may mark thousands or decimals. Use a point."
        )
    try:
        value = float(
            cell.replace(",", ".").replace("\N{MINUS SIGN}", "-").lower().replace("d", "e")
        )
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{place}: {key} must be a number, not {cell[:40]!r}.")
    return value
