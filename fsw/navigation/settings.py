"""The keys of `[fsw]` that belong to navigation."""

import math
from typing import Any

from pydantic import Field

from astro.settings import NonNegative, Positive, Settings


class EstimatorSettings(Settings):
    gate_sigma: float = Field(
        6.0, ge=2, description="A sample further than this from its prediction is left out."
    )
    max_sigma_rad: Positive = Field(
        math.radians(5),
        le=0.3,
        description="The attitude counts as known while its standard deviation is below this.",
    )
    unknown_acceleration_rad_s2: Positive = Field(
        5e-5, description="What the model of the vehicle misses. It is used when no gyro works."
    )
    field_model_error_nt: NonNegative = Field(
        0.0, description="Standard deviation of what the on-board field model misses, an axis."
    )
    flexure_rad: NonNegative | None = Field(
        None,
        description="Standard deviation of the bending between sensors on different nodes; "
        "by default 0.5 deg.",
    )


class FaultDetectionSettings(Settings):
    enabled: bool | None = Field(
        None, description="By default it is on in a scenario with `[sensors]` or `[[faults]]`."
    )
    confirm_s: Positive = Field(
        1.0, description="Least time for which a symptom must last before a device is isolated."
    )
    readmit_s: Positive = Field(
        30.0, description="An isolated sensor is used again once it has been sound for this long."
    )
    frame_timeout_s: Positive = Field(
        5.0, description="Frames missing for longer than this call for the safe mode."
    )
    gain_tolerance: float = Field(
        0.3, gt=0, lt=1, description="The share of its command by which a sound actuator may err."
    )
    friction_tolerance: Positive = Field(
        0.35,
        description="The most unknown friction in a sound wheel, as a share of its torque limit.",
    )


class NavigationSettings(Settings):
    navigation: EstimatorSettings = Field(
        default_factory=EstimatorSettings, description="The attitude filter and its models."
    )
    fault_detection: FaultDetectionSettings = Field(
        default_factory=FaultDetectionSettings, description="The watch over sensors and actuators."
    )


def with_fault_detection(table: dict[str, Any]) -> dict[str, Any]:
    """An `[fsw]` table in which fault detection is on, unless it is switched off there."""
    detection = table.get("fault_detection", {})
    if not isinstance(detection, dict):
        return table
    return {**table, "fault_detection": {"enabled": True, **detection}}
