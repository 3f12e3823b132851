"""Slow inputs, tabulated outside the kernels on fixed time grids and interpolated inside them."""

import math
from collections.abc import Callable
from datetime import UTC, datetime, time

import numpy as np

from astro.compiled import Quaternion, Record, Table, Vector, kernel
from astro.constants import DAY_S, EARTH_RATE_RAD_S
from astro.earth import (
    MJD_ZERO,
    earth_attitude,
    precession_quaternions,
    rotation_angle_rad,
    wobble_quaternions,
)
from astro.element_sets import ElementSet
from astro.eop.series import Orientation, date_of, nominal_orientation
from astro.epochs import Floats, JulianDates, coordinated_time, terrestrial_time
from astro.quaternions import add_scaled_quaternion, rotate
from astro.sun import sun_positions
from astro.vectors import Z_AXIS, add, add_scaled, blend, scale, subtract
from telemetry.events import Event
from telemetry.schedule import Schedule

SKY_STEP_S = 3600.0
ORBIT_STEP_S = 10.0


class Grid(Record):
    """The table holds the nodes from time `first * step_s` on."""

    step_s: float
    first: int


class SkyNode(Record):
    sun_m: Vector
    # Each value is followed by its change up to the next node.
    precession: Quaternion
    precession_change: Quaternion
    angle_rad: float
    angle_change_rad: float
    wobble: Quaternion
    wobble_change: Quaternion


class Sky(Record):
    grid: Grid
    nodes: Table[SkyNode]
    follows_iers: int


class OrbitNode(Record):
    position_m: Vector
    velocity_m_s: Vector


class OrbitTable(Record):
    grid: Grid
    nodes: Table[OrbitNode]


@kernel
def _locate(grid: Grid, time_s: float) -> tuple[int, float]:
    steps = time_s / grid.step_s
    whole = int(steps)
    return whole - grid.first, steps - whole


@kernel
def sun_position(sky: Sky, time_s: float) -> Vector:
    index, fraction = _locate(sky.grid, time_s)
    return blend(sky.nodes[index].sun_m, sky.nodes[index + 1].sun_m, fraction)


@kernel
def earth_pole(sky: Sky, time_s: float) -> Vector:
    index, fraction = _locate(sky.grid, time_s)
    node = sky.nodes[index]
    return rotate(add_scaled_quaternion(node.precession, fraction, node.precession_change), Z_AXIS)


@kernel
def earth_to_inertial(sky: Sky, time_s: float) -> Quaternion:
    index, fraction = _locate(sky.grid, time_s)
    node = sky.nodes[index]
    return earth_attitude(
        add_scaled_quaternion(node.precession, fraction, node.precession_change),
        node.angle_rad + fraction * node.angle_change_rad,
        add_scaled_quaternion(node.wobble, fraction, node.wobble_change),
    )


@kernel
def tabulated_state(table: OrbitTable, time_s: float) -> tuple[Vector, Vector]:
    """Cubics through four nodes. SGP4's velocity is not quite its position's derivative."""
    index, fraction = _locate(table.grid, time_s)
    a, b = table.nodes[index], table.nodes[index + 1]
    c, d = table.nodes[index + 2], table.nodes[index + 3]
    return (
        _cubic(a.position_m, b.position_m, c.position_m, d.position_m, fraction),
        _cubic(a.velocity_m_s, b.velocity_m_s, c.velocity_m_s, d.velocity_m_s, fraction),
    )


@kernel
def _cubic(a: Vector, b: Vector, c: Vector, d: Vector, x: float) -> Vector:
    """Newton's forward-difference form, with a at x = 0."""
    first = subtract(b, a)
    second = subtract(subtract(c, b), first)
    third = add_scaled(subtract(d, a), 3.0, subtract(b, c))
    nested = add_scaled(first, (x - 1.0) / 2.0, add_scaled(second, (x - 2.0) / 3.0, third))
    return add(a, scale(x, nested))


def install_sky(schedule: Schedule, sky: Sky, epoch: datetime) -> None:
    """Whatever calls `earth_to_inertial` should then call `use_earth_fixed_frame`."""

    def tabulate(times_s: Floats) -> Floats:
        tt = terrestrial_time(epoch, np.append(times_s, times_s[-1] + SKY_STEP_S))
        precession = precession_quaternions(tt)
        return np.column_stack(
            [sun_positions(tt)[:-1], precession[:-1], np.diff(precession, axis=0), _spin(sky, tt)]
        )

    sky.grid.step_s = SKY_STEP_S
    sky.nodes = Table.of(SkyNode, _node_count(schedule, SKY_STEP_S, most=128))
    _keep_filled(schedule, sky.grid, sky.nodes.words, tabulate)


