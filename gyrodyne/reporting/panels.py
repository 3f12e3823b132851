"""Which plots a log gets: one for each thing that its vehicle has."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from astro.epochs import Floats
from astro.units import split_unit
from gyrodyne.algorithms.settings import ROLES
from gyrodyne.reporting.envelopes import Trace
from gyrodyne.reporting.sources import (
    QUATERNION,
    Rows,
    attitudes,
    axes_of,
    column_names,
    orbit_axes,
    stacked,
)
from telemetry.reader import Log, contents_of

DEG, RPM = 180 / math.pi, 30 / math.pi
MOST_OTHER_PANELS, MOST_OTHER_TRACES = 24, 16
MODES = "Modes and events"
SECTIONS = (
    "Pointing",
    "Rates",
    "Estimation",
    "Actuators",
    "Structure and tether",
    MODES,
    "Loop timing",
    "Other telemetry",
)
POINTING, RATES, ESTIMATION, ACTUATORS, STRUCTURE, _, TIMING, OTHER = SECTIONS
_BOARDS_AND_ALGORITHMS = re.compile("|".join([r"board_\d+", *ROLES]))


@dataclass
class Panel:
    section: str
    title: str
    unit: str
    traces: list[Trace]
    limits: list[float] = field(default_factory=list)
    spans_decades: bool = False
    """Whether a logarithmic axis may suit it."""
    unless: "Panel | None" = None
    """It stands in for this other panel, when that has nothing to show."""


class _Chooser:
    def __init__(self, log: Log) -> None:
        self.log, self.panels, self.used = log, list[Panel](), set[tuple[str, str]]()
        self._scenario, self.is_imported = log.scenario, "imported" in contents_of(log).header

    def traces(
        self, topic: str, pattern: str, factor: float = 1.0, label: str = "{}"
    ) -> list[Trace]:
        """One for each column that matches, named after the pattern's group."""
        found = filter(None, map(re.compile(pattern).fullmatch, column_names(self.log, topic)))
        traces = []
        for colour, match in enumerate(found):
            self.used.add((topic, match[0]))
            name = label.format(*match.groups()).replace("_", " ")
            traces.append(Trace(topic, name, partial(_scaled, match[0], factor), colour))
        return traces

    def add(self, section: str, title: str, unit: str, traces: list[Trace], **rest: Any) -> Panel:
        self.panels.append(panel := Panel(section, title, unit, traces, **rest))
        return panel

    def settings(self, table: str, key: str, factor: float = 1.0) -> list[float]:
        return [unit[key] * factor for unit in self._scenario.get(table, []) if unit.get(key)]

    def limits(self, table: str, key: str, factor: float = 1.0) -> list[float]:
        return [sign * each for each in self.settings(table, key, factor) for sign in (1, -1)]


def choose_panels(log: Log) -> list[Panel]:
    chooser = _Chooser(log)
    for choose in (_motion, _estimation, _actuators, _structure, _operation, _other):
        choose(chooser)
    return [panel for panel in chooser.panels if panel.traces]


def _scaled(column: str, factor: float, rows: Rows) -> Floats:
    values: Floats = rows[column] * factor
    return values


def _motion(c: _Chooser) -> None:
    traces = c.traces("pointing", "error_deg", label="true attitude against the target")
    title = "Pointing error"
    if not traces and "has_target" in column_names(c.log, "guidance"):
        traces, title = [Trace("guidance", "", _believed_error)], "Pointing error as estimated"
    pointing = c.add(POINTING, title, "deg", traces, spans_decades=True)
    truth = set(column_names(c.log, "truth"))
    orbit = {*axes_of("position", "m"), *axes_of("velocity", "m_s"), *QUATERNION}
    if orbit <= truth and not c.is_imported:
        angles = _OrbitAngles()
        names = enumerate(("roll", "pitch", "yaw"))
        traces = [Trace("truth", name, partial(angles.read, k), k) for k, name in names]
        c.add(POINTING, "Attitude in the orbit frame", "deg", traces, unless=pointing)
    else:
        traces = c.traces("truth", "q_([xyz])") + c.traces("truth", "q_(w)")
        for colour, trace in enumerate(traces):
            trace.colour = colour
        c.add(POINTING, "Attitude quaternion", "", traces)
    c.add(RATES, "Body rate", "deg/s", c.traces("truth", "rate_(.)_rad_s", DEG))


