"""The multiplicative extended Kalman filter.

The true attitude is exp(error) q, with the error in inertial axes, where it does not turn with
the body. Block BIAS is the error of the rate's source: true rate = rate - that error.
"""

import math

from astro.compiled import Matrix, Quaternion, Record, Table, Vector, kernel
from astro.quaternions import (
    IDENTITY,
    add_scaled_quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    unrotate,
)
from astro.vectors import (
    X_AXIS,
    Y_AXIS,
    Z_AXIS,
    ZERO,
    ZERO_MATRIX,
    add,
    add_scaled,
    blend,
    cross,
    scale,
    subtract,
)
from fsw.navigation.covariance import (
    ATTITUDE,
    BIAS,
    Covariance,
    Measurement,
    absorb,
    add_variance,
    couple,
    forget,
    mean_of,
    set_mean,
    total_variance,
)
from fsw.navigation.watch import ROUNDING_S

# The covariance catches up with the attitude before each update, and at least this often.
LONGEST_UNSETTLED_S = 1.0
STARTING_SIGMA_RAD = 0.1


class Moment(Record):
    """Sums since the start, whose differences carry a late sample to the present."""

    time_s: float
    reckoned: Quaternion
    """The integral of the rate, never corrected."""
    correction_rad: Vector
    """The integral of the corrections made to the rate."""
    doubt: float
    """The variance of the integration's own error."""


class Filter(Record):
    running: int
    q: Quaternion
    rate_rad_s: Vector
    """Both at `now.time_s`, the time of the last rate sample."""
    errors: Covariance
    scale_block: int
    alignment_block: int
    correction_rad_s: Vector
    now: Moment
    newest: int
    length: int
    history: Table[Moment]
    # What the covariance has yet to be carried through.
    unsettled_s: float
    bias_effect: Matrix
    scale_effect: Matrix
    alignment_effect: Matrix
    attitude_noise: float
    bias_noise: float


@kernel
def axes_in_body(q: Quaternion) -> Matrix:
    """The rows of the matrix that turns body vectors into the reference frame."""
    return unrotate(q, X_AXIS), unrotate(q, Y_AXIS), unrotate(q, Z_AXIS)


