"""A massless elastic tether with a mass on its end."""

from typing import Self

from pydantic import Field, model_validator

from astro.compiled import Vector
from astro.constants import EARTH_RADIUS_M
from astro.orbits import orbit_frame_rate
from astro.settings import NonNegative, Positive, SettingError, Settings, Triple
from astro.vectors import ZERO, norm


class TetherSettings(Settings):
    length_m: Positive = Field(description="Unstretched length at the start.")
    stiffness_n: Positive = Field(description="Tension per unit of strain, EA.")
    damping_n_s: NonNegative = Field(0.0, description="Tension per unit of strain rate.")
    end_mass_kg: Positive = Field(description="The mass on the far end.")
    attachment_m: Triple = Field(ZERO, description="In body axes, from the centre of mass.")
    end_position_m: Triple | None = Field(
        None, description="From the centre of mass, in the orbit frame; by default hanging below."
    )
    end_velocity_m_s: Triple = Field(ZERO, description="As seen in the orbit frame.")
    max_reel_m_s: NonNegative = Field(0.0, description="The reel's speed limit; 0 for no reel.")
    min_length_m: Positive | None = Field(
        None, description="Where reeling in stops; by default 1 m, or the length if less."
    )
    max_length_m: Positive | None = Field(None, description="Where paying out stops, if anywhere.")

    @model_validator(mode="after")
    def _check_reel(self) -> Self:
        if self.min_length_m is not None and self.min_length_m > self.length_m:
            raise SettingError("min_length_m", "is more than the starting length. Lower it.")
        if self.max_length_m is not None and self.max_length_m < self.length_m:
            raise SettingError("max_length_m", "is less than the starting length. Raise it.")
        return self

    def reduced_mass_kg(self, vehicle_kg: float) -> float:
        return self.end_mass_kg * vehicle_kg / (self.end_mass_kg + vehicle_kg)

    def hanging_length_m(
        self, vehicle_kg: float, mu: float, orbit: tuple[Vector, Vector], depth_m: float = 0.0
    ) -> float:
        """The stretched length at rest, from a point `depth_m` below the centre of mass."""
        radius, turning = norm(orbit[0]), norm(orbit_frame_rate(*orbit)) ** 2
        mass = self.reduced_mass_kg(vehicle_kg)
        spring, length = self.stiffness_n / self.length_m, self.length_m
        for _ in range(50):  # The pull is convex in the length, so Newton's method climbs to it.
            below = depth_m + length
            if mu and radius - below <= EARTH_RADIUS_M:
                raise SettingError(
                    "tether.length_m" if length == self.length_m else "tether.stiffness_n",
                    "the end mass would hang below the ground: the tether is too long, "
                    "or too soft to hang. Shorten or stiffen it.",
                )
            pull = mass * (mu / (radius - below) ** 2 - mu / radius**2 + turning * below)
            softening = mass * (2 * mu / (radius - below) ** 3 + turning)
            if softening >= spring:
                raise SettingError(
                    "tether.stiffness_n",
                    "the tether is too soft to hang: the gravity gradient would stretch it without "
                    f"end. Raise it well above {softening * self.length_m:.4g} N, "
                    "or shorten the tether or lighten its end mass.",
                )
            length += (pull - spring * (length - self.length_m)) / (spring - softening)
        return length