def _believed_error(rows: Rows) -> Floats:
    error = np.linalg.norm(stacked(rows, axes_of("error", "rad")), axis=1) * DEG
    return np.where(rows["has_target"] != 0, error, np.nan)


class _OrbitAngles:
    """Yaw, then pitch, then roll, worked out once for each batch."""

    _rows: Rows | None = None

    def read(self, index: int, rows: Rows) -> Floats:
        if rows is not self._rows:
            (body, known), axes = attitudes(stacked(rows, QUATERNION)), orbit_axes(rows)
            known &= np.isfinite(axes).all(axis=(1, 2))
            turn = np.einsum("nji,njk->nik", axes, body.as_matrix())
            roll = np.arctan2(turn[:, 2, 1], turn[:, 2, 2])
            yaw = np.arctan2(turn[:, 1, 0], turn[:, 0, 0])
            angles = np.degrees([roll, -np.arcsin(np.clip(turn[:, 2, 0], -1, 1)), yaw])
            self._rows, self._angles = rows, np.where(known, angles, np.nan)
        values: Floats = self._angles[index]
        return values


def _estimation(c: _Chooser) -> None:
    errors = c.traces("estimation", "offset_(.)_deg", label="error")
    bounds = c.traces("estimation", "bound_(.)_deg", label="3\u03c3 bound")
    for axis, error, bound in zip("xyz", errors, bounds, strict=False):
        bound.is_bound = True
        c.add(ESTIMATION, f"Attitude estimation error about {axis}", "deg", [bound, error])
    errors = c.traces("estimation", "bias_offset_(.)_deg_h")
    bounds = c.traces("estimation", "bias_bound_(.)_deg_h", label="{} 3\u03c3")
    for bound in bounds:
        bound.is_bound = True
    c.add(ESTIMATION, "Gyro bias estimation error", "deg/h", bounds + errors)
    if "estimation" not in c.log and column_names(c.log, "estimation"):
        traces = c.traces("estimate", "bias_(.)_rad_s", DEG * 3600)
        c.add(ESTIMATION, "Estimated gyro bias", "deg/h", traces)


def _actuators(c: _Chooser) -> None:
    def add(title: str, unit: str, column: str, factor: float, table: str, limit: str) -> None:
        """Commands are logged in every cycle, so they show spikes that the truth can miss."""
        device, _, rest = column.partition("_")
        pattern, label = rf"{device}_(\d+)_{rest}", f"{device} {{}}"
        commanded = [] if c.is_imported else c.traces("commands", pattern, factor, label)
        traces = commanded or c.traces("truth", pattern, factor, label)
        title += ", commanded" * bool(commanded)
        c.add(ACTUATORS, title, unit, traces, limits=c.limits(table, limit, factor))

    add("Wheel speed", "rpm", "wheel_speed_rad_s", RPM, "wheels", "max_speed_rad_s")
    add("Wheel torque", "N m", "wheel_torque_nm", 1, "wheels", "max_torque_nm")
    add("Dipole", "A m²", "magnetorquer_dipole_a_m2", 1, "magnetorquers", "max_dipole_a_m2")
    stops = [c.settings("gyrodynes", key, DEG) for key in ("min_angle_rad", "max_angle_rad")]
    angles = c.traces("truth", r"gyrodyne_(\d+)_angle_rad", DEG, "gyrodyne {}")
    c.add(ACTUATORS, "Gimbal angle", "deg", angles, limits=stops[0] + stops[1])
    rates = c.traces("truth", r"gyrodyne_(\d+)_rate_rad_s", DEG, "gyrodyne {}")
    limits = c.limits("gyrodynes", "max_rate_rad_s", DEG)
    c.add(ACTUATORS, "Gimbal rate", "deg/s", rates, limits=limits)
    volume = c.traces("steering", "torque_volume_nm3", label="volume")
    c.add(ACTUATORS, "Torque volume, zero at a singularity", "(N m)³", volume)
    pulses = c.traces("commands", r"thruster_(\d+)_on_time_s", 1, "thruster {}")
    if c.is_imported:  # What the software would have done never reached this vehicle.
        return
    fill = c.traces("unloading", "fill_fraction", 100, "stored")
    c.add(ACTUATORS, "Momentum against capacity", "%", fill, limits=[100])
    c.add(ACTUATORS, "Thruster pulse, commanded", "s", pulses, limits=_period(c, 1))
    c.add(ACTUATORS, "Propellant used", "kg", c.traces("thrusters", "(.*)_kg"))