@kernel
def times(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def _less(matrix: Matrix, first: Vector, second: Vector, third: Vector) -> Matrix:
    return subtract(matrix[0], first), subtract(matrix[1], second), subtract(matrix[2], third)


@kernel
def settle(mekf: Filter) -> None:
    if mekf.unsettled_s == 0.0:
        return
    errors = mekf.errors
    couple(errors, ATTITUDE, BIAS, mekf.bias_effect)
    if mekf.scale_block:
        couple(errors, ATTITUDE, mekf.scale_block, mekf.scale_effect)
    if mekf.alignment_block:
        couple(errors, ATTITUDE, mekf.alignment_block, mekf.alignment_effect)
    add_variance(errors, ATTITUDE, mekf.attitude_noise)
    add_variance(errors, BIAS, mekf.bias_noise)
    mekf.bias_effect = mekf.scale_effect = mekf.alignment_effect = ZERO_MATRIX
    mekf.unsettled_s = mekf.attitude_noise = mekf.bias_noise = 0.0


@kernel
def propagate(mekf: Filter, time_s: float, before: Vector, rate: Vector, by_gyro: bool) -> None:
    """Turn through a rate that goes linearly from `before` to `rate`."""
    now, step_s = mekf.now, time_s - mekf.now.time_s
    turn = add_scaled(scale(0.5 * step_s, add(before, rate)), step_s**2 / 12.0, cross(before, rate))
    change = from_rotation_vector(turn)
    q = normalise(multiply(mekf.q, change))
    x, y, z = axes_in_body(normalise(add_scaled_quaternion(mekf.q, 1.0, q)))
    mekf.bias_effect = _less(mekf.bias_effect, scale(step_s, x), scale(step_s, y), scale(step_s, z))
    if by_gyro:
        mekf.scale_effect = _less(mekf.scale_effect, times(x, turn), times(y, turn), times(z, turn))
        mekf.alignment_effect = _less(
            mekf.alignment_effect, cross(x, turn), cross(y, turn), cross(z, turn)
        )
    mekf.q, mekf.rate_rad_s = q, rate
    now.time_s, now.reckoned = time_s, normalise(multiply(now.reckoned, change))
    now.correction_rad = add_scaled(now.correction_rad, step_s, mekf.correction_rad_s)
    mekf.newest = mekf.newest + 1 if mekf.newest + 1 < mekf.length else 0
    mekf.history[mekf.newest] = now
    mekf.unsettled_s += step_s
    if mekf.unsettled_s >= LONGEST_UNSETTLED_S:
        settle(mekf)


@kernel
def add_doubt(mekf: Filter, variance: float) -> None:
    """Count an error of the step that is about to be taken."""
    mekf.attitude_noise += variance
    mekf.now.doubt += variance


@kernel
def attitude_at(mekf: Filter, time_s: float) -> tuple[Quaternion, float]:
    """The attitude at an earlier time, and the variance that going back adds.

    That variance is infinite for a time before the history begins.
    """
    now, place = mekf.now, mekf.newest
    if time_s >= now.time_s - ROUNDING_S:
        return mekf.q, 0.0
    for _ in range(mekf.length - 1):
        later = mekf.history[place]
        place = place - 1 if place > 0 else mekf.length - 1
        earlier = mekf.history[place]
        if earlier.time_s <= time_s + ROUNDING_S and earlier.time_s < later.time_s:
            share = (time_s - earlier.time_s) / (later.time_s - earlier.time_s)
            chord = add_scaled_quaternion(later.reckoned, -1.0, earlier.reckoned)
            then = add_scaled_quaternion(earlier.reckoned, share, chord)
            made = subtract(
                now.correction_rad, blend(earlier.correction_rad, later.correction_rad, share)
            )
            x, y, z = scale(0.5, subtract(scale(now.time_s - time_s, mekf.correction_rad_s), made))
            back = multiply(multiply(conjugate(now.reckoned), then), (1.0, x, y, z))
            return normalise(multiply(mekf.q, back)), now.doubt - earlier.doubt
    return mekf.q, math.inf


@kernel
def correct(mekf: Filter, seen: Measurement) -> None:
    errors = mekf.errors
    bias = mean_of(errors, BIAS)
    absorb(errors, seen)
    mekf.q = normalise(multiply(from_rotation_vector(mean_of(errors, ATTITUDE)), mekf.q))
    set_mean(errors, ATTITUDE, ZERO)
    note_bias_change(mekf, subtract(mean_of(errors, BIAS), bias))


@kernel
def note_bias_change(mekf: Filter, change: Vector) -> None:
    mekf.rate_rad_s = subtract(mekf.rate_rad_s, change)
    mekf.correction_rad_s = add(mekf.correction_rad_s, change)


@kernel
def start(mekf: Filter, q: Quaternion, time_s: float) -> bool:
    """Begin from a rough attitude at an earlier time. Updates then give the true covariance."""
    then, doubt = attitude_at(mekf, time_s)
    if doubt == math.inf:
        return False
    settle(mekf)
    mekf.q = normalise(multiply(multiply(q, conjugate(then)), mekf.q))
    forget(mekf.errors, ATTITUDE, STARTING_SIGMA_RAD**2)
    mekf.running = 1
    return True


@kernel
def attitude_variance(mekf: Filter) -> float:
    """Summed over the three axes."""
    return total_variance(mekf.errors, ATTITUDE) + 3.0 * mekf.attitude_noise


def set_up_filter(mekf: Filter, history_length: int) -> None:
    mekf.q = mekf.now.reckoned = IDENTITY
    mekf.length, mekf.history = history_length, Table.of(Moment, history_length)
    for moment in mekf.history:
        moment.reckoned = IDENTITY
