"""The Earth-rotation coefficients that a spacecraft carries, and the settings that choose them."""

import math
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import Field

from astro.eop.series import date_of, mjd_of, tai_utc_s
from astro.epochs import Epoch
from astro.settings import SettingError, Settings

POLE_CYCLES = (0.843, 1.0)
"""Cycles a year: the Chandler wobble and the seasons."""
LOD_CYCLES = (1.0, 2.0, 13.2555, 26.7371)
"""Cycles a year: the seasons, and the tides of 27.555 and 13.661 days."""

_PoleTerms = Annotated[
    list[Annotated[float, Field(ge=-1e5, le=1e5)]], Field(min_length=6, max_length=6)
]
_LodTerms = Annotated[
    list[Annotated[float, Field(ge=-1e3, le=1e3)]], Field(min_length=9, max_length=9)
]


class Upload(Settings):
    origin: Epoch = Field(description="The time from which the series count, in years.")
    ut1_tai_s: float = Field(ge=-1e3, le=1e3, description="UT1-TAI at the origin.")
    pole_x_mas: _PoleTerms = Field(
        description="Constant, slope a year, then cosine and sine at 0.843 and 1 cycle a year."
    )
    pole_y_mas: _PoleTerms = Field(description="The same terms as pole_x_mas.")
    lod_ms: _LodTerms = Field(
        description="Excess length of day, which is integrated into UT1: constant, then cosine "
        "and sine at 1, 2, 13.2555 and 26.7371 cycles a year."
    )


class EarthRotationSettings(Settings):
    model: Literal["upload", "none"] = Field(
        "upload", description="With none, UT1 is the run's first UTC and the pole stands still."
    )
    age_days: float | None = Field(
        None,
        ge=0,
        le=36525,
        description="Has the ground make the upload this long before the run. "
        "By default it is fresh, unless coefficients are given.",
    )
    coefficients: Upload | None = Field(
        None, description="The upload itself, as `gyrodyne eop fit --upload` writes it."
    )

    def uploaded(self, epoch: datetime) -> Self:
        """With the coefficients written out, so that a replay needs no IERS table."""
        day = mjd_of(epoch) - math.ceil(self.age_days or 0)
        given = self.coefficients
        if self.model == "none" or (
            given is not None and (self.age_days is None or mjd_of(given.origin) == day)
        ):
            return self
        from astro.eop.ground import first_upload_mjd, upload_on

        if day >= first_upload_mjd():
            return self.model_copy(update={"coefficients": Upload.model_validate(upload_on(day))})
        if self.age_days is None:
            return self.model_copy(update={"model": "none"})
        raise SettingError(
            "age_days",
            f"the IERS data allow no upload before {date_of(first_upload_mjd())}. "
            'Lessen it, start the run later, or set model = "none".',
        )

    def carried(self, epoch: datetime) -> Upload:
        """What is on board. This never reads the IERS table."""
        if self.model == "upload" and self.coefficients is not None:
            return self.coefficients
        still, utc_tai_s = [0.0] * 6, -float(tai_utc_s(mjd_of(epoch)))
        return Upload.model_construct(
            origin=epoch, ut1_tai_s=utc_tai_s, pole_x_mas=still, pole_y_mas=still, lod_ms=[0.0] * 9
        )
