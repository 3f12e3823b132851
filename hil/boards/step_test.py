"""Steps a wheel's torque, and fits its response to the plant's model of a wheel."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from astro.errors import RunError
from hil.boards.bench import Bench
from hil.boards.drives import Drive
from hil.boards.virtual.motor import Motor

# Shares of the torque limit. Two sizes of step and both directions tell the frictions apart.
STEPS = (0.8, 0.0, 0.4, 0.0, -0.8, -0.8, 0.0, -0.4, 0.0, 0.8)
SPEED_SHARE = 0.4
"""A step ends early at this share of the top speed."""
_LEAST_RESPONSE = 20.0
"""The span of the speed, over the fit's residual."""

Samples = NDArray[np.float64]
"""Rows of time, speed then, and the torque sent then."""


@dataclass(frozen=True)
class WheelFit:
    """Speed shows only ratios to the rotor's inertia, so these take the flight wheel's as given."""

    torque_scale: float
    coulomb_friction_nm: float
    viscous_friction_nms: float
    lag_s: float
    residual_rad_s: float


def record_steps(bench: Bench, step_s: float, cancelled: Callable[[], bool]) -> Samples:
    """Of a bench that has one wheel, and is not started yet."""
    (guard,), (connection,) = bench.guards, bench.connections
    drive, rows = guard.drive, []
    bench.start(cancelled)
    for share in STEPS:
        for _ in range(math.ceil(step_s / bench.period_s)):
            onward = guard.reading.speed_rad_s * np.sign(share)
            if cancelled() or onward > SPEED_SHARE * drive.max_speed_rad_s:
                break
            bench.exchange([share * drive.limit])
            is_fresh = guard.time_s == connection.sampled_at_s
            speed = guard.reading.speed_rad_s if is_fresh else math.nan
            rows.append((connection.sampled_at_s, speed, guard.demand))
            bench.pause()
    return np.array(rows).reshape(-1, 3)


def fit_wheel(samples: Samples, drive: Drive) -> WheelFit:
    times, speeds, torques = samples.T
    seen, spans = np.isfinite(speeds), np.diff(times)
    span = float(np.ptp(speeds[seen])) if seen.any() else 0.0
    if span == 0.0:
        raise RunError(
            f"{drive.board.device} did not move. Check the motor's power, or raise torque_scale."
        )
    duration_s = float(times[-1] - times[0])
    # Per unit of inertia: torque gain, dry and viscous friction; then lag and first speed.
    gain = float(np.percentile(np.abs(np.diff(speeds[seen]) / np.diff(times[seen])), 90))
    gain = max(gain, span / duration_s) / drive.limit
    sizes = np.array([gain, gain * drive.limit, 1 / duration_s, np.median(spans), span])

    def misfit(scaled: NDArray[np.float64]) -> NDArray[np.float64]:
        gain, dry, viscous, lag_s, first = map(float, scaled * sizes)
        motor, modelled = Motor(1.0, dry, viscous, lag_s, speed_rad_s=first), [first]
        for torque, span_s in zip(torques.tolist(), spans.tolist(), strict=False):
            motor.demand = gain * torque
            motor.advance(span_s)
            modelled.append(motor.speed_rad_s)
        return np.asarray((np.array(modelled) - speeds)[seen] / span)

    start = [1.0, 0.02, 0.1, 2.0, speeds[seen][0] / span]
    bounds = [1e-6, 0, 0, 0, -np.inf], np.inf
    found = least_squares(
        misfit, start, bounds=bounds, loss="soft_l1", f_scale=0.01, gtol=1e-13, max_nfev=60
    )
    gain, dry, viscous, lag_s, _ = map(float, found.x * sizes)
    residual = span * float(np.sqrt(np.mean(found.fun**2)))
    if residual * _LEAST_RESPONSE > span:
        raise RunError(
            f"{drive.board.device} does not answer as a wheel does: the best fit is off by "
            f"{residual:.3g} rad/s in a span of {span:.3g}. Check the encoder, or raise --step-s."
        )
    speed_scale = drive.response_scale
    flight_inertia = drive.inertia_kg_m2 * speed_scale / drive.demand_scale
    return WheelFit(
        torque_scale=speed_scale / (flight_inertia * gain),
        coulomb_friction_nm=flight_inertia * dry / speed_scale,
        viscous_friction_nms=flight_inertia * viscous,
        lag_s=lag_s,
        residual_rad_s=residual / speed_scale,
    )
