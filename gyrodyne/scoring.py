"""Judges the true attitude against the flight software's target, which neither layer can do."""

import math
from typing import Any

from astro.compiled import Record, Vector, stage
from astro.quaternions import turn_between
from astro.vectors import norm, scale
from fsw.guidance import Guidance
from fsw.modes import Mode
from sim.truth import Truth
from telemetry.columns import label_of
from telemetry.schedule import Phase, Schedule


class Pointing(Record):
    """NaN in a mode that has no target."""

    error_deg: float
    offset_deg: Vector
    """The rotation vector from the target to the true attitude, in body axes."""


@stage
def score_pointing(truth: Truth, guidance: Guidance, pointing: Pointing) -> None:
    factor = math.degrees(1.0) if guidance.has_target else math.nan
    pointing.offset_deg = scale(factor, turn_between(guidance.target_q, truth.q))
    pointing.error_deg = norm(pointing.offset_deg)


def install_scoring(schedule: Schedule, truth: Truth, guidance: Guidance) -> None:
    pointing = Pointing(error_deg=math.nan)
    schedule.add(Phase.SAMPLE, score_pointing.bind(truth, guidance, pointing), schedule.log_every)
    schedule.log("pointing", pointing)

    def figures() -> dict[str, Any]:
        error = pointing.error_deg
        return {
            "final_mode": label_of(Mode(guidance.mode).name) if guidance.mode >= 0 else "custom",
            "final_pointing_error_deg": error if math.isfinite(error) else None,
            "final_rate_deg_s": math.degrees(norm(truth.rate_rad_s)),
        }

    schedule.figures.append(figures)
