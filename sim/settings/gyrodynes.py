"""Single-gimbal control moment gyros, one by one or as a preset cluster."""

import math
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from astro.compiled import Vector
from astro.settings import Axis, NonNegative, Positive, SettingError, Settings
from astro.units import spellings
from astro.vectors import X_AXIS, Z_AXIS, add_scaled, dot, unit
from telemetry.devices import GYRODYNES

# Axes typed to three decimals are this far from perpendicular.
_ROUNDING = 2e-3
_SERVO_KEYS = ("max_rate_rad_s", "max_acceleration_rad_s2", "lag_s", "ripple")
_SPRING_KEYS = ("damping_nms", "stiffness_nm", "rest_angle_rad")


class GimbalSettings(Settings):
    """What the units of a preset have in common."""

    momentum_nms: Positive = Field(le=1e9, description="The rotor's angular momentum.")
    max_rate_rad_s: Positive | None = Field(
        None, description="Gimbal rate limit. Needed unless the gimbal is passive."
    )
    max_acceleration_rad_s2: Positive | None = Field(
        None, description="Gimbal acceleration limit; none if left out."
    )
    lag_s: NonNegative = Field(0.0, le=1e6, description="Time constant of the gimbal's rate servo.")
    min_angle_rad: float | None = Field(None, description="A stop; none if left out.")
    max_angle_rad: float | None = Field(None, description="The other stop.")
    ripple: float = Field(
        0.0, ge=0, lt=1, description="Amplitude of the ripple, as a share of rate and torque."
    )
    ripple_frequency_hz: Positive | None = Field(None, description="For a ripple fixed in time.")
    ripple_per_turn: Positive | None = Field(
        None, description="For cogging or gears: ripple cycles in one turn of the gimbal."
    )
    passive: bool = Field(False, description="A spring and damper hold the gimbal, not a servo.")
    damping_nms: float | None = Field(
        None, ge=1e-12, le=1e12, description="Passive gimbal's torque per rad/s."
    )
    stiffness_nm: NonNegative = Field(
        0.0, le=1e12, description="Passive gimbal's torque per radian."
    )
    rest_angle_rad: float = Field(0.0, description="Where the passive gimbal's spring is relaxed.")

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        foreign: tuple[str, ...]
        if self.passive:
            needed, foreign, cause = "damping_nms", _SERVO_KEYS, "a passive gimbal has no servo"
        else:
            needed, foreign, cause = "max_rate_rad_s", _SPRING_KEYS, "it needs passive = true"
        for key in foreign:
            if getattr(self, key):
                raise SettingError(key, f"has no effect: {cause}. Change either.")
        if getattr(self, needed) is None:
            raise SettingError(needed, f"missing. Add {' or '.join(spellings(needed))}.")
        if self.ripple and (self.ripple_frequency_hz is None) == (self.ripple_per_turn is None):
            raise SettingError("ripple", "needs one of ripple_frequency_hz and ripple_per_turn.")
        least, greatest = self.stops_rad
        if least >= greatest:
            raise SettingError("max_angle_rad", "must be greater than the lower stop.")
        return self

    @property
    def stops_rad(self) -> tuple[float, float]:
        return (
            -math.inf if self.min_angle_rad is None else self.min_angle_rad,
            math.inf if self.max_angle_rad is None else self.max_angle_rad,
        )


