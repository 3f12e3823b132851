"""The rows that a report reads: a log's topics, and what follows from them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from astro.epochs import Floats
from telemetry.columns import Column, row_dtype
from telemetry.comparison import Window, sample
from telemetry.contents import INERTIAL_FRAMES
from telemetry.reader import Log, contents_of, joined

Rows = NDArray[np.void]

QUATERNION = [f"q_{part}" for part in "wxyz"]
_ESTIMATION = [f"{stem}_{axis}_deg" for stem in ("offset", "bound") for axis in "xyz"]


def column_names(log: Log, topic: str) -> list[str]:
    """Empty for a topic that the log lacks."""
    if _is_derived(log, topic):
        return ["time_s", *_ESTIMATION]
    return list(log.units(topic)) if topic in log else []


def row_count(log: Log, topic: str) -> int:
    return contents_of(log).row_count("estimate" if _is_derived(log, topic) else topic)


def batches(log: Log, topic: str) -> Iterator[Rows]:
    return _estimation(log) if _is_derived(log, topic) else joined(log.chunks(topic))


def stacked(rows: Rows, names: list[str]) -> Floats:
    return np.column_stack([rows[name] for name in names])


def axes_of(stem: str, unit: str = "") -> list[str]:
    return [f"{stem}_{axis}_{unit}".rstrip("_") for axis in "xyz"]


def orbit_axes(rows: Rows) -> Floats:
    """For each row, the orbit frame's x, y and z as the columns of a matrix."""
    position = stacked(rows, axes_of("position", "m"))
    normal = np.cross(position, stacked(rows, axes_of("velocity", "m_s")))
    with np.errstate(all="ignore"):
        z, y = (-each / np.linalg.norm(each, axis=1, keepdims=True) for each in (position, normal))
    return np.stack([np.cross(y, z), y, z], axis=2)


def attitudes(quaternions: Floats) -> tuple[Rotation, NDArray[np.bool_]]:
    """With which of them are known; the others are the identity."""
    known = abs(np.linalg.norm(quaternions, axis=1) - 1) < 0.1
    usable = np.where(known[:, None], quaternions, [1.0, 0, 0, 0])
    return Rotation.from_quat(usable, scalar_first=True), known


def _is_derived(log: Log, topic: str) -> bool:
    """A replay has no plant to judge its estimate, but it carries the old log's truth."""
    if topic != "estimation" or topic in log or "what_if" not in contents_of(log).header:
        return False
    has_filter = "sensors" in log.scenario and "estimate" in log
    return has_filter and "attitude_sigma_x_rad" in log.units("estimate")


def _estimation(log: Log) -> Iterator[Rows]:
    is_inertial = contents_of(log).frame("truth") in INERTIAL_FRAMES
    has_truth = "q_w" in column_names(log, "truth") and is_inertial
    window = Window(log.chunks("truth") if has_truth else iter(()))
    dtype = row_dtype([Column(name, "") for name in column_names(log, "estimation")])
    for rows in batches(log, "estimate"):
        times, offsets = rows["time_s"], np.full((len(rows), 3), np.nan)
        if (near := window.around(times[0], times[-1])) is not None:
            told, values = sample(near, [Column(name, "") for name in QUATERNION], times)
            (true, known), (estimated, _) = attitudes(values), attitudes(stacked(rows, QUATERNION))
            offsets[told & known] = (true.inv() * estimated).as_rotvec()[told & known]
        angles = np.degrees([*offsets.T, *(3 * stacked(rows, axes_of("attitude_sigma", "rad"))).T])
        angles[:, rows["attitude_valid"] == 0] = np.nan
        yield np.column_stack([times, *angles]).reshape(-1).view(dtype)
