"""The pitch of a spacecraft under a vertical elastic tether, after Aslanov and Ivanov (2010):

    x'' = -a sin x - c sin x cos x - eps sin x sin W t

Energies are per unit of pitch inertia.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from astro.epochs import Floats

SeparatrixName = Literal["around 0", "around pi", "through 0", "through pi"]


@dataclass(frozen=True)
class Pendulum:
    """The equation without its forcing. `a` is from the tether and `c` the gravity gradient."""

    a: float
    c: float

    @property
    def gamma(self) -> float:
        return self.c / self.a if self.a else math.copysign(math.inf, self.c)

    @property
    def pace(self) -> float:
        """No free swing or fall is quicker than this, in rad/s."""
        return math.sqrt(self.a + abs(self.c))

    def potential(self, x: Floats | float) -> Floats:
        return np.asarray(2 * self.a * np.sin(x / 2) ** 2 + self.c * np.sin(x) ** 2 / 2)

    def stiffness(self, x: float) -> float:
        return self.a * math.cos(x) + self.c * math.cos(2 * x)

    @property
    def centres(self) -> list[float]:
        if not self.pace:
            return []
        if self.c < -self.a:
            return [-self._oblique, self._oblique]
        return [0.0, math.pi] if self.c > self.a else [0.0]

    @property
    def saddles(self) -> list[float]:
        if not self.pace:
            return []
        if self.c > self.a:
            return [-self._oblique, self._oblique]
        return [0.0, math.pi] if self.c < -self.a else [math.pi]

    @property
    def _oblique(self) -> float:
        return math.acos(-self.a / self.c)

    @cached_property
    def separatrices(self) -> list["Separatrix"]:
        a, c = self.a, self.c
        if not self.pace:
            return []
        if c > a:
            rate = math.sqrt((c - a) * (c + a) / c)
            return [
                Separatrix(self, "around 0", self._oblique, 0.0, rate),
                Separatrix(self, "around pi", self._oblique, math.pi, rate),
            ]
        # At gamma = 1 the saddle is degenerate. Every formula has a limit there, which this takes.
        rate = math.sqrt(max(a - c, 1e-14 * a))
        outer = Separatrix(self, "through pi", math.pi, self.centres[-1], rate)
        if c < -a:
            return [Separatrix(self, "through 0", 0.0, self._oblique, math.sqrt(-a - c)), outer]
        return [outer]


@dataclass(frozen=True)
class Separatrix:
    """It leaves `saddle` as exp(`rate` t), and encloses `centre`."""

    pendulum: Pendulum
    name: SeparatrixName
    saddle: float
    centre: float
    rate: float

    @property
    def energy(self) -> float:
        return float(self.pendulum.potential(self.saddle))

    @property
    def depth(self) -> float:
        """Of the well that it encloses."""
        return self.energy - float(self.pendulum.potential(self.centre))

    def pitch(self, time_s: Floats) -> Floats:
        phase, root = self.rate * time_s, math.sqrt(self.pendulum.a)
        match self.name:
            case "around 0":
                return np.asarray(2 * np.arctan(math.tan(self.saddle / 2) * np.tanh(phase / 2)))
            case "around pi":
                turn = np.arctan(np.tanh(phase / 2) / math.tan(self.saddle / 2))
                return np.asarray(np.pi + 2 * turn)
            case "through 0":
                return np.asarray(2 * np.arctan2(self.rate, root * np.cosh(phase)))
        return np.asarray(2 * np.arctan(root * np.sinh(phase) / self.rate))

    def melnikov(self, frequency: Floats | float) -> Floats:
        """|Integral of x' sin x sin W t| along it. Times eps, the chaotic layer's half-width."""
        u = np.asarray(frequency) / self.rate
        a, c, saddle = self.pendulum.a, self.pendulum.c, self.saddle
        if self.name in ("around 0", "around pi"):
            width = saddle if self.name == "around 0" else math.pi - saddle
            return np.asarray(2 * np.pi * u * math.sin(saddle) * _sinh_ratio(u, width, math.pi))
        if c > 0:
            angle = math.atan2(math.sqrt(c), self.rate)
            shape = self.rate / math.sqrt(c) * _sinh_ratio(u, angle, math.pi / 2)
            return np.asarray(2 * np.pi * u * shape)
        falloff = -2 * np.exp(-np.pi * u / 2) / np.expm1(-np.pi * u)  # 1 / sinh(pi u / 2)
        if c == 0:
            return np.asarray(2 * np.pi * u**2 * falloff)
        if a == 0:  # Nothing forces a vehicle that is held at its centre of mass.
            return np.zeros(np.shape(u))
        turn = math.asinh((self.rate if self.name == "through 0" else math.sqrt(-c)) / math.sqrt(a))
        return np.asarray(
            2 * np.pi * u * self.rate / math.sqrt(-c) * abs(np.sin(u * turn)) * falloff
        )


def wrapped_deg(pitch: Floats | float) -> Floats:
    return np.asarray((np.degrees(pitch) + 180) % 360 - 180)


def _sinh_ratio(u: Floats, top: float, bottom: float) -> Floats:
    """sinh(u top) / sinh(u bottom), without overflow."""
    return np.asarray(
        np.exp(u * (top - bottom)) * np.expm1(-2 * u * top) / np.expm1(-2 * u * bottom)
    )
