"""Notch filters on the torque demand."""

import math
from typing import Annotated, NamedTuple

from astro.compiled import Array, Record, Vector, kernel, stage
from astro.vectors import ZERO, add_scaled, is_finite, scale
from fsw.demand import Demand
from fsw.guidance import Guidance
from fsw.modes import Regime

MAX_NOTCHES = 8


class Notch(NamedTuple):
    """(s^2 + depth width w s + w^2) / (s^2 + width w s + w^2)."""

    frequency_rad_s: float
    width: float
    depth: float

    def coefficients(self, period_s: float) -> tuple[Vector, Vector]:
        """Numerator and denominator in 1/z, by Tustin's rule warped to the notch's frequency."""
        angle = self.frequency_rad_s * period_s
        spread, middle = 0.5 * self.width * math.sin(angle), -2 * math.cos(angle)
        numerator = 1 + self.depth * spread, middle, 1 - self.depth * spread
        denominator = 1 + spread, middle, 1 - spread
        return scale(1 / (1 + spread), numerator), scale(1 / (1 + spread), denominator)


class Section(Record):
    numerator: Vector
    denominator: Vector
    first: Vector
    second: Vector
    """The states of the transposed direct form, for the three axes."""


class Notches(Record):
    count: int
    sections: Annotated[Array[Section], MAX_NOTCHES]


@kernel
def _filter(section: Section, given: Vector) -> Vector:
    b, a = section.numerator, section.denominator
    result = add_scaled(section.first, b[0], given)
    section.first = add_scaled(add_scaled(section.second, b[1], given), -a[1], result)
    section.second = add_scaled(scale(b[2], given), -a[2], result)
    return result


@stage
def notch_torque(notches: Notches, guidance: Guidance, demand: Demand) -> None:
    for index in range(notches.count):
        section = notches.sections[index]
        if guidance.regime == Regime.ROTORS and is_finite(section.first):
            demand.torque_nm = _filter(section, demand.torque_nm)
        else:
            section.first = section.second = ZERO


def build_notches(notches: list[Notch], period_s: float) -> Notches:
    made = Notches(count=len(notches))
    for section, notch in zip(made.sections, notches, strict=False):
        section.numerator, section.denominator = notch.coefficients(period_s)
    return made
