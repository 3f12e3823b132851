"""The error states of the filter, in blocks of three, and their covariance."""

import math

from astro.compiled import Matrix, Record, Table, Vector, kernel
from astro.vectors import add, add_scaled, apply, dot, scale

ATTITUDE = 0
BIAS = 3


class Covariance(Record):
    size: int
    cells: Table[float]
    means: Table[float]
    gains: Table[Vector]
    """Scratch: the covariance of each state with a measurement."""


class Measurement(Record):
    """residual = the three matrices times their blocks' errors, plus noise."""

    residual: Vector
    by_attitude: Matrix
    by_bias: Matrix
    by_own: Matrix
    own: int
    """The block of the sensor's own constant error; zero if it has none."""
    noise: Matrix
    whitened: Vector


@kernel
def _three(values: Table[float], first: int, stride: int) -> Vector:
    return values[first], values[first + stride], values[first + 2 * stride]


@kernel
def _set_three(values: Table[float], first: int, stride: int, a: Vector) -> None:
    values[first], values[first + stride], values[first + 2 * stride] = a


@kernel
def mean_of(errors: Covariance, block: int) -> Vector:
    """Zero for block zero, whose mean is always moved into the quaternion."""
    return _three(errors.means, block, 1)


@kernel
def set_mean(errors: Covariance, block: int, mean: Vector) -> None:
    _set_three(errors.means, block, 1, mean)


@kernel
def variances_of(errors: Covariance, block: int) -> Vector:
    return _three(errors.cells, block * (errors.size + 1), errors.size + 1)


@kernel
def total_variance(errors: Covariance, block: int) -> float:
    x, y, z = variances_of(errors, block)
    return x + y + z


@kernel
def attitude_covariance(errors: Covariance) -> Matrix:
    cells, size = errors.cells, errors.size
    return _three(cells, 0, 1), _three(cells, size, 1), _three(cells, 2 * size, 1)


@kernel
def add_variance(errors: Covariance, block: int, variance: float) -> None:
    for state in range(block, block + 3):
        errors.cells[state * (errors.size + 1)] += variance


@kernel
def forget(errors: Covariance, block: int, variance: float) -> None:
    """Make a block independent of the rest."""
    size, cells = errors.size, errors.cells
    for state in range(block, block + 3):
        for other in range(size):
            cells[state * size + other] = cells[other * size + state] = 0.0
    add_variance(errors, block, variance)


@kernel
def couple(errors: Covariance, target: int, source: int, matrix: Matrix) -> None:
    """Carry the covariance through: target block += matrix times source block."""
    size, cells = errors.size, errors.cells
    for column in range(size):
        change = apply(matrix, _three(cells, source * size + column, size))
        first = target * size + column
        _set_three(cells, first, size, add(_three(cells, first, size), change))
    for row in range(target, target + 3):
        change = apply(matrix, _three(cells, row * size + source, 1))
        first = row * size + target
        _set_three(cells, first, 1, add(_three(cells, first, 1), change))
    for row in range(target, target + 3):
        for column in range(size):
            cells[column * size + row] = cells[row * size + column]


@kernel
def _spread(gains: Table[Vector], block: int, row: Vector, total: Vector) -> Vector:
    total = add_scaled(add_scaled(total, row[0], gains[block]), row[1], gains[block + 1])
    return add_scaled(total, row[2], gains[block + 2])


@kernel
def _innovation_row(gains: Table[Vector], seen: Measurement, row: int) -> Vector:
    total = _spread(gains, ATTITUDE, seen.by_attitude[row], seen.noise[row])
    total = _spread(gains, BIAS, seen.by_bias[row], total)
    return _spread(gains, seen.own, seen.by_own[row], total) if seen.own else total


@kernel
def _whitener(first: Vector, second: Vector, third: Vector) -> Matrix:
    """The inverse of the Cholesky factor of the matrix with these rows."""
    a = 1.0 / math.sqrt(first[0])
    b, c = second[0] * a, third[0] * a
    d = 1.0 / math.sqrt(second[1] - b * b)
    e = (third[1] - b * c) * d
    f = 1.0 / math.sqrt(third[2] - c * c - e * e)
    top, middle = (a, 0.0, 0.0), (-a * b * d, d, 0.0)
    return top, middle, scale(f, add_scaled(add_scaled((0.0, 0.0, 1.0), -c, top), -e, middle))


@kernel
def surprise(errors: Covariance, seen: Measurement) -> float:
    """The residual's length in standard deviations. It prepares the gains for `absorb`."""
    size, cells, gains, own = errors.size, errors.cells, errors.gains, seen.own
    by_attitude, by_bias, by_own = seen.by_attitude, seen.by_bias, seen.by_own
    for state in range(size):
        row = state * size
        gain = add(
            apply(by_attitude, _three(cells, row, 1)), apply(by_bias, _three(cells, row + BIAS, 1))
        )
        gains[state] = add(gain, apply(by_own, _three(cells, row + own, 1))) if own else gain
    whitener = _whitener(
        _innovation_row(gains, seen, 0),
        _innovation_row(gains, seen, 1),
        _innovation_row(gains, seen, 2),
    )
    for state in range(size):
        gains[state] = apply(whitener, gains[state])
    seen.whitened = apply(whitener, seen.residual)
    return math.sqrt(dot(seen.whitened, seen.whitened))


@kernel
def absorb(errors: Covariance, seen: Measurement) -> None:
    """The Kalman update. In whitened form it leaves the covariance exactly symmetric."""
    size, cells, gains, whitened = errors.size, errors.cells, errors.gains, seen.whitened
    for row in range(size):
        gain = gains[row]
        errors.means[row] += dot(gain, whitened)
        for column in range(row + 1):
            cell = cells[row * size + column] - dot(gain, gains[column])
            cells[row * size + column] = cells[column * size + row] = cell


class Blocks:
    """Hands out the blocks after the first two, at set-up."""

    def __init__(self) -> None:
        self._variances = [0.0, 0.0]

    def add(self, sigma: float) -> int:
        """A constant error of no size needs no block."""
        if sigma == 0.0:
            return 0
        self._variances.append(sigma**2)
        return 3 * (len(self._variances) - 1)

    def fill(self, errors: Covariance) -> None:
        errors.size = size = 3 * len(self._variances)
        errors.cells, errors.means = Table.of(float, size * size), Table.of(float, size)
        errors.gains = Table.of(Vector, size)
        for index, variance in enumerate(self._variances):
            add_variance(errors, 3 * index, variance)
