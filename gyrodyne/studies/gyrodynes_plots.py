"""The gyrodyne study's pictures, all in body axes."""

from collections.abc import Iterator
from itertools import combinations, islice
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from astro.cluster import TOLERANCE, Cluster, TorqueEnvelope, sphere_points
from astro.epochs import Floats
from gyrodyne.pages import COLOURS, GREY, INK
from gyrodyne.studies.drawing import Trace, axis, figure, in_space, joined
from gyrodyne.studies.frame import Plot

BLUE, ORANGE, GREEN, _, RED = COLOURS[:5]
MOST_SURFACES = 24
# A rotor that turns further than this between neighbouring directions has jumped, not moved.
JUMP_RAD = 1.0


def cluster_plots(
    cluster: Cluster, angles: Floats, best: Floats, direction: Floats | None
) -> Iterator[Plot]:
    envelope = cluster.torque_envelope(angles)
    traces = [*_solid(envelope), _edges(cluster.torque_envelope(best), "At the best angles", GREY)]
    traces[-1]["visible"] = "legendonly"
    size = float(envelope.support(np.eye(3)).max())
    if envelope.rank == 3:
        least = envelope.least_torque * envelope.weakest_direction
        traces.append(_ray(least, "Least torque", RED))
    traces += [_ray(size * lost, "Lost direction", RED) for lost in envelope.lost_directions]
    if direction is not None:
        along = envelope.torque_along(direction) * direction
        traces.append(_ray(along, "Along the direction", GREEN))
    yield Plot(
        "Torque polyhedron",
        _scene(traces, "N m"),
        "Every torque that the gimbals' rate limits allow at the starting angles. Drag to turn it.",
    )
    yield from _momentum_plots(cluster, angles)


def _momentum_plots(cluster: Cluster, angles: Floats) -> Iterator[Plot]:
    marker = {"size": 5, "color": INK}
    held = in_space(cluster.momentum(angles), "At the start", mode="markers", marker=marker)
    surfaces = _SingularSurfaces(cluster)
    envelope = surfaces.traces(np.ones(len(angles)), "Saturation", BLUE)
    yield Plot(
        "Momentum envelope",
        _scene([*_one_legend_entry(envelope), held], "N m s"),
        "All rotors lean one way. Each ring is a window in that surface, around a gimbal axis. "
        "Stops are ignored.",
    )
    families, complete = _reversals(cluster)
    traces = []
    for count, patterns in families.items():
        name = f"{count} rotor{'s' * (count > 1)} reversed"
        colour = COLOURS[1 + (count - 1) % (len(COLOURS) - 1)]
        family = [trace for signs in patterns for trace in surfaces.traces(signs, name, colour)]
        traces += _one_legend_entry(family)
    if traces:
        yield Plot(
            "Inner singular surfaces",
            _scene([*traces, held], "N m s"),
            "Momenta that a singular state can hold. Where gimbal axes are parallel, rings also "
            "bound flat singular sheets. Click a name to hide its family."
            + ("" if complete else " There are too many surfaces to draw, so these are a sample."),
        )


