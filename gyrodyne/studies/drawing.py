"""Plots as plain dicts, which are far quicker to build than plotly's own objects."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Trace = dict[str, Any]


def packed(values: ArrayLike) -> Any:
    """Rounded to what a plot can show, which keeps the page small."""
    numbers = np.asarray(values, float)
    decade = np.floor(np.log10(np.clip(np.abs(numbers), 1e-200, 1e5)))
    scale = 10.0 ** (5 - decade)
    return np.round(numbers * scale) / scale


def line(x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any) -> Trace:
    """NaN breaks it."""
    drawn = {"mode": "lines", "line": {"color": colour, "width": 2} | style}
    return {"x": packed(x), "y": packed(y), "name": name, **drawn}


def path(points: Any, name: str, colour: str, **style: Any) -> Trace:
    return line(points[:, 0], points[:, 1], name, colour, **style)


def dots(x: ArrayLike, y: ArrayLike, name: str, colour: str, **style: Any) -> Trace:
    drawn = {"mode": "markers", "marker": {"color": colour, "size": 9} | style}
    return {"x": packed(x), "y": packed(y), "name": name, **drawn}


def in_space(points: ArrayLike, name: str, **keys: Any) -> Trace:
    x, y, z = packed(points).reshape(-1, 3).T.copy()
    return {"type": "scatter3d", "x": x, "y": y, "z": z, "name": name, **keys}


def joined(pieces: list[Any]) -> Any:
    """Separate lines as one array of points, with NaN between them."""
    return np.vstack([np.vstack([piece, np.nan * piece[:1]]) for piece in pieces])


def axis(title: str, **keys: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **keys}


def figure(traces: list[Trace], **layout: Any) -> dict[str, Any]:
    return {"data": traces, "layout": {"showlegend": True} | layout}


def duration(seconds: float) -> str:
    """In the unit that a person would choose."""
    for unit, size, least in (("years", 365.25 * 86400, 2), ("days", 86400, 3), ("h", 3600, 2)):
        if seconds >= least * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"
