"""The flight software's own copy of the vehicle's parameters.

Keys have the plant's names. Each starts from the plant's value, and `[fsw.vehicle]` replaces it.
"""

from typing import Literal

from pydantic import Field

from astro.settings import Axis, Inertia, NonNegative, Positive, Settings, Triple
from fsw.navigation.equipment import SensingEquipment
from telemetry.devices import GYRODYNES, MAGNETORQUERS, THRUSTERS, WHEELS


class KnownEnvironment(Settings):
    gravity: Literal["none", "point", "j2"]
    gravity_gradient: bool
    magnetic_field: Literal["none", "direct-dipole", "tilted-dipole", "igrf"]


class KnownBody(Settings):
    inertia_kg_m2: Inertia


class KnownWheel(Settings):
    axis: Axis
    inertia_kg_m2: Positive
    max_torque_nm: Positive
    max_speed_rad_s: Positive
    speed_rad_s: float
    coulomb_friction_nm: NonNegative
    viscous_friction_nms: NonNegative
    lag_s: NonNegative


class KnownMagnetorquer(Settings):
    axis: Axis
    max_dipole_a_m2: Positive
    lag_s: NonNegative


class KnownGyrodyne(Settings):
    gimbal_axis: Axis
    spin_axis: Axis
    momentum_nms: Positive
    max_rate_rad_s: Positive | None = None
    max_acceleration_rad_s2: Positive | None = None
    min_angle_rad: float | None = None
    max_angle_rad: float | None = None
    lag_s: NonNegative = 0.0
    passive: bool = False


class KnownTether(Settings):
    max_reel_m_s: NonNegative | None = None


class KnownThruster(Settings):
    position_m: Triple
    direction: Axis
    thrust_n: Positive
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
    tether: KnownTether | None = None
    thrusters: list[KnownThruster] = Field([], max_length=THRUSTERS.limit)
    propellant: KnownPropellant | None = None
