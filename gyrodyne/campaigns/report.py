"""report.html: the verdict, envelopes, histograms and the inputs that matter."""

from typing import Any

import numpy as np

from astro.epochs import Floats
from gyrodyne.campaigns.plan import Plan
from gyrodyne.campaigns.statistics import CONFIDENCE, SAMPLED_RUNS, Tally, influences
from gyrodyne.campaigns.trial import BINS, TRACES
from gyrodyne.pages import COLOURS, Page

_RED = COLOURS[4]
_MOST_INFLUENCES = 8


def campaign_page(plan: Plan, tally: Tally, summary: dict[str, Any]) -> Page:
    page = Page(f"Campaign {plan.name}", f"{plan.scenario.name}, seed {plan.settings.seed}")
    least, greatest = summary["pass_rate_interval"]
    page.verdict(
        f"{'Passed' if summary['passed'] else 'Failed'}: {tally.passes} of {tally.runs} runs "
        + ("met every requirement." if tally.limits else "completed. None has requirements."),
        "good" if summary["passed"] else "bad",
    )
    page.key_figures(
        {
            "Runs": tally.runs,
            "Pass rate": f"{summary['pass_rate']:.1%}",
            f"{CONFIDENCE:.0%} confidence": f"{least:.1%} to {greatest:.1%}",
            "Required": f"{plan.settings.least_pass_rate:.1%}",
        }
    )
    _add_failures(page, tally)
    _add_envelopes(page, tally)
    _add_distributions(page, tally)
    _add_influences(page, tally)
    if tally.runs > SAMPLED_RUNS:
        page.text(
            f"Percentiles, histograms and influences use the first {SAMPLED_RUNS} runs. "
            "Counts and extremes use all."
        )
    return page


def _add_failures(page: Page, tally: Tally) -> None:
    if tally.limits:
        page.heading("Requirements")
        rows = [(name, limit, tally.causes[name]) for name, limit in tally.limits.items()]
        page.table(
            ["Requirement", "Limit", "Runs that miss it"],
            rows,
            ["bad" if missed else "good" for _, _, missed in rows],
        )
    if tally.failures:
        page.heading("First failures")
        page.table(["Run", "Cause"], tally.failures)
        page.text(f"To repeat one with a full log, add --repeat {tally.failures[0][0]}.")


def _add_envelopes(page: Page, tally: Tally) -> None:
    if "duration_s" not in tally.extremes:
        return
    page.heading("Envelopes")
    (shortest, _), (longest, _) = tally.extremes["duration_s"]
    span, label = (longest, "Time, s") if shortest == longest else (100, "Share of the run, %")
    times = (np.arange(BINS) + 0.5) * span / BINS
    low, median, high = tally.percentiles(5, 50, 95)
    for index, title in enumerate(TRACES):
        if not (known := np.isfinite(tally.greatest[:, index])).any():
            continue
        line = {"type": "scatter", "mode": "lines", "x": times[known]}
        edge = line | {"line": {"width": 0}}
        data = []
        for name, under, over, shade in (
            ("All runs", tally.least, tally.greatest, 0.13),
            ("5 to 95%", low, high, 0.25),
        ):
            fill = {"fill": "tonexty", "fillcolor": f"rgba(37,99,235,{shade})"}
            data.append(edge | {"y": under[known, index], "name": name, "showlegend": False})
            data.append(edge | fill | {"y": over[known, index], "name": name})
        data.append(
            line | {"y": median[known, index], "name": "Median", "line": {"color": COLOURS[0]}}
        )
        axis = {"title": {"text": title}, "type": "linear" if "wheel" in title else "log"}
        layout = {"height": 300, "xaxis": {"title": {"text": label}}, "yaxis": axis}
        page.plot({"data": data, "layout": layout})
    page.text(f"Each run gives its greatest logged value in each of {BINS} equal spans.")


def _varying(tally: Tally) -> dict[str, Floats]:
    """The figures that differ between runs, those with requirements first."""
    names = sorted(tally.figures, key=lambda name: name not in tally.limits)
    differ = (name for name in names if tally.extremes[name][0][0] != tally.extremes[name][1][0])
    return {name: tally.figures[name] for name in differ}


def _add_distributions(page: Page, tally: Tally) -> None:
    if not (figures := _varying(tally)):
        return
    page.heading("Figures")
    rows = []
    for name, values in figures.items():
        (least, _), (greatest, run) = tally.extremes[name]
        rows.append([name, least, *np.nanpercentile(values, [50, 95]), greatest, run])
    page.table(["Figure", "Least", "Median", "95%", "Greatest", "in run"], rows)
    page.markup(
        '<div style="display:grid;grid-template-columns:repeat(2,minmax(0,1fr));gap:0 1em">'
    )
    for name, values in figures.items():
        page.plot(_histogram(name, values[np.isfinite(values)], tally.limits.get(name)))
    page.markup("</div>")


def _histogram(name: str, values: Floats, limit: float | None) -> dict[str, Any]:
    shown = values if limit is None else np.append(values, limit)
    is_wide = shown.min() > 0 and shown.max() > 300 * shown.min()
    scaled = np.log10(values) if is_wide else values
    margin = 1e-9 * np.abs(scaled).max()  # Figures can differ in their last digits alone.
    counts, edges = np.histogram(scaled, 30, (scaled.min() - margin, scaled.max() + margin))
    edges = 10**edges if is_wide else edges
    steps = {"x": np.repeat(edges, 2), "y": np.pad(np.repeat(counts, 2), 1), "name": "Runs"}
    data = [steps | {"mode": "lines", "fill": "tozeroy", "showlegend": False}]
    if limit is not None:
        mark = {"x": [limit, limit], "y": [0, counts.max()], "name": "Limit", "mode": "lines"}
        data.append(mark | {"line": {"color": _RED, "dash": "dash"}})
    axis = {"title": {"text": name}, "type": "log" if is_wide else "linear"}
    layout = {"height": 260, "xaxis": axis, "yaxis": {"title": {"text": "Runs"}}}
    return {"data": data, "layout": layout}


def _add_influences(page: Page, tally: Tally) -> None:
    if not tally.draws:
        return
    page.heading("The inputs that matter most")
    rows = [
        [name if place == 0 else "", key, f"{share:.0%}"]
        for name, values in ({"passing": tally.passed} | _varying(tally)).items()
        for place, (key, share) in enumerate(influences(tally.draws, values)[:_MOST_INFLUENCES])
    ]
    if not rows:
        page.text("No input has an effect that so few runs can tell from chance.")
        return
    page.table(["Figure", "Input", "Share of the spread"], rows)
    page.text(
        "The share is the part of the variance of the figure's ranks that the input explains by "
        "itself. Inputs whose effect could be chance are left out."
    )
