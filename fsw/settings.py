"""The flight software's part of a scenario."""

from typing import Literal, Self

from pydantic import Field, model_validator

from astro.eop.upload import EarthRotationSettings
from astro.quaternions import IDENTITY
from astro.settings import Attitude, Axis, NonNegative, Positive, SettingError, Settings, Triple
from astro.vectors import Z_AXIS, ZERO
from fsw.feasibility import why_unable
from fsw.goals import GoalChange, GroundTargetSettings, SpinSettings
from fsw.modes import ModeName
from fsw.navigation.settings import NavigationSettings
from fsw.notches import MAX_NOTCHES
from fsw.slews import MAX_SHAPED_MODES
from fsw.telecommands import NO_SITE, TimedCommand
from fsw.vehicle import Vehicle


class NotchSettings(Settings):
    frequency_hz: Positive = Field(description="Its centre, below half the control rate.")
    width: float = Field(1.0, gt=0, le=10, description="Between its -3 dB points, over the centre.")
    depth: float = Field(0.0, ge=0, lt=1, description="The gain at its centre.")


class ControlSettings(Settings):
    bandwidth_rad_s: float | None = Field(
        None,
        ge=1e-9,
        le=1e6,
        description="Natural frequency of the pointing loop; by default from the vehicle.",
    )
    damping_ratio: float = Field(1.0, ge=1e-3, le=1e3, description="Of the pointing loop.")
    max_rate_rad_s: Positive | None = Field(
        None, description="Slew rate limit; by default from the momentum that can be stored."
    )
    max_acceleration_rad_s2: Positive | None = Field(
        None, description="Slew acceleration limit; by default from the torque at hand."
    )
    notches: list[NotchSettings] | None = Field(
        None,
        max_length=MAX_NOTCHES,
        description="Filters on the torque; by default those that the default bandwidth needs.",
    )


class SlewSettings(Settings):
    profile: Literal["time-optimal", "smooth"] | None = Field(
        None,
        description="Plans each slew. By default the feedback law makes its own way, "
        "or with shaping the profile is time-optimal.",
    )
    shaping: Literal["none", "zv", "zvd"] = Field(
        "none", description="Input shaping; zvd takes twice as long and forgives wrong frequencies."
    )
    frequencies_hz: list[Positive] | None = Field(
        None,
        min_length=1,
        max_length=MAX_SHAPED_MODES,
        description="To cancel; by default those of the structure with the loop closed.",
    )
    damping_ratio: float = Field(0.0, ge=0, lt=1, description="Of the frequencies given.")

    @property
    def is_planned(self) -> bool:
        return self.profile is not None or self.shaping != "none"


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


class SunSettings(Settings):
    axis: Axis = Field(Z_AXIS, description="The body axis that faces the Sun.")


class SafetySettings(Settings):
    safe_after_s: NonNegative = Field(
        30.0, description="A mode gives way to `sun` once its estimate is invalid for this long."
    )
    resume: bool = Field(True, description="Return to the ordered mode when the trouble is over.")
    resume_after_s: NonNegative = Field(10.0, description="How long it must have been over.")
    coast_after_s: NonNegative = Field(
        2.0, description="All commands are zero once frames have been missing for this long."
    )


