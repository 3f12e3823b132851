"""What a report says first: how the run ended, and its key figures."""

import math
from typing import Any

import numpy as np

from astro.units import split_unit, unit_symbol
from gyrodyne.logs.overview import provenance
from gyrodyne.pages import Page, Tone, shown
from gyrodyne.reporting.sources import axes_of, column_names
from telemetry.reader import Log, contents_of

MOST_LOSSES = 6
_KEY_FIGURES = {
    "final_mode": "Final mode",
    "final_pointing_error_deg": "Final pointing error",
    "final_estimation_error_deg": "Final estimation error",
    "overruns": "Missed deadlines",
    "lateness_p99_s": "Lateness, 99th centile",
    "final_rate_deg_s": "Final rate",
    "peak_wheel_speed_rpm": "Peak wheel speed",
    "peak_rate_deg_s": "Peak rate",
    "cycles_compared": "Cycles compared",
    "cycles_different": "Cycles that differ",
}
MOST_KEY_FIGURES = 6


def subtitle(log: Log) -> str:
    run = log.scenario.get("run", {})
    parts = [
        log.epoch and f"From {log.epoch:%Y-%m-%d %H:%M:%S} UTC",
        run and f"control at {run['control_hz']:g} Hz",
        run and f"seed {run['seed']}",
    ]
    return " · ".join(str(part) for part in parts if part)


def add_verdict(page: Page, log: Log) -> None:
    contents, summary = contents_of(log), log.summary
    page.verdict(*_verdict(log))
    if losses := contents.losses:
        more = f"; and {len(losses) - MOST_LOSSES} more" if len(losses) > MOST_LOSSES else ""
        page.verdict(
            f"Missing from this report: {'; '.join(losses[:MOST_LOSSES])}{more}.", "warning"
        )
    start_s, end_s = contents.span_s() or (0.0, 0.0)
    known = _last_values(log) | summary
    figures = {"Duration": duration_text(end_s - start_s)} | {
        label: _with_unit(key, known[key], 3)
        for key, label in _KEY_FIGURES.items()
        if known.get(key) is not None
    }
    if "imported" in contents.header:
        counts = {
            f"Rows of {name}": contents.row_count(name)
            for name in ("truth", "sensors")
            if name in log
        }
        figures |= {label: str(count) for label, count in counts.items()}
    page.key_figures(dict(list(figures.items())[:MOST_KEY_FIGURES]))
    if requirements := summary.get("requirements"):
        page.table(
            ["Requirement", "Result", "Value", "Limit"],
            [
                (each["name"], "met" if each["passed"] else "missed", each["value"], each["limit"])
                for each in requirements
            ],
            ["good" if each["passed"] else "bad" for each in requirements],
        )


def add_summary(page: Page, log: Log) -> None:
    if figures := {key: value for key, value in log.summary.items() if key != "requirements"}:
        page.heading("Summary")
        labels = (split_unit(key)[0].replace("_", " ").capitalize() for key in figures)
        page.table([], zip(labels, map(_with_unit, figures, figures.values()), strict=True))


def duration_text(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 3 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.4g} s"


def _verdict(log: Log) -> tuple[str, Tone]:
    summary, header = log.summary, contents_of(log).header
    status, end_s = summary.get("status"), (contents_of(log).span_s() or (0.0, 0.0))[1]
    warned = sum(event.severity == "warning" for event in log.events)
    warnings = f" It raised {warned} warning{'s' * (warned > 1)}." if warned else ""
    if failure := next((event for event in log.events if event.severity == "error"), None):
        return f"The run failed at {failure.time_s:.10g} s: {failure.text[:1000]}", "bad"
    if "what_if" in header:
        return f"{provenance(log)}{_replay_result(log)}", "warning"
    if "imported" in header:
        return provenance(log), "plain"
    if status is None:
        return f"The log ends at {end_s:.10g} s, and does not tell how the run ended.", "warning"
    if status != "completed":
        tone: Tone = "bad" if status == "failed" else "warning"
        return f"The run stopped early, at {end_s:.10g} s: {status}.{warnings}", tone
    requirements = summary.get("requirements", [])
    if missed := [each["name"] for each in requirements if not each["passed"]]:
        count = f"{len(missed)} of {len(requirements)}"
        return f"The run missed {count} requirements: {'; '.join(missed)}.{warnings}", "bad"
    mode, error = summary.get("final_mode"), summary.get("final_pointing_error_deg")
    text = "The run completed" + (f" in {mode} mode" if mode else "")
    text += "" if error is None else f", {_with_unit('error_deg', error, 2)} from its target"
    if requirements:
        met = (
            "its requirement" if len(requirements) == 1 else f"all {len(requirements)} requirements"
        )
        return f"{text}, and met {met}.{warnings}", "good"
    return (
        f"{text}. Its scenario states no requirements.{warnings}",
        "warning" if warned else "plain",
    )


def _replay_result(log: Log) -> str:
    changes = contents_of(log).header["what_if"]["changes"]
    told = ", ".join(f"{each['key']} = {shown(each['second'])}" for each in changes[:8])
    text = f" Changed: {told}." if told else ""
    if first := log.summary.get("first_difference"):
        return f"{text} The commands first differ at {first['time_s']:.10g} s, in {first['field']}."
    return text + " The commands are the same." * bool(log.summary.get("matches"))


def _last_values(log: Log) -> dict[str, Any]:
    """For a log with no summary of its own."""
    found = {}
    for topic, key, names, factor in (
        ("pointing", "final_pointing_error_deg", ["error_deg"], 1.0),
        ("truth", "final_rate_deg_s", axes_of("rate", "rad_s"), 180 / math.pi),
    ):
        if set(names) <= set(column_names(log, topic)) and (span := contents_of(log).span_s(topic)):
            for row in log.read(topic, span[1])[names].tolist():
                found[key] = factor * math.hypot(*row)
    return {key: value for key, value in found.items() if np.isfinite(value)}


def _with_unit(key: str, value: Any, digits: int = 6) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {shown(part)}" for name, part in value.items())
    if isinstance(value, float) and 1e-6 <= abs(value) < 1e9:
        digits = max(digits, len(f"{abs(value):.0f}"))
        text = np.format_float_positional(value, digits, fractional=False, trim="-")
    else:
        text = shown(value, digits)
    unit = "" if value is None else unit_symbol(key)
    return f"{text} {unit}".replace(" deg", "°").strip()
