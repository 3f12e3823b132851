"""The plant's part of a scenario."""

from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from astro.constants import MU
from astro.epochs import J2000
from astro.settings import SettingError, Settings
from sim.settings.actuators import (
    MagnetorquerSettings,
    WheelSettings,
    check_rotors_fit,
    free_inertia,
)
from sim.settings.body import BodySettings, InitialSettings, SurfaceSettings
from sim.settings.environment import EnvironmentSettings
from sim.settings.gyrodynes import ClusterSettings, GyrodyneSettings, expand_preset
from sim.settings.orbit import OrbitSettings
from sim.settings.structure import StructureSettings
from sim.settings.tether import TetherSettings
from telemetry.devices import GYRODYNES, MAGNETORQUERS, WHEELS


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
    gyrodynes: list[GyrodyneSettings] = Field(
        [], max_length=GYRODYNES.limit, description="Control moment gyros, or a preset's table."
    )
    structure: StructureSettings | None = Field(None, description="Elastic modes.")
    tether: TetherSettings | None = Field(None, description="An elastic tether and its end mass.")

    @field_validator(
        "gyrodynes", mode="before", json_schema_input_type=list[GyrodyneSettings] | ClusterSettings
    )
    @classmethod
    def _expand_preset(cls, given: Any) -> Any:
        return expand_preset(given)

    @field_validator("wheels")
    @classmethod
    def _fit_rotors(cls, wheels: list[WheelSettings], info: ValidationInfo) -> list[WheelSettings]:
        if "body" in info.data:
            check_rotors_fit(wheels, info.data["body"].inertia_kg_m2)
        return wheels

    @field_validator("structure")
    @classmethod
    def _mount(
        cls, structure: StructureSettings | None, info: ValidationInfo
    ) -> StructureSettings | None:
        if structure is None:
            return None
        if "body" not in info.data:
            raise ValueError("cannot be checked until [body] is correct.")
        body = info.data["body"]
        inertia = free_inertia(info.data.get("wheels", []), body.inertia_kg_m2)
        return structure.mounted(body.mass_kg, inertia)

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
        if self.tether is not None and self.environment.gravity != "none":
            elements = self.orbit.element_set
            orbit = self.orbit.state_at(J2000 if elements is None else elements.epoch)
            self.tether.hanging_length_m(self.body.mass_kg, MU, orbit)
        return self
