"""What acts on the vehicle from outside."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from astro.epochs import decimal_year
from astro.geomagnetism import FIRST_YEAR, LAST_EXTRAPOLATED_YEAR, MAX_DEGREE
from astro.settings import NonNegative, SettingError, Settings


class EnvironmentSettings(Settings):
    gravity: Literal["none", "point", "j2"] = Field("point", description="The Earth's gravity.")
    gravity_gradient: bool = Field(True, description="Its torque; there is none without gravity.")
    magnetic_field: Literal["none", "direct-dipole", "tilted-dipole", "igrf"] = Field(
        "igrf", description="The tilted dipole is IGRF-14 to degree 1."
    )
    igrf_degree: int = Field(MAX_DEGREE, ge=1, le=MAX_DEGREE, description="Highest degree kept.")
    drag: bool = Field(False, description="Air drag on the surface.")
    air_density_kg_m3: NonNegative | None = Field(
        None, description="A constant density, in place of the exponential atmosphere."
    )
    light_pressure: bool = Field(False, description="Sunlight's pressure on the surface.")

    @property
    def harmonic_degree(self) -> int:
        """Zero unless the field comes from IGRF."""
        return {"igrf": self.igrf_degree, "tilted-dipole": 1}.get(self.magnetic_field, 0)

    def check_dates(self, epoch: datetime, duration_s: float) -> None:
        first, last = decimal_year(epoch), decimal_year(epoch, duration_s)
        if self.harmonic_degree and not FIRST_YEAR <= first <= last <= LAST_EXTRAPOLATED_YEAR:
            raise SettingError(
                "environment.magnetic_field",
                f"IGRF-14 serves {FIRST_YEAR} to {LAST_EXTRAPOLATED_YEAR}, but the run spans "
                f'{first:.2f} to {last:.2f}. Change run.epoch, or use "direct-dipole".',
            )