def _structure(c: _Chooser) -> None:
    c.add(STRUCTURE, "Modal coordinate", "m", c.traces("truth", r"mode_(\d+)_m", 1, "mode {}"))
    energy = c.traces("truth", "mode_(energy)_j")
    c.add(STRUCTURE, "Vibration energy", "J", energy, spans_decades=True)
    c.add(STRUCTURE, "Tether tension", "N", c.traces("truth", "tether_(tension)_n"))
    if length := c.traces("truth", "tether_(length)_m"):
        planes = enumerate(("in the orbit plane", "out of it"))
        swings = [Trace("truth", name, partial(_swing, k), k) for k, name in planes]
        c.add(STRUCTURE, "Tether's swing from nadir", "deg", swings)
    if c.log.scenario.get("tether", {}).get("max_reel_m_s"):
        c.add(STRUCTURE, "Tether length, unstretched", "m", length)


def _swing(index: int, rows: Rows) -> Floats:
    x, y, z = stacked(rows, axes_of("tether_end_position", "m")).T
    angle = np.arctan2(y, np.hypot(x, z)) if index else np.arctan2(x, z)
    return np.where(rows["tether_attached"] != 0, angle * DEG, np.nan)


def _operation(c: _Chooser) -> None:
    c.add(MODES, "Mode", "", c.traces("guidance", "(mode)"))
    times = c.traces("timing", "(lateness|work|round_trip)_s", 1e3)
    c.add(TIMING, "Time in each cycle", "ms", times, limits=_period(c, 1e3))
    c.add(TIMING, "Missed deadlines and held commands", "cycles", c.traces("timing", _COUNTS))


_COUNTS = "(overruns|command_age|safe)"


def _period(c: _Chooser, factor: float) -> list[float]:
    control_hz = c.log.scenario.get("run", {}).get("control_hz")
    return [factor / control_hz] if control_hz else []


def _other(c: _Chooser) -> None:
    """Boards, users' own telemetry and imported columns: a plot for each topic and unit."""
    is_import = "scenario" not in contents_of(c.log).header
    topics = [topic for topic in c.log if is_import or _BOARDS_AND_ALGORITHMS.fullmatch(topic)]
    for topic, unit, names in list(_by_unit(c, topics))[:MOST_OTHER_PANELS]:
        traces = [
            Trace(topic, name, partial(_scaled, name, 1.0), colour)
            for colour, name in enumerate(names)
        ]
        title = topic if len(names) > 1 else f"{topic}: {split_unit(names[0])[0]}"
        c.add(OTHER, title.replace("_", " "), unit, traces)


def _by_unit(c: _Chooser, topics: list[str]) -> Iterator[tuple[str, str, list[str]]]:
    for topic in topics:
        groups: dict[str, list[str]] = {}
        for name, unit in list(c.log.units(topic).items())[1:]:
            if (topic, name) not in c.used:
                groups.setdefault(unit, []).append(name)
        for unit, names in groups.items():
            for start in range(0, len(names), MOST_OTHER_TRACES):
                yield topic, unit, names[start : start + MOST_OTHER_TRACES]
