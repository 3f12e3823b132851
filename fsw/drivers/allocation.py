"""Shares a vector among actuators on fixed axes, keeping its direction when they saturate."""

from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add,
    add_diagonal,
    add_outer,
    apply,
    dot,
    scale,
    symmetric_inverse,
    trace,
)
from telemetry.devices import MAGNETORQUERS, WHEELS


class Channel(Record):
    axis: Vector
    limit: float
    usable: int
    share: Vector
    """Its dot product with the wanted vector is this actuator's part."""


class Allocator(Record):
    count: int
    channels: Annotated[Array[Channel], max(WHEELS.limit, MAGNETORQUERS.limit)]


@kernel
def _weight(channel: Channel, largest: float) -> float:
    """Floored, or an axis that only a far weaker actuator serves would count as lost."""
    return max(channel.limit / largest, 0.03) ** 2


@kernel
def plan_shares(allocator: Allocator) -> None:
    """Least squares in each usable actuator's share of its own limit.

    Axes that span fewer than three dimensions give the nearest vector that they can.
    """
    gram, largest = ZERO_MATRIX, 0.0
    for index in range(allocator.count):
        largest = max(largest, allocator.channels[index].limit * allocator.channels[index].usable)
    for index in range(allocator.count):
        channel = allocator.channels[index]
        if channel.usable:
            gram = add_outer(gram, _weight(channel, largest), channel.axis)
    size = trace(gram)
    inverse = symmetric_inverse(add_diagonal(gram, 1e-6 * size)) if size > 0.0 else ZERO_MATRIX
    for index in range(allocator.count):
        channel = allocator.channels[index]
        channel.share = ZERO
        if channel.usable:
            # Two refinements remove the bias of the 1e-6 that keeps the inverse finite.
            first = apply(inverse, scale(_weight(channel, largest), channel.axis))
            second = apply(inverse, scale(1e-6 * size, first))
            third = apply(inverse, scale(1e-6 * size, second))
            channel.share = add(first, add(second, third))


@kernel
def allocate(allocator: Allocator, wanted: Vector, amounts: Array[float]) -> None:
    excess = 1.0
    for index in range(allocator.count):
        channel = allocator.channels[index]
        amounts[index] = dot(channel.share, wanted)
        if abs(amounts[index]) > excess * channel.limit:
            excess = abs(amounts[index]) / channel.limit
    if excess > 1.0:
        for index in range(allocator.count):
            amounts[index] /= excess


def set_up_allocator(allocator: Allocator, axes: list[Vector], limits: list[float]) -> None:
    allocator.count = len(axes)
    for channel, axis, limit in zip(allocator.channels, axes, limits, strict=False):
        channel.axis, channel.limit, channel.usable = axis, limit, True
    plan_shares(allocator)
