"""What torque and momentum can this cluster give, and how near is it to a singularity?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from astro.cluster import Cluster, TorqueEnvelope
from astro.cluster_search import best_angles, least_reach
from astro.epochs import Floats
from astro.errors import InputError
from gyrodyne.pages import Tone, shown
from gyrodyne.scenario import as_scenario, settings_of
from gyrodyne.studies.frame import Presentation, ScenarioSource, Study, Table, refusal
from gyrodyne.studies.gyrodynes_plots import cluster_plots

# A state is called nearly singular when its least torque is under this share of one unit's.
WEAK_SHARE = 0.1
MOST_FACES_LISTED = 40
FIGURES = {
    "torque_volume_nm3": "Torque volume",
    "least_torque_nm": "Least torque",
    "rank": "Rank",
    "least_momentum_reach_nms": "Least momentum reach",
    "least_momentum_direction": "Direction of least reach",
    "momentum_reach_nms": "Momentum reach on x, y, z",
    "momentum_nms": "Momentum held",
    "face_count": "Faces",
    "weakest_direction": "Direction of least torque",
    "lost_direction": "Lost direction",
    "axis_torques_nm": "Torque along x, y, z",
    "direction": "Direction asked for",
    "torque_along_direction_nm": "Torque along it",
    "momentum_reach_along_direction_nms": "Momentum reach along it",
    "best_for_momentum_nms": "Best angles hold",
    "best_torque_volume_nm3": "Their torque volume",
    "best_least_torque_nm": "Their least torque",
}


def study_gyrodynes(
    scenario: ScenarioSource,
    *,
    direction: Sequence[float] | None = None,
    momentum_nms: Sequence[float] | None = None,
) -> Study:
    """Study the driven gyrodynes at their starting angles. Vectors are in body axes.

    `direction` asks for the largest torque exactly along it. The best gimbal angles are found for
    `momentum_nms`, by default the momentum that the cluster starts with.
    """
    scenario = as_scenario(scenario)
    installed = settings_of(scenario).gyrodynes
    numbers = [number for number, unit in enumerate(installed, 1) if not unit.passive]
    if not numbers:
        cause = (
            "all are passive, so none gives a control torque. The flexible study covers them."
            if installed
            else "the scenario has none to study. Add [[gyrodynes]]."
        )
        raise refusal(scenario, "gyrodynes", cause)
    units = [installed[number - 1] for number in numbers]
    keys = ("gimbal_axis", "spin_axis", "momentum_nms", "max_rate_rad_s", "angle_rad", "stops_rad")
    *geometry, angles, stops = (np.array([getattr(unit, key) for unit in units]) for key in keys)
    cluster = Cluster(*geometry)
    aim = None if direction is None else _unit_direction(direction)
    held = cluster.momentum(angles)
    wanted = held if momentum_nms is None else _vector("momentum_nms", momentum_nms)

    best, holds = best_angles(cluster, wanted, angles, stops)
    if not holds:
        raise refusal(
            scenario,
            "gyrodynes",
            f"no gimbal angles hold a momentum of ({shown(wanted)}) N m s. The nearest found is "
            f"({shown(_tidy(cluster.momentum(best)))}). Ask for a momentum inside the envelope.",
        )
    envelope, improved = cluster.torque_envelope(angles), cluster.torque_envelope(best)
    reach, reach_direction = least_reach(cluster)
    total_nms = cluster.momenta_nms.sum()
    summary = {
        "units": numbers,
        "angles_deg": np.degrees(angles),
        "state_matrix": _tidy(cluster.rotors(angles).T),
        "momentum_nms": _tidy(held, total_nms),
        "momentum_reach_nms": _tidy(cluster.reach(np.eye(3)), total_nms),
        "least_momentum_reach_nms": _tidy(reach, total_nms),
        "least_momentum_direction": reach_direction.round(6) + 0.0,
        **_torque_entries(envelope, numbers),
        **_direction_entries(cluster, envelope, aim),
        "best_for_momentum_nms": _tidy(wanted, total_nms),
        "best_angles_deg": _tidy(np.degrees(best)),
        "best_torque_volume_nm3": improved.volume,
        "best_least_torque_nm": improved.least_torque,
    }
    verdict, tone = _verdict(cluster, summary, compare=momentum_nms is None)
    if len(units) < len(installed):
        verdict += " Passive gimbals are left out."
    return Study(
        scenario,
        summary,
        Presentation(
            "Gyrodyne study",
            verdict,
            tone,
            FIGURES,
            [_unit_table(summary), _face_table(summary["faces"])],
            lambda: cluster_plots(cluster, angles, best, aim),
        ),
    )


def _vector(name: str, given: Sequence[float]) -> Floats:
    try:
        vector = np.array(given, float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (3,) or not (np.abs(vector) < 1e100).all():
        raise InputError(f"{name}: {given!r} is not a vector. Give three finite numbers.")
    return vector


def _unit_direction(given: Sequence[float]) -> Floats:
    vector = _vector("direction", given)
    if not vector.any():
        raise InputError("direction: has no length. Give one such as 1,2,2.")
    vector /= np.abs(vector).max()
    return np.asarray(vector / np.linalg.norm(vector))


def _tidy(values: Floats | float, size: float | None = None) -> Floats:
    """With rounding error, such as the cosine of 90 deg, set to zero."""
    largest = np.abs(values).max(initial=0) if size is None else size
    return np.where(np.abs(values) <= 1e-12 * largest, 0.0, values)


def _torque_entries(envelope: TorqueEnvelope, numbers: list[int]) -> dict[str, Any]:
    singular = envelope.rank < 3
    faces = sorted(envelope.faces, key=lambda face: float(f"{face.distance_nm:.9g}"))
    return {
        "rank": envelope.rank,
        "lost_direction": _tidy(envelope.lost_directions[0]) if singular else None,
        "lost_directions": _tidy(envelope.lost_directions),
        "torque_volume_nm3": envelope.volume,
        "least_torque_nm": envelope.least_torque,
        "weakest_direction": None if singular else _tidy(envelope.weakest_direction),
        "axis_torques_nm": [envelope.torque_along(axis) for axis in np.eye(3)],
        "face_count": len(faces),
        "faces": [
            {
                "normal": _tidy(face.normal),
                "distance_nm": face.distance_nm,
                "area_nm2": face.area,
                "free_units": [numbers[unit] for unit in face.units],
                "corners_nm": _tidy(face.corners_nm),
            }
            for face in faces
        ],
    }


def _direction_entries(
    cluster: Cluster, envelope: TorqueEnvelope, direction: Floats | None
) -> dict[str, Any]:
    torque = rates = reach = None
    if direction is not None:
        torque, reach = envelope.torque_along(direction), cluster.reach(direction)
        shares = envelope.shares_for(torque * direction)
        rates = _tidy(np.degrees(shares * cluster.max_rates_rad_s))
    return {
        "direction": direction,
        "torque_along_direction_nm": torque,
        "gimbal_rates_deg_s": rates,
        "momentum_reach_along_direction_nms": reach,
    }


def _verdict(cluster: Cluster, summary: dict[str, Any], compare: bool) -> tuple[str, Tone]:
    least, volume = summary["least_torque_nm"], summary["torque_volume_nm3"]
    tone: Tone = "bad"
    if summary["rank"] == 1:
        only = _tidy(np.cross(*summary["lost_directions"]))
        only *= np.sign(only[np.argmax(np.abs(only))])
        text = f"Singular: there is torque only along ({shown(only, 3)})."
    elif summary["rank"] == 2:
        text = f"Singular: there is no torque along ({shown(summary['lost_direction'], 3)})."
    elif least < WEAK_SHARE * np.min(cluster.momenta_nms * cluster.max_rates_rad_s):
        weakest = shown(summary["weakest_direction"].round(3))
        text, tone = f"Nearly singular: only {least:.3g} N m along ({weakest}).", "warning"
    else:
        text, tone = f"Not singular: at least {least:.4g} N m in every direction.", "good"
    if not compare:
        return text, tone
    best = summary["best_torque_volume_nm3"]
    if best == 0:
        return f"{text} No angles were found that hold this momentum and are not singular.", tone
    if best <= volume * (1 + 1e-6):
        return f"{text} No angles with the same momentum were found to be better.", tone
    gain = f"from {volume:.4g} to {best:.4g} (N m)^3"
    return f"{text} Other angles with the same momentum raise the torque volume {gain}.", tone


def _unit_table(summary: dict[str, Any]) -> Table:
    columns = {
        "Unit": summary["units"],
        "Angle, deg": summary["angles_deg"],
        **{f"Rotor {x}": row for x, row in zip("xyz", summary["state_matrix"], strict=True)},
        "Best angle, deg": summary["best_angles_deg"].round(4),
    }
    if summary["direction"] is not None:
        columns["Rate for the direction, deg/s"] = summary["gimbal_rates_deg_s"]
    rows = list(zip(*columns.values(), strict=True))
    return Table("State matrix, a row for each unit", list(columns), rows)


def _face_table(faces: list[dict[str, Any]]) -> Table:
    rows = [
        [*face["normal"], face["distance_nm"], len(face["corners_nm"]), face["free_units"]]
        for face in faces
        if face["normal"][np.argmax(np.abs(face["normal"]))] > 0
    ]
    note = "Each has a twin opposite. Across a face its free units vary; the rest are at full rate."
    if len(rows) > MOST_FACES_LISTED:
        note += f" These are the nearest {MOST_FACES_LISTED} pairs of {len(rows)}; JSON has all."
    header = ["Normal x", "Normal y", "Normal z", "Distance, N m", "Corners", "Free units"]
    return Table("Faces of the torque polyhedron", header, rows[:MOST_FACES_LISTED], note)
