"""Draws the report's panels on one axis of time."""

import base64
import math
from typing import Any

import numpy as np

from astro.epochs import Floats
from gyrodyne.pages import COLOURS, GREY, INK, Page, Tone
from gyrodyne.reporting.envelopes import Trace
from gyrodyne.reporting.panels import MODES, SECTIONS, Panel
from telemetry.events import Event
from telemetry.reader import Log, contents_of

MOST_EVENTS = 1000
MOST_MODE_LINES = 30
LONGEST_EVENT_TEXT = 400
LIMIT_COLOUR = "#dc2626"
_SEVERITIES: dict[str, tuple[str, Tone]] = {
    "error": ("#dc2626", "bad"),
    "warning": ("#d97706", "warning"),
    "info": ("#64748b", "plain"),
}

Figure = dict[str, Any]
_LEFT_AXIS: Figure = {"automargin": False, "ticklabelstandoff": 6}


def add_plots(page: Page, log: Log, panels: list[Panel]) -> None:
    start_s, end_s = contents_of(log).span_s() or (0.0, 1.0)
    span = [start_s, end_s if end_s > start_s else start_s + 1]
    changes = [event.time_s for event in log.events if event.kind == "mode" and event.time_s]
    shown = [p for p in panels if _has_data(p) and not (p.unless and _has_data(p.unless))]
    events, plots = _chosen_events(log.events), []
    for section in SECTIONS:
        own = [panel for panel in shown if panel.section == section]
        if section == MODES:
            figures = [_timeline(log, own, events)] if own or events else []
        else:
            figures = [_figure(panel) for panel in own]
        if figures:
            page.heading(section)
        for figure in figures:
            figure["layout"]["xaxis"] = {"range": span, "ticksuffix": " s", "zeroline": False}
            figure["layout"]["xaxis"]["exponentformat"] = "none"
            if len(changes) <= MOST_MODE_LINES:
                figure["layout"]["shapes"] = list(map(_mode_line, changes))
            plots.append(page.plot(figure))
        if section == MODES and events:
            _event_table(page, events, len(log.events))
    page.data("linked", {"plots": plots, "span": span})


def _has_data(panel: Panel) -> bool:
    return any(np.isfinite(trace.values).any() for trace in panel.traces)


