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
        lag.value, lag.mean, lag.slope = demand, demand, 0.0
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


@kernel
def follow_within(lag: Lag, demand: float, limit: float, step_s: float) -> None:
    """As `follow`, for an output that changes by at most `limit` a second: a ramp, then the lag."""
    start = lag.value
    ramp_s = min(abs(demand - start) / limit - lag.time_constant_s, step_s)
    if not ramp_s > 0.0:
        follow(lag, demand, step_s)
        return
    climb, rest_s = math.copysign(limit, demand - start), step_s - ramp_s
    ramp_mean = start + 0.5 * climb * ramp_s
    lag.value = start + climb * ramp_s
    if rest_s > 0.0:
        follow(lag, demand, rest_s)
    moment = (climb * ramp_s**3 + lag.slope * rest_s**3) / 12.0
    moment += 0.5 * ramp_s * rest_s * (lag.mean - ramp_mean)
    lag.mean = (ramp_mean * ramp_s + lag.mean * rest_s) / step_s
    lag.slope = 12.0 * moment / step_s**3
