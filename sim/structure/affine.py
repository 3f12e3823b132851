"""A dense affine map, laid out so that the compiler can use vector instructions."""

import numpy as np

from astro.compiled import Array, Record, Table, Vector, kernel
from astro.epochs import Floats


class AffineMap(Record):
    width: int
    constant: Table[float]
    slopes: Table[float]
    """A row of `width` for each input."""
    values: Table[float]


@kernel
def begin_sum(affine: AffineMap) -> None:
    values, constant = affine.values, affine.constant
    for column in range(affine.width):
        values[column] = constant[column]


@kernel
def add_input(affine: AffineMap, index: int, value: float) -> None:
    values, slopes, row = affine.values, affine.slopes, index * affine.width
    if value != 0.0:
        for column in range(affine.width):
            values[column] += value * slopes[row + column]


@kernel
def vector_at(values: Array[float], index: int) -> Vector:
    """Of values that come in threes."""
    return values[3 * index], values[3 * index + 1], values[3 * index + 2]


def affine_map(slopes: Floats, constant: Floats | None = None) -> AffineMap:
    """`slopes` is indexed by input first, and then as the flattened values are."""
    zeros = np.zeros(slopes[0].size)
    return AffineMap(
        width=len(zeros),
        constant=float_table(zeros if constant is None else constant),
        slopes=float_table(slopes),
        values=float_table(zeros),
    )


def float_table(values: Floats) -> Table[float]:
    table = Table.of(float, values.size)
    table.words[:] = values.reshape(-1, 1)
    return table
