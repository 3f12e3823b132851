"""The page of a ranging result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from gyrodyne.pages import COLOURS, INK, Page
from gyrodyne.ranging.budget import RangeError
from gyrodyne.ranging.comparison import Residuals
from gyrodyne.ranging.wording import (
    error_sentences,
    error_table,
    residual_sentences,
    residual_table,
)

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "x")
_MOST_SIGHTINGS_SHOWN = 8000


def ranging_page(residuals: Residuals | None, error: RangeError | None) -> Page:
    summary = next(part.summary for part in (residuals, error) if part is not None)
    page = Page(f"Laser ranges to {summary['satellite']}", " to ".join(summary["orbit_span"]))
    if residuals is not None:
        page.heading("Residuals")
        page.text(" ".join(residual_sentences(residuals.summary)))
        page.table(*residual_table(residuals.summary))
        page.plot(_residual_plot(residuals.points), "Observed less computed, with nothing fitted.")
    if error is not None:
        page.heading("Range error from the Earth-rotation model")
        page.text(" ".join(error_sentences(error.summary)))
        page.table(*error_table(error.summary))
        shown = error.points[:: -(-len(error.points) // _MOST_SIGHTINGS_SHOWN)]
        page.plot(
            _error_plot(error.points, shown), f"{len(shown)} of the sightings, and daily RMS."
        )
    return page


def _residual_plot(points: NDArray[np.void]) -> Figure:
    figure = make_subplots(cols=2, shared_yaxes=True, column_widths=[2, 1], horizontal_spacing=0.03)
    for index, code in enumerate(np.unique(points["station"])):
        rows = points[points["station"] == code]
        turn, shade = divmod(index, len(COLOURS))
        style: dict[str, Any] = {
            "y": rows["residual_m"],
            "mode": "markers",
            "name": f"{code} {rows['station_name'][0]}",
            "legendgroup": code,
            "marker": {"color": COLOURS[shade], "symbol": _SYMBOLS[turn % len(_SYMBOLS)]},
        }
        figure.add_scatter(x=rows["utc"].astype(str), row=1, col=1, **style)
        figure.add_scatter(x=rows["elevation_deg"], showlegend=False, row=1, col=2, **style)
    return figure.update_layout(
        xaxis_title="UTC", xaxis2_title="Elevation, deg", yaxis_title="Residual, m"
    )


def _error_plot(points: NDArray[np.void], shown: NDArray[np.void]) -> Figure:
    figure = Figure(layout={"xaxis_title": "UTC", "yaxis_title": "Range error, m"})
    figure.add_scatter(
        x=shown["utc"].astype(str),
        y=shown["error_m"],
        text=shown["station"],
        mode="markers",
        name="Sightings",
        marker={"size": 3, "color": COLOURS[0], "opacity": 0.4},
    )
    days, groups = np.unique(points["utc"].astype("datetime64[D]"), return_inverse=True)
    noons = (days + np.timedelta64(12, "h")).astype(str)
    for column, name, colour in (("error_m", "RMS", INK), ("sigma_m", "Stated", COLOURS[1])):
        rms = np.sqrt(np.bincount(groups, points[column] ** 2) / np.bincount(groups))
        figure.add_scatter(x=noons, y=rms, name=name, line={"color": colour})
    return figure
