"""The `[algorithms]` table. It only names code; nothing here imports any."""

from typing import Any, Self

from pydantic import Field, JsonValue, ValidationInfo, field_validator, model_validator

from astro.settings import SettingError, Settings, named_file

FLIGHT_ROLES = ("controller", "estimator", "flight_software")
ROLES = (*FLIGHT_ROLES, "disturbance")


class AlgorithmSettings(Settings):
    """Each names a function or class as `file.py:name` or `module:name`."""

    controller: str | None = Field(None, description="Replaces the control law.")
    estimator: str | None = Field(None, description="Replaces the attitude estimator.")
    flight_software: str | None = Field(None, description="Replaces the whole flight software.")
    disturbance: str | None = Field(None, description="Adds a torque or force to the plant.")
    parameters: dict[str, JsonValue] = Field({}, description="Your own keys, handed to your code.")

    @field_validator(*ROLES)
    @classmethod
    def _locate(cls, reference: str | None, info: ValidationInfo) -> Any:
        if reference is None:
            return None
        place, _, name = reference.strip().rpartition(":")
        if not (place and name):
            raise ValueError('must name a file and a function or class, as in "law.py:control".')
        return f"{named_file(place, info).absolute() if place.endswith('.py') else place}:{name}"

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        for role in ("controller", "estimator") if self.flight_software else ():
            if getattr(self, role):
                raise SettingError(role, "flight_software replaces this too. Keep one of the two.")
        return self
