"""The starting orbit, in any of its four forms."""

import math
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from astro.compiled import Vector
from astro.constants import EARTH_RADIUS_M
from astro.element_sets import ElementSet, read_omm, read_tle
from astro.orbits import perigee_radius, state_from_elements
from astro.settings import SettingError, Settings, Triple, named_file
from astro.text import read_text
from astro.vectors import as_vector, norm

_ANGLES = ("inclination_rad", "raan_rad", "arg_perigee_rad")
_ANOMALIES = ("true_anomaly_rad", "mean_anomaly_rad")
_FORMS = {
    "elements": ("semi_major_axis_m", "altitude_m", "eccentricity", *_ANGLES, *_ANOMALIES),
    "a state vector": ("position_m", "velocity_m_s"),
    "a TLE": ("tle",),
    "an OMM": ("omm",),
}
_SPHERE_OF_INFLUENCE_M = 1.5e9


class OrbitSettings(Settings):
    semi_major_axis_m: float | None = Field(None, description="Osculating, in the GCRF.")
    altitude_m: float | None = Field(None, description="The semi-major axis less 6378.137 km.")
    eccentricity: float | None = Field(None, ge=0, lt=1, description="0 if left out.")
    inclination_rad: float | None = Field(None, description="0 if left out.")
    raan_rad: float | None = Field(None, description="Right ascension of the ascending node.")
    arg_perigee_rad: float | None = Field(None, description="Argument of perigee.")
    true_anomaly_rad: float | None = Field(None, description="At the start; 0 if left out.")
    mean_anomaly_rad: float | None = Field(None, description="In place of the true anomaly.")
    position_m: Triple | None = Field(None, description="In the GCRF, in place of elements.")
    velocity_m_s: Triple | None = Field(None, description="In the GCRF.")
    tle: str | None = Field(None, description="A TLE's lines, or the name of a file with them.")
    omm: str | None = Field(None, description="A CCSDS OMM's text, or the name of its file.")
    propagator: Literal["sgp4", "numerical"] | None = Field(
        None,
        description="A TLE or OMM follows SGP4 all through the run, unless this is `numerical`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _read_files(cls, table: Any, info: ValidationInfo) -> Any:
        """Keep the text itself, so that a log needs no other file."""
        for key in ("tle", "omm") if isinstance(table, dict) else ():
            value = table.get(key)
            if isinstance(value, list) and all(isinstance(line, str) for line in value):
                table = {**table, key: "\n".join(value)}
            elif isinstance(value, str) and not _is_content(value.strip()):
                try:
                    table = {**table, key: read_text(named_file(value.strip(), info)) + "\n"}
                except ValueError as error:
                    raise SettingError(key, str(error)) from None
        return table

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        given = {
            form: present
            for form, keys in _FORMS.items()
            if (present := [key for key in keys if getattr(self, key) is not None])
        }
        if len(given) > 1:
            first, second = list(given)[:2]
            raise SettingError(
                given[second][0], f"the orbit is already given by {first}. Keep one."
            )
        if self.element_set is None:
            if self.propagator == "sgp4":
                raise SettingError("propagator", "SGP4 needs a tle or an omm.")
            self._check_state_vector() if "a state vector" in given else self._check_elements()
        return self

    def _check_state_vector(self) -> None:
        for key in _FORMS["a state vector"]:
            if getattr(self, key) is None:
                raise SettingError(key, "missing. A state vector needs position and velocity.")

    def _check_elements(self) -> None:
        if (self.semi_major_axis_m is None) == (self.altitude_m is None):
            raise ValueError(
                "give one of altitude_km, semi_major_axis_km, position_km, tle and omm."
            )
        if self.true_anomaly_rad is not None and self.mean_anomaly_rad is not None:
            raise SettingError("mean_anomaly_rad", "the true anomaly is given too. Keep one.")
        if not 0 <= (self.inclination_rad or 0) <= math.pi:
            raise SettingError("inclination_rad", "must be between 0 and 180 deg.")
        key = "altitude_m" if self.semi_major_axis_m is None else "semi_major_axis_m"
        _check_perigee(key, self._size_m * (1 - (self.eccentricity or 0)))

    @property
    def _size_m(self) -> float:
        if self.semi_major_axis_m is not None:
            return self.semi_major_axis_m
        return EARTH_RADIUS_M + (self.altitude_m or 0)

    @cached_property
    def element_set(self) -> ElementSet | None:
        for key, read in (("tle", read_tle), ("omm", read_omm)):
            if (text := getattr(self, key)) is not None:
                try:
                    return read(text)
                except ValueError as error:
                    raise SettingError(key, str(error)) from None
        return None

    @property
    def follows_sgp4(self) -> bool:
        return self.element_set is not None and self.propagator != "numerical"

    def state_at(self, epoch: datetime) -> tuple[Vector, Vector]:
        """Position and velocity in the GCRF at the start of a run."""
        if self.element_set is not None:
            positions, velocities = self.element_set.states(epoch, np.zeros(1))
            return as_vector(positions[0]), as_vector(velocities[0])
        if self.position_m is not None and self.velocity_m_s is not None:
            return self.position_m, self.velocity_m_s
        eccentricity, anomaly = self.eccentricity or 0.0, self.true_anomaly_rad or 0.0
        if self.mean_anomaly_rad is not None:
            anomaly = _true_anomaly(self.mean_anomaly_rad, eccentricity)
        inclination, raan, arg_perigee = (getattr(self, key) or 0.0 for key in _ANGLES)
        return state_from_elements(
            self._size_m, eccentricity, inclination, raan, arg_perigee, anomaly
        )

    def check_start(self, epoch: datetime, has_gravity: bool) -> None:
        """What can be judged only with the run's date and gravity."""
        if self.element_set is not None:
            key = "orbit.omm" if self.tle is None else "orbit.tle"
            if fault := self.element_set.fault_at(epoch):
                raise SettingError(
                    key, f"SGP4 fails on {epoch:%Y-%m-%d}: {fault}. Use elements nearer that date."
                )
        elif self.position_m is not None:
            key = "orbit.velocity_m_s"
            _check_perigee("orbit.position_m", norm(self.position_m))
        else:
            return
        if has_gravity:
            _check_perigee(key, perigee_radius(*self.state_at(epoch)))


def _is_content(text: str) -> bool:
    return "\n" in text or text.startswith(("<", "{", "[", "1 "))


def _check_perigee(key: str, radius_m: float) -> None:
    if radius_m <= EARTH_RADIUS_M:
        depth_km = (EARTH_RADIUS_M - radius_m) / 1000
        raise SettingError(
            key, f"puts the perigee {depth_km:.6g} km below the ground. Raise it, or check units."
        )
    if not radius_m < _SPHERE_OF_INFLUENCE_M:
        raise SettingError(key, "is too far away to orbit the Earth. Check its unit.")


def _true_anomaly(mean_anomaly: float, eccentricity: float) -> float:
    mean_anomaly, eccentric = mean_anomaly % math.tau, math.pi
    for _ in range(50):  # From pi, Newton's method converges at any eccentricity.
        residual = eccentric - eccentricity * math.sin(eccentric) - mean_anomaly
        eccentric -= residual / (1 - eccentricity * math.cos(eccentric))
    return math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(eccentric), math.cos(eccentric) - eccentricity
    )
