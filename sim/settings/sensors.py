"""The `[sensors]` table, in the units of data sheets. Every error is zero unless it is given."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from astro.compiled import Matrix, Vector
from astro.settings import Axis, NonNegative, Positive, SettingError, Settings
from astro.vectors import Z_AXIS
from telemetry.devices import GNSS_RECEIVERS, GYROS, MAGNETOMETERS, STAR_TRACKERS, SUN_SENSORS

MAX_LATENCY_S = 60.0


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _is_triple(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 3 and all(map(_is_number, value))


def _spread(value: Any) -> Any:
    if _is_triple(value):
        return tuple(value)
    if _is_number(value) and value >= 0:
        return value
    raise ValueError(
        "must be one number, the standard deviation from which each axis is drawn, "
        "or the three values [x, y, z] themselves."
    )


def _coupling(value: Any) -> Any:
    if _is_number(value):
        return tuple(tuple(value if i == j else 0.0 for j in range(3)) for i in range(3))
    if isinstance(value, list | tuple) and len(value) == 3 and all(map(_is_triple, value)):
        return tuple(map(tuple, value))
    raise ValueError("must be one number, or three rows of three.")


Spread = Annotated[float | Vector, BeforeValidator(_spread)]
"""A constant error: its standard deviation an axis, or its three values."""

_SPREAD = " One number is a standard deviation, drawn from the seed; three are the values."
_NODE = "The structure node that carries it; by default the hub."


def size_of(spread: float | Vector) -> float:
    """All that the flight software is told of a constant error."""
    return max(map(abs, spread)) if isinstance(spread, tuple) else spread


class SampledSettings(Settings):
    sample_hz: float | None = Field(
        None, ge=1e-6, description="Samples a second; by default, and at most, one a cycle."
    )
    latency_s: NonNegative = Field(
        0.0, le=MAX_LATENCY_S, description="From a sample to its delivery, rounded up to a cycle."
    )


class MountedSettings(SampledSettings):
    misalignment_rad: Spread = Field(0.0, description="Rotation of the mounting." + _SPREAD)

    @property
    def misalignment_sigma_rad(self) -> float:
        return size_of(self.misalignment_rad)

    @model_validator(mode="after")
    def _check_misalignment(self) -> Self:
        if self.misalignment_sigma_rad > math.radians(10):
            raise SettingError("misalignment_rad", "is over 10 deg. Check its unit.")
        return self


class GyroSettings(MountedSettings):
    angle_random_walk_deg_sqrt_h: NonNegative = Field(0.0, description="White noise of the rate.")
    rate_random_walk_deg_h_sqrt_h: NonNegative = Field(0.0, description="Wander of the bias.")
    bias_deg_h: Spread = Field(0.0, description="Bias at switch-on." + _SPREAD)
    scale_error_ppm: Spread = Field(0.0, description="Error of the scale factor." + _SPREAD)
    range_rad_s: Positive | None = Field(None, description="Each axis saturates here.")
    resolution_rad_s: NonNegative = Field(0.0, description="One count.")
    node: int | None = Field(None, ge=1, description=_NODE)

    @property
    def bias_sigma_deg_h(self) -> float:
        return size_of(self.bias_deg_h)

    @property
    def scale_sigma_ppm(self) -> float:
        return size_of(self.scale_error_ppm)


class MagnetometerSettings(SampledSettings):
    noise_nt: NonNegative = Field(0.0, description="Standard deviation of a sample, an axis.")
    bias_nt: Spread = Field(0.0, description="Constant offset." + _SPREAD)
    resolution_nt: NonNegative = Field(0.0, description="One count.")
    torquer_coupling_nt_a_m2: (
        Annotated[Matrix, BeforeValidator(_coupling, json_schema_input_type=float | Matrix)] | None
    ) = Field(
        None, description="Field at the sensor per unit of the torquers' dipole: number or matrix."
    )

    @property
    def bias_sigma_nt(self) -> float:
        return size_of(self.bias_nt)

    @property
    def interference_nt_a_m2(self) -> float:
        coupling = self.torquer_coupling_nt_a_m2
        return 0.0 if coupling is None else float(np.linalg.norm(coupling, 2))


class SunSensorSettings(MountedSettings):
    axis: Axis = Field(Z_AXIS, description="Boresight in body axes.")
    half_angle_rad: Positive = Field(
        math.pi, le=math.pi, description="Half the field of view, a cone; by default all the sky."
    )
    noise_rad: NonNegative = Field(
        0.0, le=0.5, description="Standard deviation of a sample about each of two axes."
    )
    resolution_rad: NonNegative = Field(0.0, le=0.5, description="One count.")


class StarTrackerSettings(MountedSettings):
    axis: Axis = Field(Z_AXIS, description="Boresight in body axes.")
    noise_arcsec: NonNegative = Field(
        0.0, le=36_000, description="Standard deviation about each axis across the boresight."
    )
    roll_noise_arcsec: NonNegative | None = Field(
        None, le=36_000, description="Standard deviation about the boresight; by default the same."
    )
    resolution_arcsec: NonNegative = Field(0.0, le=36_000, description="One count.")
    sun_exclusion_rad: NonNegative = Field(
        0.0, le=math.pi, description="Blind with the Sun this near the boresight."
    )
    earth_exclusion_rad: NonNegative | None = Field(
        None, le=math.pi, description="Blind with the Earth's limb this near; by default never."
    )
    max_rate_rad_s: Positive | None = Field(None, description="Blind when it turns faster.")
    node: int | None = Field(None, ge=1, description=_NODE)


class GnssSettings(SampledSettings):
    position_noise_m: NonNegative = Field(0.0, description="Standard deviation, an axis.")
    velocity_noise_m_s: NonNegative = Field(0.0, description="Standard deviation, an axis.")
    position_resolution_m: NonNegative = Field(0.0, description="One count.")
    velocity_resolution_m_s: NonNegative = Field(0.0, description="One count.")


class TachometerSettings(SampledSettings):
    noise_rad_s: NonNegative = Field(0.0, description="Standard deviation of a sample.")
    resolution_rad_s: NonNegative = Field(0.0, description="One count.")


class EncoderSettings(SampledSettings):
    noise_rad: NonNegative = Field(0.0, description="Standard deviation of a sample.")
    resolution_rad: NonNegative = Field(0.0, description="One count.")


class SensorSettings(Settings):
    gyros: list[GyroSettings] = Field([], max_length=GYROS.limit, description="Three-axis gyros.")
    magnetometers: list[MagnetometerSettings] = Field(
        [], max_length=MAGNETOMETERS.limit, description="Three-axis magnetometers."
    )
    sun_sensors: list[SunSensorSettings] = Field(
        [], max_length=SUN_SENSORS.limit, description="Two-axis Sun sensors."
    )
    star_trackers: list[StarTrackerSettings] = Field(
        [], max_length=STAR_TRACKERS.limit, description="Star trackers."
    )
    gnss: list[GnssSettings] = Field(
        [], max_length=GNSS_RECEIVERS.limit, description="Receivers, in Earth-fixed axes."
    )
    tachometers: TachometerSettings = Field(
        default_factory=TachometerSettings, description="The one on each wheel."
    )
    gimbal_encoders: EncoderSettings = Field(
        default_factory=EncoderSettings, description="The one on each gyrodyne."
    )


def check_nodes(sensors: SensorSettings | None, node_count: int) -> None:
    for key in ("gyros", "star_trackers"):
        for number, sensor in enumerate(getattr(sensors, key, []), 1):
            if (sensor.node or 0) > node_count:
                raise SettingError(
                    f"sensors.{key}.{number}.node",
                    f"is {sensor.node}, but the structure has {node_count} nodes. "
                    "Name one of them, or leave the key out for the hub.",
                )


def sensor_counts(sensors: SensorSettings | None = None) -> dict[str, int]:
    """Without the table there is one ideal sensor of each kind."""
    kinds = (GYROS, MAGNETOMETERS, SUN_SENSORS, STAR_TRACKERS, GNSS_RECEIVERS)
    if sensors is None:
        return {kind.name: 1 for kind in kinds}
    keys = ("gyros", "magnetometers", "sun_sensors", "star_trackers", "gnss")
    return {kind.name: len(getattr(sensors, key)) for kind, key in zip(kinds, keys, strict=True)}
