"""The data of the report's three-dimensional view, which scene.js draws."""

import math
from typing import Any

import numpy as np

from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.pages import Page
from gyrodyne.reporting.sources import (
    QUATERNION,
    Rows,
    attitudes,
    axes_of,
    batches,
    column_names,
    orbit_axes,
    row_count,
    stacked,
)
from telemetry.contents import INERTIAL_FRAMES
from telemetry.reader import Log, contents_of

MOST_FRAMES = 4000
MOST_TIP_FRAMES = 24_000
MOST_LIMBS = 48
VISIBLE_BENDING = 0.12
"""Bending is magnified until it is about this share of the vehicle's reach."""
_MARKUP = """
<figure class="scene"><canvas id="scene" role="img" aria-label="The vehicle's attitude"></canvas>
<div class="controls"><button id="play" type="button">Play</button>
<input id="time" type="range" min="0" value="0" aria-label="Time"><output id="clock"></output>
<select id="viewpoint" aria-label="Frame of the view"></select></div>
<figcaption>Drag to turn the view. Drag across a plot to zoom them all, click one to see that moment
here, and double-click it to zoom out.</figcaption></figure>
"""


def add_scene(page: Page, log: Log) -> bool:
    """Returns False for a log with no attitude."""
    topics = [t for t in ("truth", "estimate") if set(QUATERNION) <= set(column_names(log, t))]
    if not topics:
        return False
    limbs, shapes = _limbs(log)
    most = min(MOST_FRAMES, MOST_TIP_FRAMES // max(1, len(limbs)))
    if not len(rows := _frames(log, topics[0], most)):
        return False
    frame = contents_of(log).frame(topics[0])
    body, _ = attitudes(stacked(rows, QUATERNION))
    reach = max((math.hypot(*limb["tip"]) for limb in limbs), default=0.0)
    scene: dict[str, Any] = {
        "times": rows["time_s"],
        "q": _rounded(stacked(rows, QUATERNION)),
        "frame": "Inertial frame" if frame in INERTIAL_FRAMES else f"{frame} frame",
        "isEstimate": topics[0] == "estimate",
        "box": _box_m(log.scenario, reach),
        "limbs": limbs,
        "modes": _mode_changes(log, rows["time_s"]),
        "sun": _directions(rows, axes_of("sun")),
        "field": _directions(rows, axes_of("field", "t")),
    }
    if (rates := _vectors(rows, axes_of("rate", "rad_s"))) is not None:
        scene["rate"] = [float(f"{each:.3g}") for each in np.degrees(np.linalg.norm(rates, axis=1))]
    if (sunlit := _vectors(rows, ["sunlit_fraction"])) is not None:
        scene["sunlit"] = _rounded(sunlit[:, 0])
    if frame in ("orbit", "LVLH"):
        scene |= {"orbit": np.tile(np.eye(3), (len(rows), 1, 1)), "frame": None}
    elif _vectors(rows, axes_of("position", "m") + axes_of("velocity", "m_s")) is not None:
        scene["orbit"] = _rounded(orbit_axes(rows).swapaxes(1, 2))
    if (ends := _vectors(rows, axes_of("tether_end_position", "m"))) is not None:
        in_body = body.apply(np.einsum("nij,nj->ni", orbit_axes(rows), ends), inverse=True)
        root = log.scenario.get("tether", {}).get("attachment_m", [0, 0, 0])
        taut = rows["tether_tension_n"] > 0
        states = np.where(rows["tether_attached"] == 0, "cut", np.where(taut, "taut", "slack"))
        scene["tether"] = {"root": root, "ends": in_body.round(3), "states": states}
    names = [f"mode_{number}_m" for number in range(1, len(shapes) + 1)]
    if limbs and (coordinates := _vectors(rows, names)) is not None:
        bends = np.einsum("nk,kij->nij", np.nan_to_num(coordinates), shapes)
        wanted = VISIBLE_BENDING * reach / max(abs(bends).max(), 1e-9 * reach)
        scene["magnified"] = 10 ** max(0, math.floor(math.log10(wanted) + 0.4))
        scene["bends"] = _rounded(bends * scene["magnified"])
    page.markup(_MARKUP)
    page.data("scene", scene)
    return True


def _frames(log: Log, topic: str, most: int) -> Rows:
    """Evenly spaced rows that have an attitude, and the last."""
    stride, kept, last, seen = math.ceil(row_count(log, topic) / most), [], [], 0
    for rows in batches(log, topic):
        usable = np.flatnonzero(abs(np.linalg.norm(stacked(rows, QUATERNION), axis=1) - 1) < 0.1)
        if len(usable):
            kept.append(rows[usable[-seen % stride :: stride]])
            last, seen = [rows[usable[-1:]]], seen + len(usable)
    if not kept:
        return np.zeros(0, "V8")
    return np.concatenate(kept + last * bool((seen - 1) % stride))


def _mode_changes(log: Log, times: Floats) -> list[tuple[float, str]]:
    """Those that are the latest at one of these times."""
    changes = [(event.time_s, event.text[:40]) for event in log.events if event.kind == "mode"]
    latest = np.unique(np.searchsorted([time_s for time_s, _ in changes], times, "right"))
    return [changes[count - 1] for count in latest if count]


def _vectors(rows: Rows, names: list[str]) -> Floats | None:
    return stacked(rows, names) if set(names) <= set(rows.dtype.names or ()) else None


def _directions(rows: Rows, names: list[str]) -> Floats | None:
    if (vectors := _vectors(rows, names)) is None or not np.nan_to_num(vectors).any():
        return None
    with np.errstate(all="ignore"):
        return _rounded(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _rounded(values: Floats) -> Floats:
    return values.round(4) + 0.0


def _box_m(scenario: dict[str, Any], reach_m: float) -> list[float]:
    """The stated box, or else the uniform one that has the vehicle's mass and inertia."""
    if box := scenario.get("surface", {}).get("box_m"):
        return list(box)
    if reach_m or "body" not in scenario:
        return [0.22 * reach_m or 1.0] * 3
    moments = np.diag(scenario["body"]["inertia_kg_m2"]) / scenario["body"]["mass_kg"]
    edges = np.sqrt(np.maximum(6 * (moments.sum() - 2 * moments), 0))
    return [float(max(edge, 0.08 * edges.max())) for edge in edges]


def _limbs(log: Log) -> tuple[list[dict[str, Any]], Floats]:
    """Each boom, panel or listed node, and how far each mode moves its tip."""
    from gyrodyne.scenario import Scenario, settings_of

    try:
        structure = "structure" in log.scenario and settings_of(Scenario(log.scenario)).structure
    except InputError:
        structure = None
    if not structure:
        return [], np.zeros((0, 0, 3))
    parts = [None] * len(structure.node_masses_kg) + [*structure.booms, *structure.panels]
    limbs = []
    for part, tip in zip(parts, structure.model.node_positions_m, strict=True):
        limb: dict[str, Any] = {"root": (0, 0, 0) if part is None else part.root_m, "tip": tip}
        if part is not None and (normal := getattr(part, "normal", None)):
            limb["edge"] = np.cross(normal, part.direction) * getattr(part, "width_m", 0) / 2
        limbs.append(limb)
    stride = math.ceil(len(limbs) / MOST_LIMBS) or 1
    return limbs[::stride], structure.model.node_shapes[:, ::stride]
