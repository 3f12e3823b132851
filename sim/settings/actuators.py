"""Wheels and torquers."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from astro.compiled import Matrix
from astro.settings import Axis, NonNegative, Positive, SettingError, Settings, Triple
from astro.vectors import ZERO, add_outer


class WheelSettings(Settings):
    axis: Axis = Field(description="Spin axis in body axes.")
    inertia_kg_m2: Positive = Field(description="The rotor's inertia about its axis.")
    max_torque_nm: Positive = Field(description="Motor torque limit, in both directions.")
    max_speed_rad_s: Positive = Field(description="Speed limit, in both directions.")
    speed_rad_s: float = Field(0.0, description="Starting speed relative to the body.")
    coulomb_friction_nm: NonNegative = Field(
        0.0, description="Dry friction; it also holds at rest."
    )
    viscous_friction_nms: NonNegative = Field(0.0, description="Friction torque per rad/s.")
    lag_s: NonNegative = Field(0.0, description="Time constant of the motor torque.")
    static_imbalance_g_cm: NonNegative = Field(0.0, description="Rotor mass times its offset.")
    dynamic_imbalance_g_cm2: NonNegative = Field(0.0, description="The rotor's product of inertia.")
    position_m: Triple = Field(
        ZERO, description="From the centre of mass: the lever of the static imbalance."
    )

    @model_validator(mode="after")
    def _check_speed(self) -> Self:
        if abs(self.speed_rad_s) > self.max_speed_rad_s:
            raise SettingError("speed_rad_s", "is past the wheel's speed limit. Lower it.")
        return self


class MagnetorquerSettings(Settings):
    axis: Axis = Field(description="Direction of a positive dipole in body axes.")
    max_dipole_a_m2: Positive = Field(description="Saturation, in both directions.")
    lag_s: NonNegative = Field(0.0, description="The coil's time constant, L/R.")


def free_inertia(wheels: list[WheelSettings], inertia: Matrix) -> Matrix:
    """The vehicle's inertia with its rotors free to spin."""
    for wheel in wheels:
        inertia = add_outer(inertia, -wheel.inertia_kg_m2, wheel.axis)
    return inertia


def check_rotors_fit(wheels: list[WheelSettings], inertia: Matrix) -> None:
    for number, wheel in enumerate(wheels, 1):
        inertia = add_outer(inertia, -wheel.inertia_kg_m2, wheel.axis)
        if np.linalg.eigvalsh(inertia)[0] <= 0:
            raise SettingError(
                f"{number}.inertia_kg_m2",
                "the rotors have more inertia than the whole vehicle. "
                "body.inertia_kg_m2 must include them.",
            )