class GyrodyneSettings(GimbalSettings):
    gimbal_axis: Axis = Field(description="In body axes. The angle is right-handed about it.")
    spin_axis: Axis = Field(description="The rotor's direction at angle 0, in body axes.")
    angle_rad: float = Field(0.0, description="Starting gimbal angle.")

    @field_validator("spin_axis")
    @classmethod
    def _square_to_gimbal(cls, spin: Vector, info: ValidationInfo) -> Vector:
        if (gimbal := info.data.get("gimbal_axis")) is None:
            return spin
        along = dot(spin, gimbal)
        if abs(along) > _ROUNDING:
            angle = math.degrees(math.acos(max(-1.0, min(1.0, along))))
            raise ValueError(
                f"is not perpendicular to gimbal_axis: they are {angle:.4g} deg apart. "
                "Give the rotor's direction at angle 0, at 90 deg to the gimbal."
            )
        return spin if abs(along) < 1e-15 else unit(add_scaled(spin, -along, gimbal))

    @model_validator(mode="after")
    def _check_angle(self) -> Self:
        least, greatest = self.stops_rad
        if not least <= self.angle_rad <= greatest:
            raise SettingError("angle_rad", "is past a stop. Start the gimbal between its stops.")
        return self


class ClusterSettings(GimbalSettings):
    """`[gyrodynes]` as one table. `[gyrodynes.2]` and so on change a single unit."""

    preset: Literal["two-pair", "pyramid", "parallel"] = Field(
        description="Gimbals in pairs along +z and -y, on a pyramid about +z, or all along +z."
    )
    count: int = Field(4, ge=2, le=GYRODYNES.limit, description="How many units.")
    skew_rad: float | None = Field(
        None, description="Of a pyramid's gimbal axes from +z; 54.7356 deg if left out."
    )
    angles_rad: list[float] | None = Field(
        None, description="Starting angles; by default ones that hold no momentum."
    )

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        if self.preset == "two-pair" and self.count != 4:
            raise SettingError("count", "two pairs are 4 units. Leave it out.")
        if self.preset != "pyramid" and self.skew_rad is not None:
            raise SettingError("skew_rad", "only a pyramid has one. Leave it out.")
        if self.angles_rad is not None and len(self.angles_rad) != self.count:
            raise SettingError(
                "angles_rad",
                f"has {len(self.angles_rad)} values for {self.count} gyrodynes. Give one for each.",
            )
        return self

    def units(self) -> list[dict[str, Any]]:
        shared = self.model_dump(include=set(GimbalSettings.model_fields), exclude_none=True)
        units = []
        for index in range(self.count):
            gimbal, spin, angle = self._placing(index)
            angle = angle if self.angles_rad is None else self.angles_rad[index]
            units.append(shared | {"gimbal_axis": gimbal, "spin_axis": spin, "angle_rad": angle})
        return units

    def _placing(self, index: int) -> tuple[Vector, Vector, float]:
        if self.preset == "two-pair":
            gimbal = Z_AXIS if index < 2 else (0.0, -1.0, 0.0)
            return gimbal, X_AXIS, math.radians((45, -45, 135, -135)[index])
        around = math.tau * index / self.count
        if self.preset == "parallel":
            return Z_AXIS, X_AXIS, math.remainder(around, math.tau)
        skew = math.atan(math.sqrt(2)) if self.skew_rad is None else self.skew_rad
        x, y = (0.0 if abs(part) < 1e-15 else part for part in (math.cos(around), math.sin(around)))
        return (math.sin(skew) * x, math.sin(skew) * y, math.cos(skew)), (0.0 - y, x, 0.0), 0.0


def expand_preset(given: Any) -> Any:
    """The plain list of units that a preset's table stands for."""
    if not isinstance(given, dict):
        return given
    if "preset" not in given:
        raise ValueError(
            'needs preset = "two-pair", "pyramid" or "parallel", '
            "or else write each unit under [[gyrodynes]]."
        )
    numbered = {key: value for key, value in given.items() if str(key).isdecimal()}
    shared = {key: value for key, value in given.items() if key not in numbered}
    units = ClusterSettings.model_validate(shared).units()
    for number, changes in numbered.items():
        if not (1 <= int(number) <= len(units) and isinstance(changes, dict)):
            raise SettingError(str(number), f"must be a table for one of units 1 to {len(units)}.")
        replaced = {name for key in changes for name in spellings(key)}
        kept = {key: value for key, value in units[int(number) - 1].items() if key not in replaced}
        units[int(number) - 1] = kept | changes
    return units