def _reversals(cluster: Cluster) -> tuple[dict[int, list[Floats]], bool]:
    """Signs for the rotors, by how many are reversed, and whether those are all there are."""
    units = len(cluster.momenta_nms)
    families, complete = {}, True
    for count in range(1, units // 2 + 1):
        # Reversing every rotor gives the same surface again.
        among = range(units - 1 if 2 * count == units else units)
        groups = list(combinations(among, count))
        stride = -(-len(groups) // (MOST_SURFACES // (units // 2)))
        families[count] = [
            np.where(np.isin(np.arange(units), group), -1.0, 1.0)
            for group in islice(groups, 0, None, stride)
        ]
        complete &= stride == 1
    return families, complete


class _SingularSurfaces:
    """Maps a mesh of lost directions to momenta. The mesh is dense near the gimbal axes."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        axes = cluster.gimbal_axes
        parallel = np.linalg.norm(np.cross(axes[:, None], axes), axis=-1) < TOLERANCE
        distinct = np.unique(parallel.argmax(axis=1))
        few = len(distinct) <= 6
        turn = np.linspace(0, 2 * np.pi, 49 if few else 25)[:, None]
        directions, self._rings = [sphere_points(900 if few else 500)], []
        for pole, first in zip(axes[distinct], cluster.spin_axes[distinct], strict=True):
            around = np.cos(turn) * first + np.sin(turn) * np.cross(pole, first)
            for side in (pole, -pole):
                self._rings.append(cluster.saturating_angles(side + 1e-6 * around))
                directions += [
                    side + gap * around[1:] for gap in (0.004, 0.05, 0.12, 0.2)[: 2 + 2 * few]
                ]
        points = np.vstack(directions)
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        self._angles = cluster.saturating_angles(points)
        triangles = ConvexHull(points).simplices
        turns = self._angles[triangles] - self._angles[np.roll(triangles, 1, axis=1)]
        self._triangles = triangles[np.cos(turns).min(axis=(1, 2)) > np.cos(JUMP_RAD)]
        self._flat = len(distinct) == 1

    def traces(self, signs: Floats, name: str, colour: str) -> list[Trace]:
        reversal = np.pi * (signs < 0)
        rings = joined([self._cluster.momentum(ring + reversal) for ring in self._rings])
        rims = in_space(rings, name, mode="lines", line={"color": colour, "width": 3})
        if self._flat:
            return [rims]
        points = self._cluster.momentum(self._angles + reversal)
        return [rims, _mesh(points, self._triangles, name, colour, 0.25)]


def _one_legend_entry(traces: list[Trace]) -> list[Trace]:
    return [
        trace | {"legendgroup": trace["name"], "showlegend": index == 0}
        for index, trace in enumerate(traces)
    ]


def _solid(envelope: TorqueEnvelope) -> list[Trace]:
    polygons = _polygons(envelope)
    starts = np.cumsum([0, *map(len, polygons)])
    fans = [
        (start, start + corner, start + corner + 1)
        for start, polygon in zip(starts, polygons, strict=False)
        for corner in range(1, len(polygon) - 1)
    ]
    name = "At the starting angles"
    faces = [_mesh(np.vstack(polygons), np.array(fans), name, BLUE, 0.2)] if fans else []
    return _one_legend_entry([_edges(envelope, name, BLUE), *faces])


def _polygons(envelope: TorqueEnvelope) -> list[Floats]:
    return [face.corners_nm for face in envelope.faces] or [envelope.outline]


def _edges(envelope: TorqueEnvelope, name: str, colour: str) -> Trace:
    loops = joined([np.vstack([polygon, polygon[:1]]) for polygon in _polygons(envelope)])
    return in_space(loops, name, mode="lines", line={"color": colour, "width": 3})


def _ray(tip: Floats, name: str, colour: str) -> Trace:
    style = {"line": {"color": colour, "width": 6}, "marker": {"size": [0, 9], "color": colour}}
    return in_space([0 * tip, tip], name, mode="lines+markers", **style)


def _mesh(points: Floats, triangles: Any, name: str, colour: str, opacity: float) -> Trace:
    corners = {key: column.tolist() for key, column in zip("ijk", triangles.T, strict=True)}
    look = {"color": colour, "opacity": opacity, "flatshading": True, "hoverinfo": "skip"}
    light = {"ambient": 0.75, "diffuse": 0.5, "specular": 0.0}
    return in_space(points, name, type="mesh3d", lighting=light, **corners, **look)


def _scene(traces: list[Trace], unit: str) -> dict[str, Any]:
    """To one scale on all axes, with room around a flat or thin shape."""
    reach = np.array([max(np.nanmax(np.abs(each[name])) for each in traces) for name in "xyz"])
    reach = 1.1 * np.maximum(reach, 0.4 * reach.max() or 1.0)
    scene: dict[str, Any] = {
        f"{name}axis": axis(f"{name}, {unit}", range=[-end, end], nticks=7)
        for name, end in zip("xyz", reach, strict=True)
    }
    scene["aspectratio"] = dict(zip("xyz", 1.7 * reach / np.linalg.norm(reach), strict=True))
    scene["camera"] = {"eye": {"x": 1.2, "y": 1.7, "z": 0.75}, "center": {"z": -0.17}}
    return figure(traces, scene=scene, margin={"l": 0, "r": 0, "t": 30, "b": 0}, height=600)
