"""A first-order lag, solved in closed form so that a short time constant costs no sub-steps."""

import math

from astro.compiled import Record, kernel


class Lag(Record):
    """Over a sub-step the output is stood in for by a line with the same mean and first moment.

    The impulse is then exact, and so is its integral, which is what turns the body.
    """

    time_constant_s: float
    value: float
    mean: float
    slope: float


@kernel
def follow(lag: Lag, demand: float, step_s: float) -> None:
    """Move `value` to the sub-step's end, and fit the line."""
    if lag.time_constant_s == 0.0:
        lag.value = lag.mean = demand
        return
    gap, ratio = lag.value - demand, step_s / lag.time_constant_s
    settled = -math.expm1(-ratio)
    lag.value -= gap * settled
    lag.mean = demand + gap * settled / ratio
    if ratio < 1e-3:  # The closed form cancels here.
        lag.slope = -gap * (1.0 - 0.5 * ratio) / lag.time_constant_s
    else:
        moment = settled / ratio - 1.0 + 0.5 * settled
        lag.slope = 12.0 * gap * moment / (ratio * step_s)