class UnloadingSettings(Settings):
    enabled: bool = Field(True, description="Unload the rotors, given torquers or thrusters.")
    start_fraction: float = Field(
        0.3, gt=0, le=1, description="The share of the rotors' storage at which torquers begin."
    )
    thruster_start_fraction: float = Field(0.7, gt=0, le=1, description="The same for thrusters.")
    stop_fraction: float = Field(0.05, ge=0, lt=1, description="The share at which both end.")
    bias_nms: Triple = Field(ZERO, description="Momentum to leave in the rotors, in body axes.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.stop_fraction >= min(self.start_fraction, self.thruster_start_fraction):
            raise SettingError(
                "stop_fraction", "must be below start_fraction and thruster_start_fraction."
            )
        return self


class BalancingSettings(Settings):
    enabled: bool = Field(True, description="Move redundant wheels in their null space.")
    time_constant_s: Positive = Field(
        100.0, description="Of that motion, and of the trade between wheels and gyrodynes."
    )
    preferred_speeds_rad_s: list[float] | None = Field(
        None, description="One a wheel; by default zero. Others keep wheels clear of stiction."
    )


class SteeringSettings(Settings):
    law: Literal["robust", "pseudo-inverse"] = Field(
        "robust", description="The plain inverse has no damping, null motion or escape."
    )
    null_motion: float = Field(1.0, ge=0, le=4, description="Scales the null motion's speed.")


class SequenceStep(GoalChange):
    """Its mode begins once the step before has begun and all its own conditions hold."""

    mode: ModeName = Field(description="The mode to enter.")
    after_s: NonNegative = Field(0.0, description="Least time since the step before began.")
    rate_below_rad_s: Positive | None = Field(None, description="Bound on the inertial rate.")
    error_below_rad: Positive | None = Field(None, description="Bound on the pointing error.")
    for_s: NonNegative = Field(0.0, description="How long the bounds must hold without a break.")


class FlightSettings(NavigationSettings):
    mode: ModeName = Field("manual", description="The mode at the start.")
    target_quaternion: Attitude = Field(
        IDENTITY,
        description="Attitude to hold: in the GCRF, for `nadir` in the orbit frame, "
        "and for `ground-target` in the sight frame.",
    )
    ground_target: GroundTargetSettings | None = Field(None, description="The site to track.")
    spin: SpinSettings = Field(default_factory=SpinSettings, description="For `spin`.")
    sun: SunSettings = Field(default_factory=SunSettings, description="For `sun`, the safe mode.")
    safety: SafetySettings = Field(default_factory=SafetySettings, description="When to be safe.")
    sequence: list[SequenceStep] = Field([], description="The modes that follow, in order.")
    control: ControlSettings = Field(default_factory=ControlSettings, description="Pointing.")
    slew: SlewSettings = Field(default_factory=SlewSettings, description="Profile and shaping.")
    detumble: DetumbleSettings = Field(default_factory=DetumbleSettings, description="B-dot.")
    magnetic_damping: MagneticDampingSettings = Field(
        default_factory=MagneticDampingSettings, description="Damping about the orbit frame."
    )
    unloading: UnloadingSettings = Field(
        default_factory=UnloadingSettings, description="Shedding stored momentum."
    )
    balancing: BalancingSettings = Field(
        default_factory=BalancingSettings, description="Sharing momentum among the rotors."
    )
    steering: SteeringSettings = Field(
        default_factory=SteeringSettings, description="From torque to gimbal rates."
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
        has_site = self.ground_target is not None
        if self.mode == "ground-target" and not has_site:
            raise SettingError("mode", NO_SITE)
        for number, step in enumerate(self.sequence, 1):
            has_site = has_site or step.ground_target is not None
            if step.mode == "ground-target" and not has_site:
                raise SettingError(f"sequence.{number}.mode", NO_SITE)
        return self

    @model_validator(mode="after")
    def _check_against_vehicle(self) -> Self:
        slew = self.slew
        if slew.shaping != "none" and not (slew.frequencies_hz or self.vehicle.structure):
            raise SettingError(
                "slew.shaping", "has no mode to cancel. Add [structure], or slew.frequencies_hz."
            )
        if slew.shaping == "none" and slew.frequencies_hz:
            raise SettingError("slew.frequencies_hz", 'has no effect. Set shaping = "zvd" too.')
        speeds, count = self.balancing.preferred_speeds_rad_s, len(self.vehicle.wheels)
        if speeds is not None and len(speeds) != count:
            raise SettingError(
                "balancing.preferred_speeds_rad_s",
                f"has {len(speeds)} values for {count} wheels. Give one for each.",
            )
        return self

    def check_rate(self, control_hz: float) -> None:
        for number, notch in enumerate(self.control.notches or [], 1):
            if notch.frequency_hz >= control_hz / 2:
                raise SettingError(
                    f"fsw.control.notches.{number}.frequency_hz",
                    f"must be below half the control rate, {control_hz / 2:g} Hz. "
                    "Give the frequency that the mode aliases to, or raise run.control_hz.",
                )

    def check_commands(self, commands: list[TimedCommand]) -> None:
        """Refuse before the run any that the vehicle could never obey."""
        has_site = self.ground_target is not None
        for number, command in sorted(enumerate(commands, 1), key=lambda pair: pair[1].at_s):
            has_site = has_site or command.ground_target is not None
            try:
                command.check(self.vehicle)
                if command.mode == "ground-target" and not has_site:
                    raise SettingError("mode", NO_SITE)
            except SettingError as error:
                raise SettingError(f"commands.{number}.{error.key}", error.cause) from None