def use_earth_fixed_frame(schedule: Schedule, sky: Sky, epoch: datetime) -> None:
    """Turn the Earth as the IERS measured it. Runs that have no need of that read no table."""
    if sky.follows_iers:
        return
    sky.follows_iers = True
    times_s = SKY_STEP_S * (sky.grid.first + np.arange(len(sky.nodes) + 1.0))
    spin = _spin(sky, terrestrial_time(epoch, times_s))
    sky.nodes.words[:, -spin.shape[1] :] = spin
    _report_source(schedule, epoch)


def _spin(sky: Sky, tt: JulianDates) -> Floats:
    """The nodes' fields from the angle on."""
    day, fraction = coordinated_time(tt)
    orientation_at = _measured_orientation if sky.follows_iers else nominal_orientation
    earth = orientation_at(day - MJD_ZERO + fraction)
    angle = rotation_angle_rad(tt, earth.ut1_tai_s)
    wobble = wobble_quaternions(tt, earth.x_mas, earth.y_mas)
    nominal = EARTH_RATE_RAD_S * SKY_STEP_S
    excess = (np.diff(angle) - nominal + math.pi) % math.tau - math.pi
    return np.column_stack([angle[:-1], nominal + excess, wobble[:-1], np.diff(wobble, axis=0)])


def _measured_orientation(utc_mjd: Floats) -> Orientation:
    from astro.eop.ground import best_orientation

    return best_orientation(utc_mjd)


def _report_source(schedule: Schedule, epoch: datetime) -> None:
    from astro.eop.readers import shipped_series

    series, clock = shipped_series(), schedule.clock
    first, last = date_of(series.first_mjd), date_of(series.last_mjd)
    first_s, last_s = (
        (datetime.combine(day, time(), UTC) - epoch).total_seconds() for day in (first, last)
    )
    duration_s = clock.last_cycle * clock.period_s
    used = {
        "nominal": first_s > 0,
        "iers": first_s <= duration_s and last_s >= 0,
        "forecast": last_s < duration_s,
    }
    notes = {
        "nominal": f"IERS values begin on {first}. Before that UT1 is UTC and the pole is still.",
        "forecast": f"IERS values end on {last}. Beyond that the Earth's rotation is a forecast.",
    }
    for source, text in notes.items():
        if used[source]:
            schedule.report(Event(0.0, "plant", f"earth-rotation-{source}", text))
    sources = ", ".join(source for source in used if used[source])
    schedule.figures.append(lambda: {"earth_rotation": sources})


def install_sgp4(
    schedule: Schedule, table: OrbitTable, elements: ElementSet, epoch: datetime
) -> None:
    table.grid.step_s = ORBIT_STEP_S
    table.nodes = Table.of(OrbitNode, _node_count(schedule, ORBIT_STEP_S, most=4096))
    _keep_filled(
        schedule,
        table.grid,
        table.nodes.words,
        lambda times_s: np.hstack(elements.states(epoch, times_s)),
    )


_SPARE_NODES = 4
_PACED_AHEAD_S = 14 * DAY_S


def _node_count(schedule: Schedule, step_s: float, most: int) -> int:
    clock = schedule.clock
    if schedule.paced:  # A refill would stall a real-time loop, so tabulate weeks ahead.
        most = max(most, math.ceil(_PACED_AHEAD_S / step_s))
    return min(most, math.ceil(clock.last_cycle * clock.period_s / step_s) + _SPARE_NODES + 1)


def _keep_filled(
    schedule: Schedule, grid: Grid, nodes: Floats, tabulate: Callable[[Floats], Floats]
) -> None:
    """Slide a window of nodes along the run, so that memory does not grow with its length."""
    control_hz = schedule.clock.control_hz

    def refill(cycle: int) -> int:
        first = int(cycle / control_hz / grid.step_s)
        if first != grid.first or not nodes.any():
            grid.first = first
            nodes[:] = tabulate(grid.step_s * np.arange(first, first + len(nodes), dtype=float))
        return int((first + len(nodes) - _SPARE_NODES) * grid.step_s * control_hz) - 1

    refill(0)
    schedule.chores.append(refill)
