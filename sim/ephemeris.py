"""Slow inputs, tabulated outside the kernels on fixed time grids and interpolated inside them."""

import math
from collections.abc import Callable
from datetime import datetime

import numpy as np

from astro.compiled import Quaternion, Record, Table, Vector, kernel
from astro.constants import EARTH_RATE_RAD_S
from astro.earth import earth_attitude, earth_rotation
from astro.element_sets import ElementSet
from astro.epochs import Floats, terrestrial_time
from astro.quaternions import add_scaled_quaternion, rotate
from astro.sun import sun_positions
from astro.vectors import Z_AXIS, add, add_scaled, blend, scale, subtract
from telemetry.schedule import Clock, Schedule

SKY_STEP_S = 3600.0
ORBIT_STEP_S = 10.0


class Grid(Record):
    """The table holds the nodes from time `first * step_s` on."""

    step_s: float
    first: int


class SkyNode(Record):
    sun_m: Vector
    precession: Quaternion
    angle_rad: float
    wobble: Quaternion
    # Changes up to the next node.
    precession_change: Quaternion
    angle_change_rad: float
    wobble_change: Quaternion


class Sky(Record):
    grid: Grid
    nodes: Table[SkyNode]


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
    def tabulate(times_s: Floats) -> Floats:
        tt = terrestrial_time(epoch, np.append(times_s, times_s[-1] + SKY_STEP_S))
        earth = earth_rotation(tt)
        nominal = EARTH_RATE_RAD_S * SKY_STEP_S
        excess = (np.diff(earth.angle_rad) - nominal + math.pi) % math.tau - math.pi
        values = np.column_stack(
            [sun_positions(tt), earth.precession, earth.angle_rad, earth.wobble]
        )
        changes = [
            np.diff(earth.precession, axis=0),
            nominal + excess,
            np.diff(earth.wobble, axis=0),
        ]
        return np.column_stack([values[:-1], *changes])

    sky.grid.step_s = SKY_STEP_S
    sky.nodes = Table.of(SkyNode, _node_count(schedule.clock, SKY_STEP_S, most=128))
    _keep_filled(schedule, sky.grid, sky.nodes.words, tabulate)


def install_sgp4(
    schedule: Schedule, table: OrbitTable, elements: ElementSet, epoch: datetime
) -> None:
    table.grid.step_s = ORBIT_STEP_S
    table.nodes = Table.of(OrbitNode, _node_count(schedule.clock, ORBIT_STEP_S, most=4096))
    _keep_filled(
        schedule,
        table.grid,
        table.nodes.words,
        lambda times_s: np.hstack(elements.states(epoch, times_s)),
    )


_SPARE_NODES = 4


def _node_count(clock: Clock, step_s: float, most: int) -> int:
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
