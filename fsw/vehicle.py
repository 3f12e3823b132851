"""The flight software's own copy of the vehicle's parameters.

Keys have the plant's names. Each starts from the plant's value, and `[fsw.vehicle]` replaces it.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from astro.compiled import Matrix
from astro.settings import Axis, Inertia, NonNegative, Positive, SettingError, Settings, Triple
from astro.vectors import add_outer
from fsw.navigation.equipment import SensingEquipment
from telemetry.devices import GYRODYNES, MAGNETORQUERS, MODES, THRUSTERS, WHEELS

# Far beyond any device, yet safe to square and multiply.
_Size = Annotated[float, Field(ge=1e-20, le=1e20)]
_Lag = Annotated[float, Field(ge=0, le=1e9)]


class KnownEnvironment(Settings):
    gravity: Literal["none", "point", "j2"]
    gravity_gradient: bool
    magnetic_field: Literal["none", "direct-dipole", "tilted-dipole", "igrf"]
    igrf_degree: int = Field(13, ge=1, le=13)


class KnownBody(Settings):
    mass_kg: Positive
    inertia_kg_m2: Inertia


class KnownWheel(Settings):
    axis: Axis
    inertia_kg_m2: Positive
    max_torque_nm: _Size
    max_speed_rad_s: _Size
    speed_rad_s: float
    coulomb_friction_nm: NonNegative
    viscous_friction_nms: NonNegative
    lag_s: _Lag


class KnownMagnetorquer(Settings):
    axis: Axis
    max_dipole_a_m2: _Size
    lag_s: _Lag


class KnownGyrodyne(Settings):
    gimbal_axis: Axis
    spin_axis: Axis
    momentum_nms: _Size
    max_rate_rad_s: Positive | None = None
    max_acceleration_rad_s2: Positive | None = None
    min_angle_rad: float | None = None
    max_angle_rad: float | None = None
    lag_s: _Lag = 0.0
    passive: bool = False

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        if not self.passive and self.max_rate_rad_s is None:
            raise SettingError("max_rate_rad_s", "missing. A driven gimbal needs its rate limit.")
        return self


class KnownStructure(Settings):
    """Each list has an item for every mode, with the hub clamped and unit modal mass."""

    frequencies_hz: list[Annotated[float, Field(ge=1e-9, le=1e9)]] = Field(max_length=MODES.limit)
    damping_ratios: list[NonNegative]
    rotation_couplings: list[Triple]
    translation_couplings: list[Triple]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        count = len(self.frequencies_hz)
        for key, values in self:
            if len(values) != count:
                raise SettingError(
                    key, f"has {len(values)} items for {count} frequencies. Give one for each."
                )
        return self


class KnownTether(Settings):
    max_reel_m_s: NonNegative | None = None


class KnownThruster(Settings):
    position_m: Triple
    direction: Axis
    thrust_n: _Size
    min_impulse_n_s: NonNegative
    specific_impulse_s: Positive


class KnownPropellant(Settings):
    mass_kg: NonNegative


class Vehicle(SensingEquipment):
    environment: KnownEnvironment
    body: KnownBody
    wheels: list[KnownWheel] = Field(max_length=WHEELS.limit)
    magnetorquers: list[KnownMagnetorquer] = Field(max_length=MAGNETORQUERS.limit)
    gyrodynes: list[KnownGyrodyne] = Field([], max_length=GYRODYNES.limit)
    structure: KnownStructure | None = None
    tether: KnownTether | None = None
    thrusters: list[KnownThruster] = Field([], max_length=THRUSTERS.limit)
    propellant: KnownPropellant | None = None

    @property
    def free_inertia_kg_m2(self) -> Matrix:
        """With the wheels free to spin."""
        inertia = self.body.inertia_kg_m2
        for wheel in self.wheels:
            inertia = add_outer(inertia, -wheel.inertia_kg_m2, wheel.axis)
        return inertia

    @model_validator(mode="after")
    def _check_inertia(self) -> Self:
        """The plant's own values have passed this, so only replacements can fail it."""
        inertia = np.array(self.free_inertia_kg_m2)
        if np.linalg.eigvalsh(inertia)[0] <= 0:
            raise SettingError("body.inertia_kg_m2", "is less than the wheels' own. Raise it.")
        return self
