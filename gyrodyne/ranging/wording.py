"""The sentences and tables of a ranging result, shared by the terminal and the page."""

from typing import Any

Table = tuple[list[str], list[list[Any]]]

_FIGURES = ("least_m", "greatest_m", "mean_m", "rms_m")
_PARTS = {"x_mas": "Pole x, mas", "y_mas": "Pole y, mas", "ut1_ms": "UT1, ms"}


def _metres(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"


def residual_table(summary: dict[str, Any]) -> Table:
    groups: list[dict[str, Any]] = [
        *summary["stations"],
        summary | {"station": "All", "name": "", "month": ""},
    ]
    return ["Station", "Name", "Month", "Count", "Least, m", "Greatest, m", "Mean, m", "RMS, m"], [
        [group[key] for key in ("station", "name", "month", "count")]
        + [_metres(group[key]) for key in _FIGURES]
        for group in groups
    ]


def residual_sentences(summary: dict[str, Any]) -> list[str]:
    return [
        f"{summary['satellite']}: {summary['count']} of {summary['points_read']} points used. "
        f"The orbit runs from {' to '.join(summary['orbit_span'])} UTC.",
        *(f"{count} left out: {reason}." for reason, count in summary["left_out"].items()),
    ]


def error_table(summary: dict[str, Any]) -> Table:
    rows = [
        [
            _PARTS[part["name"]],
            f"{part['range_m_per_unit']:.4f}",
            _metres(part["model_error"]),
            _metres(part["rms_m"]),
        ]
        for part in summary["parts"]
    ]
    rows.append(["Together", "", "", _metres(summary["rms_m"])])
    rows.append(["From the stated uncertainty", "", "", _metres(summary["expected_rms_m"])])
    return ["RMS", "Range a unit, m", "Model less IERS", "Range error, m"], rows


def error_sentences(summary: dict[str, Any]) -> list[str]:
    sentences = [
        "Range error to {satellite} from the {model} model fitted up to {origin}: {count} "
        "sightings from {stations} stations, above {min_elevation_deg:g} deg.".format(**summary)
    ]
    if beyond := summary["count_beyond_iers"]:
        sentences.append(f"{beyond} are beyond the IERS data, and have a stated uncertainty alone.")
    return sentences