def _layout(title: str, height: int) -> Figure:
    return {
        "height": height,
        "title": {"text": title, "x": 0.008, "y": 1, "yanchor": "top", "pad": {"t": 10}}
        | {"font": {"size": 14, "weight": 600}},
        "margin": {"l": 84, "r": 24, "t": 38, "b": 28, "autoexpand": False},
        "legend": {"x": 1, "xanchor": "right", "font": {"size": 12}},
        "modebar": {"orientation": "v", "remove": ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d"]},
        "hovermode": "x unified",
    }


def _figure(panel: Panel) -> Figure:
    traces = [trace for trace in panel.traces if np.isfinite(trace.values).any()]
    data = [line for trace in traces for line in _lines(trace, len(traces) == 2)]
    values = np.concatenate([trace.values for trace in traces])
    values = values[np.isfinite(values)]
    layout = _layout(panel.title, 230)
    layout["showlegend"] = len(panel.traces) > 1 or bool(panel.limits)
    axis = layout["yaxis"] = {"title": {"text": panel.unit}, "tickformat": ".6~g"} | _LEFT_AXIS
    positive = values[values > 0]
    if panel.spans_decades and len(positive) and positive.max() > 100 * np.quantile(positive, 0.2):
        top = math.log10(positive.max())
        bottom = max(math.log10(np.quantile(positive, 0.005)), top - 12)
        axis |= {"type": "log", "tickformat": "", "range": [bottom - 0.3, top + 0.3]}
    elif 0 < 5 * (settled := _settled_size(traces)) < abs(values).max():
        axis["range"] = [-1.15 * settled, 1.15 * settled]
        layout["title"]["text"] += f" (starts off the scale, at {abs(values).max():.3g})"
    if limits := sorted(set(panel.limits)):
        times = [min(t.times[0] for t in traces), max(t.times[-1] for t in traces), None]
        data.append(
            {"x": times * len(limits), "y": [y for limit in limits for y in (limit, limit, None)]}
            | {"name": "limit", "mode": "lines", "hoverinfo": "skip"}
            | {"line": {"color": LIMIT_COLOUR, "width": 1, "dash": "dash"}}
        )
    widths = [60 + 7 * len(trace.name) for trace in traces]
    if sum(widths) + 9 * len(layout["title"]["text"]) > 900:  # The legend goes under the title.
        layout["margin"] |= {"t": 42 + 21 * math.ceil(len(widths) / max(1, 850 // max(widths)))}
        layout["height"] += layout["margin"]["t"] - 38
    return {"data": data, "layout": layout}


def _settled_size(traces: list[Trace]) -> float:
    """The largest value after the first twentieth, which a filter spends converging."""
    sizes = [0.0]
    for trace in traces if any(trace.is_bound for trace in traces) else ():
        times, values = (each[np.isfinite(trace.values)] for each in (trace.times, trace.values))
        sizes.append(abs(values[times >= times[0] + (times[-1] - times[0]) / 20]).max())
    return float(max(sizes))


def _lines(trace: Trace, is_pair: bool) -> list[Figure]:
    colour, known = COLOURS[trace.colour % len(COLOURS)], np.isfinite(trace.values)
    line: Figure = {"x": _packed(trace.times), "y": _packed(trace.values), "name": trace.name}
    line |= {"mode": "lines", "line": {"color": colour, "width": 1.4}, "yhoverformat": ".5~g"}
    if trace.is_bound:
        colour = INK if is_pair else colour
        line |= {"line": {"color": colour, "width": 1, "dash": "dot"}, "legendgroup": trace.name}
        return [
            line,
            line | {"y": _packed(-trace.values), "showlegend": False, "hoverinfo": "skip"},
        ]
    padded = np.pad(known, 1)
    lone = known & ~padded[:-2] & ~padded[2:]
    if known.sum() < 60 or (lone.any() and len(known) < 2000):
        line |= {"mode": "lines+markers", "marker": {"size": 4, "color": colour}}
    elif lone.any():  # A line alone would hide a sample that has no neighbour.
        dots: Figure = {"x": _packed(trace.times[lone]), "y": _packed(trace.values[lone])}
        dots |= {"mode": "markers", "marker": {"size": 3, "color": colour}, "showlegend": False}
        return [line, dots | {"name": trace.name}]
    return [line]


def _packed(values: Floats) -> dict[str, str]:
    return {"dtype": "f8", "bdata": base64.b64encode(values.astype("<f8").tobytes()).decode()}


def _mode_line(time_s: float) -> Figure:
    ends = {"x0": time_s, "x1": time_s, "y0": 0, "y1": 1, "yref": "paper"}
    return ends | {"type": "line", "layer": "below", "line": {"color": GREY, "width": 1}}


def _timeline(log: Log, panels: list[Panel], events: list[Event]) -> Figure:
    """Modes as rows in the order of their first use, under a row of events."""
    rows, data = ["events"] if events else [], list[Figure]()
    for trace in (panel.traces[0] for panel in panels):
        column = next(c for c in contents_of(log).columns["guidance"] if c.name == "mode")
        names = {number: label for label, number in column.labels.items()}
        used = list(dict.fromkeys(trace.values[np.isfinite(trace.values)].tolist()))
        levels = np.full(len(trace.values), np.nan)
        for number in used:
            levels[trace.values == number] = len(rows)
            rows.append(names.get(int(number), "custom"))
        line = {"color": INK, "width": 2.5, "shape": "hv"}
        points = {"x": _packed(trace.times), "y": _packed(levels)}
        data.append(points | {"name": "mode", "mode": "lines", "line": line, "hoverinfo": "x+y"})
    colours = [_SEVERITIES.get(event.severity, _SEVERITIES["info"])[0] for event in events]
    data.append(
        {"x": [event.time_s for event in events], "y": [0] * len(events), "name": "events"}
        | {"text": [event.text[:120] for event in events], "hoverinfo": "x+text"}
        | {"mode": "markers", "marker": {"symbol": "diamond", "size": 10, "color": colours}}
        | {"cliponaxis": False}
    )
    layout = _layout("Timeline", 76 + 30 * len(rows)) | {
        "showlegend": False,
        "hovermode": "closest",
    }
    layout["yaxis"] = {
        "tickvals": list(range(len(rows))),
        "ticktext": [row.replace("-", "-\n") for row in rows],
        "range": [len(rows) - 0.5, -0.5],
        "fixedrange": True,
        "zeroline": False,
    } | _LEFT_AXIS
    return {"data": data, "layout": layout}


def _chosen_events(events: list[Event]) -> list[Event]:
    """All of them, or the gravest."""
    rank = {severity: index for index, severity in enumerate(_SEVERITIES)}
    gravest = sorted(events, key=lambda event: rank.get(event.severity, len(rank)))[:MOST_EVENTS]
    return sorted(gravest, key=lambda event: event.time_s)


def _event_table(page: Page, events: list[Event], total: int) -> None:
    page.markup('<div class="events">')
    page.table(
        ["Time (s)", "Source", "Event"],
        [(f"{e.time_s:.10g}", e.source, e.text[:LONGEST_EVENT_TEXT]) for e in events],
        [_SEVERITIES.get(event.severity, _SEVERITIES["info"])[1] for event in events],
    )
    page.markup("</div>")
    if total > len(events):
        page.text(
            f"These are {len(events)} of {total} events, the gravest and then the earliest. "
            "gyrodyne export --topic events writes them all."
        )
