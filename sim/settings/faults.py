"""The `[[faults]]` of a scenario."""

from typing import Literal, Self

from pydantic import Field, model_validator

from astro.settings import Axis, NonNegative, Positive, SettingError, Settings
from telemetry.devices import DeviceCounts

MAX_FAULTS = 1000

_JUMP_KEYS = {
    "gyro": "jump_rad_s",
    "magnetometer": "jump_nt",
    "sun-sensor": "jump_rad",
    "star-tracker": "jump_rad",
    "gnss": "jump_m",
    "tachometer": "jump_rad_s",
    "gimbal-encoder": "jump_rad",
}
_JUMP_EXAMPLES = {
    "jump_rad_s": "jump_deg_s or jump_rpm",
    "jump_nt": "jump_nt",
    "jump_rad": "jump_deg",
    "jump_m": "jump_km",
}
_CARRIERS = {"tachometer": "wheel", "gimbal-encoder": "gyrodyne"}


class FaultSettings(Settings):
    device: Literal[
        "gyro",
        "magnetometer",
        "sun-sensor",
        "star-tracker",
        "gnss",
        "tachometer",
        "gimbal-encoder",
        "wheel",
        "gyrodyne",
        "magnetorquer",
        "thruster",
        "frames",
    ] = Field(description="The kind of device, or the sensor frames as a whole.")
    number: int = Field(1, ge=1, description="Which one of its kind, counted from 1.")
    kind: Literal["stick", "jump", "drop-out", "nan", "die", "seize", "run-away"] = Field(
        description="The first four are for sensors, the last three for actuators; frames drop out."
    )
    at_s: NonNegative = Field(description="It begins in the first cycle at or after this.")
    duration_s: Positive | None = Field(None, description="By default it never ends.")
    jump_rad_s: float | None = Field(None, description="Size of a gyro's or tachometer's jump.")
    jump_rad: float | None = Field(None, description="Of a Sun sensor's, tracker's or encoder's.")
    jump_nt: float | None = Field(None, description="Of a magnetometer's.")
    jump_m: float | None = Field(None, description="Of a GNSS position's.")
    axis: Axis = Field(
        (3**-0.5, 3**-0.5, 3**-0.5), description="What a vector jumps along, or turns about."
    )
    level: float = Field(
        1.0, ge=-1, le=1, description="A runaway's output, as a share of its limit."
    )
    probability: float = Field(1.0, gt=0, le=1, description="The chance that each frame is lost.")

    @property
    def is_sensor(self) -> bool:
        return self.device in _JUMP_KEYS

    @property
    def jump(self) -> float:
        """In SI units."""
        return self.jump_rad_s or self.jump_rad or self.jump_m or 1e-9 * (self.jump_nt or 0.0)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        kinds = (
            ["stick", "jump", "drop-out", "nan"] if self.is_sensor else ["die", "seize", "run-away"]
        )
        kinds = ["drop-out"] if self.device == "frames" else kinds
        if self.kind not in kinds:
            raise SettingError(
                "kind", f"{self.kind} is not a fault of {self.device}. Choose {' or '.join(kinds)}."
            )
        wanted = _JUMP_KEYS[self.device] if self.kind == "jump" else None
        for key in _JUMP_EXAMPLES:
            if key != wanted and getattr(self, key) is not None:
                remedy = f"Give {_JUMP_EXAMPLES[wanted]}." if wanted else "Remove it."
                raise SettingError(key, f"does not apply to this {self.device} fault. {remedy}")
        if wanted and getattr(self, wanted) is None:
            raise SettingError("kind", f"a jump needs a size. Give {_JUMP_EXAMPLES[wanted]}.")
        if self.level != 1 and self.kind != "run-away":
            raise SettingError("level", "applies only to a run-away. Remove it.")
        if self.level < 0 and self.device == "thruster":
            raise SettingError("level", "a thruster cannot pull. Give a level from 0 to 1.")
        if self.probability != 1 and self.device != "frames":
            raise SettingError("probability", "applies only to frames. Remove it.")
        return self


def check_faults(faults: list[FaultSettings], devices: DeviceCounts) -> None:
    for place, fault in enumerate(faults, 1):
        name = _CARRIERS.get(fault.device, fault.device.replace("-", "_"))
        count = 1 if name == "frames" else devices.get(name, 0)
        if count == 0:
            raise SettingError(
                f"faults.{place}.device", f"the vehicle has no {fault.device}. Fit one first."
            )
        if fault.number > count:
            raise SettingError(
                f"faults.{place}.number",
                f"there is no {fault.device} {fault.number}. Give a number from 1 to {count}.",
            )
