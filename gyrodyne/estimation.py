"""Judges the flight software's estimate against the truth, which neither layer can do."""

import math
from typing import Any

from astro.compiled import Record, Vector, stage
from astro.quaternions import turn_between
from astro.vectors import norm, scale, subtract
from fsw.navigation.estimate import Estimate
from sim.sensors.gyros import HOUR_S, GyroTruth
from sim.truth import Truth
from telemetry.devices import GYROS
from telemetry.schedule import Phase, Schedule

BOUND_SIGMAS = 3.0
GYRO_LIMIT = GYROS.limit


class Estimation(Record):
    """The estimate less the truth, in body axes, with its stated bounds. NaN without one."""

    error_deg: float
    offset_deg: Vector
    bound_deg: Vector
    rate_offset_deg_s: Vector
    bias_offset_deg_h: Vector
    bias_bound_deg_h: Vector
    position_error_m: float


@stage
def score_estimate(truth: Truth, gyros: GyroTruth, estimate: Estimate, score: Estimation) -> None:
    degree = math.degrees(1.0)
    factor = degree if estimate.attitude_valid else math.nan
    score.offset_deg = scale(factor, turn_between(truth.q, estimate.q))
    score.error_deg = norm(score.offset_deg)
    score.bound_deg = scale(BOUND_SIGMAS * factor, estimate.attitude_sigma_rad)
    factor = degree if estimate.rate_valid else math.nan
    score.rate_offset_deg_s = scale(factor, subtract(estimate.rate_rad_s, truth.rate_rad_s))
    factor = degree * HOUR_S if estimate.active_gyro else math.nan
    bias = gyros.gyro_bias_rad_s[(estimate.active_gyro - 1) % GYRO_LIMIT]
    score.bias_offset_deg_h = scale(factor, subtract(estimate.bias_rad_s, bias))
    score.bias_bound_deg_h = scale(BOUND_SIGMAS * factor, estimate.bias_sigma_rad_s)
    distance = norm(subtract(estimate.position_m, truth.position_m))
    score.position_error_m = distance if estimate.orbit_valid else math.nan


def install_estimation(schedule: Schedule, truth: Truth, estimate: Estimate) -> None:
    logged = (topic.record for topic in schedule.topics)
    gyros = next((record for record in logged if isinstance(record, GyroTruth)), GyroTruth())
    score = Estimation(error_deg=math.nan)
    step = score_estimate.bind(truth, gyros, estimate, score)
    schedule.add(Phase.SAMPLE, step, schedule.log_every)
    schedule.log("estimation", score)

    def figures() -> dict[str, Any]:
        error = score.error_deg
        return {"final_estimation_error_deg": error if math.isfinite(error) else None}

    schedule.figures.append(figures)
