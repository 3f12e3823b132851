"""The plant's part of a scenario."""

from typing import Self

from pydantic import Field, model_validator

from astro.settings import SettingError, Settings
from sim.settings.actuators import MagnetorquerSettings, WheelSettings, check_rotors_fit
from sim.settings.body import BodySettings, InitialSettings, SurfaceSettings
from sim.settings.environment import EnvironmentSettings
from sim.settings.orbit import OrbitSettings
from telemetry.devices import MAGNETORQUERS, WHEELS


class PlantSettings(Settings):
    orbit: OrbitSettings = Field(description="Where the vehicle starts.")
    environment: EnvironmentSettings = Field(
        default_factory=EnvironmentSettings, description="What acts on the vehicle."
    )
    body: BodySettings = Field(description="Mass properties.")
    surface: SurfaceSettings | None = Field(None, description="The shape that air and light meet.")
    initial: InitialSettings = Field(
        default_factory=InitialSettings, description="Attitude and rate at the start."
    )
    wheels: list[WheelSettings] = Field([], max_length=WHEELS.limit, description="Reaction wheels.")
    magnetorquers: list[MagnetorquerSettings] = Field(
        [], max_length=MAGNETORQUERS.limit, description="Magnetic torquers."
    )

    @model_validator(mode="after")
    def _check_parts_agree(self) -> Self:
        for effect in ("drag", "light_pressure"):
            if getattr(self.environment, effect) and self.surface is None:
                raise SettingError(
                    f"environment.{effect}", "needs a shape. Add [surface] with box_m or facets."
                )
        if self.orbit.follows_sgp4 and self.environment.gravity == "none":
            raise SettingError(
                "environment.gravity",
                'an orbit that follows SGP4 has gravity. Set orbit.propagator = "numerical".',
            )
        check_rotors_fit(self.wheels, self.body.inertia_kg_m2)
        return self
