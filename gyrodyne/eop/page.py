"""The page of a score: forecasts against truth, and errors against the horizon."""

from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from astro.eop.series import date_of
from astro.epochs import Floats
from gyrodyne.eop.scoring import SCORE_HEADER, Trials
from gyrodyne.pages import COLOURS, GREY, INK, Page, shown

_MOST_FORECASTS_SHOWN = 20


def score_page(summary: dict[str, Any], trials: Trials) -> Page:
    page = Page(
        "Earth-rotation forecasts",
        f"The {summary['model']} model from {summary['origins']} monthly origins, "
        f"against {summary['data']}",
    )
    page.table(
        list(SCORE_HEADER.values()),
        [[shown(row[key], 3) for key in SCORE_HEADER] for row in summary["errors"]],
    )
    page.text("RMS errors, each beside the RMS of the standard errors that the forecasts stated.")
    page.heading("Forecast against truth")
    page.plot(_against_truth(trials), "Some of the forecasts, each from its dot, with two sigma.")
    page.heading("Error against horizon")
    page.plot(_against_horizon(trials), "RMS over the origins. The pole's is of the distance.")
    return page


def _dates(mjd: Floats) -> list[str]:
    return [date_of(day).isoformat() for day in mjd]


def _against_truth(trials: Trials) -> Figure:
    ahead = np.arange(1, trials.truth.shape[2] + 1)
    mjd, where = np.unique(trials.origins[:, None] + ahead, return_index=True)
    step = max(-(-len(trials.origins) // _MOST_FORECASTS_SHOWN), round(len(ahead) / 30.5))
    figure = make_subplots(rows=5, shared_xaxes=True, vertical_spacing=0.03)
    for part, label in enumerate(("Pole x, mas", "Pole y, mas", "UT1-TAI, s", "LOD, ms")):
        scale, place = 1e-3 if part == 2 else 1.0, {"row": (1, 2, 3, 5)[part], "col": 1}
        figure.update_yaxes(title_text=label, **place)
        figure.add_scatter(
            x=_dates(mjd),
            y=scale * trials.truth[:, part].ravel()[where],
            mode="lines",
            name="IERS",
            legendgroup="truth",
            showlegend=part == 0,
            line={"color": INK, "width": 0.6 if part == 3 else 1.2},
            **place,
        )
        for index in range(0, len(trials.origins), step):
            dates = _dates(trials.origins[index] + ahead)
            value, sigma = (scale * each[index, part] for each in (trials.forecast, trials.sigma))
            shared = {"legendgroup": "forecast", **place}
            figure.add_scatter(
                x=dates + dates[::-1],
                y=np.concatenate([value + 2 * sigma, (value - 2 * sigma)[::-1]]),
                mode="none",
                fill="toself",
                fillcolor="rgba(234, 88, 12, 0.18)",
                hoverinfo="skip",
                showlegend=False,
                **shared,
            )
            figure.add_scatter(
                x=dates,
                y=value,
                mode="lines+markers",
                marker={"size": 6 * (ahead == 1), "opacity": 1, "line": {"width": 0}},
                name="Forecast",
                showlegend=part == index == 0,
                line={"color": COLOURS[1], "width": 0.6 if part == 3 else 1.2},
                **shared,
            )
            if part == 2:  # On the scale of UT1's drift its errors would not show.
                miss = trials.forecast[index, part] - trials.truth[index, part]
                line = {"color": COLOURS[1], "width": 1.2}
                shared |= {"row": 4, "showlegend": False}
                figure.add_scatter(x=dates, y=miss, mode="lines", line=line, **shared)
    figure.update_yaxes(title_text="UT1 error, ms", row=4, col=1)
    return figure.update_layout(height=860)


def _against_horizon(trials: Trials) -> Figure:
    figure = make_subplots(cols=3, horizontal_spacing=0.08)
    ahead = np.arange(1, trials.truth.shape[2] + 1)
    periods = trials.periods()
    labels = {"pole_mas": "Pole, mas", "ut1_ms": "UT1, ms", "lod_ms": "LOD, ms"}
    for column, (quantity, label) in enumerate(labels.items(), 1):
        lines = [
            (name, part.statistics(quantity)[0], {"color": colour})
            for (name, part), colour in zip(list(periods.items())[-2:], COLOURS, strict=False)
        ]
        lines.append(("Stated", trials.statistics(quantity)[1], {"color": GREY, "dash": "dash"}))
        place = {"row": 1, "col": column}
        for name, values, line in lines:
            style = {"name": name, "legendgroup": name, "showlegend": column == 1, "line": line}
            figure.add_scatter(x=ahead, y=values, mode="lines", **style, **place)
        figure.update_xaxes(title_text="Days ahead", **place)
        figure.update_yaxes(title_text=label, rangemode="tozero", **place)
    return figure.update_layout(height=340)
