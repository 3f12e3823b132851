"""The flight software's part of a scenario."""

from typing import Self

from pydantic import Field, model_validator

from astro.eop.upload import EarthRotationSettings
from astro.quaternions import IDENTITY
from astro.settings import Attitude, NonNegative, Positive, SettingError, Settings
from fsw.modes import ModeName, why_unable
from fsw.navigation.settings import NavigationSettings
from fsw.vehicle import Vehicle


class ControlSettings(Settings):
    bandwidth_rad_s: Positive | None = Field(
        None, description="Natural frequency of the pointing loop; by default from the vehicle."
    )
    damping_ratio: Positive = Field(1.0, description="Of the pointing loop.")
    max_rate_rad_s: Positive | None = Field(
        None, description="Slew rate limit; by default from the momentum that can be stored."
    )
    max_acceleration_rad_s2: Positive | None = Field(
        None, description="Slew acceleration limit; by default from the torque at hand."
    )


class DetumbleSettings(Settings):
    gain_nms: Positive | None = Field(
        None, description="dipole = -gain (dB/dt) / B^2; by default from the inertia and orbit."
    )


class MagneticDampingSettings(Settings):
    gain: Positive | None = Field(
        None,
        description="dipole = gain (rate relative to the orbit frame x field), in SI units; "
        "by default from the inertia, orbit and field.",
    )


class SequenceStep(Settings):
    """Its mode begins once the step before has begun and all its own conditions hold."""

    mode: ModeName = Field(description="The mode to enter.")
    target_quaternion: Attitude | None = Field(None, description="A new target to enter it with.")
    after_s: NonNegative = Field(0.0, description="Least time since the step before began.")
    rate_below_rad_s: Positive | None = Field(None, description="Bound on the inertial rate.")
    error_below_rad: Positive | None = Field(None, description="Bound on the pointing error.")
    for_s: NonNegative = Field(0.0, description="How long the bounds must hold without a break.")


class FlightSettings(NavigationSettings):
    mode: ModeName = Field("manual", description="The mode at the start.")
    target_quaternion: Attitude = Field(
        IDENTITY, description="Attitude to hold: in the GCRF, or for `nadir` in the orbit frame."
    )
    sequence: list[SequenceStep] = Field([], description="The modes that follow, in order.")
    control: ControlSettings = Field(default_factory=ControlSettings, description="Pointing.")
    detumble: DetumbleSettings = Field(default_factory=DetumbleSettings, description="B-dot.")
    magnetic_damping: MagneticDampingSettings = Field(
        default_factory=MagneticDampingSettings, description="Damping about the orbit frame."
    )
    earth_rotation: EarthRotationSettings = Field(
        default_factory=EarthRotationSettings, description="The on-board model of the Earth's turn."
    )
    vehicle: Vehicle = Field(
        description="Plant keys for which the flight software believes otherwise."
    )

    @model_validator(mode="after")
    def _check_modes(self) -> Self:
        planned = {f"sequence.{k}.mode": step.mode for k, step in enumerate(self.sequence, 1)}
        for key, mode in {"mode": self.mode, **planned}.items():
            if reason := why_unable(self.vehicle, mode):
                raise SettingError(key, reason)
        return self
