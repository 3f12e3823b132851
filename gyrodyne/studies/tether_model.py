"""Reduces a scenario to the tether paper's model: a vertical spring that shakes a pendulum."""

import math
from dataclasses import dataclass

import numpy as np

from astro.epochs import Floats
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.studies.circular_orbit import (
    NADIR,
    NORMAL,
    Assumption,
    CircularOrbit,
    angle_between,
    circular_orbit,
)
from gyrodyne.studies.frame import refusal
from gyrodyne.studies.oscillator import time_constant_s
from gyrodyne.studies.tether_chaos import Forcing
from gyrodyne.studies.tether_pitch import Pendulum
from sim.settings.tether import TetherSettings

# Exactly on an equilibrium nothing would ever move, however unstable it is.
NUDGE_RAD = 1e-4


@dataclass(frozen=True)
class Spring:
    """The tether's stretching, with the end mass held on the vertical."""

    tether: TetherSettings
    orbit_rate: float

    @property
    def frequency(self) -> float:
        tether = self.tether
        free = tether.stiffness_n / (tether.end_mass_kg * tether.length_m)
        return math.sqrt(free - 3 * self.orbit_rate**2)

    @property
    def stretch_m(self) -> float:
        return 3 * self.tether.length_m * (self.orbit_rate / self.frequency) ** 2

    @property
    def length_m(self) -> float:
        return self.tether.length_m + self.stretch_m

    @property
    def tension_n(self) -> float:
        return 3 * self.tether.end_mass_kg * self.orbit_rate**2 * self.length_m

    @property
    def taut_speed_m_s(self) -> float:
        return self.stretch_m * self.frequency

    @property
    def damping_ratio(self) -> float:
        tether = self.tether
        return tether.damping_n_s / (2 * tether.end_mass_kg * tether.length_m * self.frequency)

    @property
    def decay_time_s(self) -> float:
        return time_constant_s(self.frequency, self.damping_ratio)


@dataclass(frozen=True)
class TetherModel:
    spring: Spring
    speed_m_s: float
    """The amplitude of the stretching speed, V0."""
    pendulum: Pendulum
    forcing: Forcing
    pitch_axis: Floats
    pitch_inertia_kg_m2: float
    start: tuple[float, float]
    assumptions: list[Assumption]

    @property
    def taut(self) -> bool:
        return self.speed_m_s <= self.spring.taut_speed_m_s


def reduce_scenario(scenario: Scenario) -> TetherModel:
    settings = settings_of(scenario)
    if (tether := settings.tether) is None:
        raise refusal(scenario, "tether", "the scenario has none to study. Add [tether].")
    orbit = circular_orbit(scenario, "tether")
    rate, mass = orbit.rate_rad_s, tether.end_mass_kg
    if tether.stiffness_n <= (softest := 3 * mass * rate**2 * tether.length_m):
        raise refusal(
            scenario,
            "tether.stiffness_n",
            f"the tether is too soft to hang. Raise it well above {softest:.4g} N.",
        )
    spring, inertia = Spring(tether, rate), np.array(settings.body.inertia_kg_m2)
    lever = float(np.linalg.norm(tether.attachment_m))
    end = _EndMass(tether, orbit, spring)
    # A mass above the vehicle pulls as one below does.
    pull = NADIR if end.offset_m[2] >= 0 else -NADIR
    long_axis = np.array(tether.attachment_m) / lever if lever else pull
    turned = settings.initial.frame == "orbit"
    normal = _pitch_axis(
        long_axis, orbit.attitude.inv().apply(NORMAL) if turned else NORMAL, inertia
    )
    axes = np.array([long_axis, np.cross(normal, long_axis), normal])
    about_long, about_third, about_normal = np.diag(tensor := axes @ inertia @ axes.T)

    gap = about_third - about_long
    felt = settings.environment.gravity_gradient and abs(gap) > 1e-12 * about_normal
    pendulum = Pendulum(
        float(lever * spring.tension_n / about_normal),
        float(3 * rate**2 * gap / about_normal) if felt else 0.0,
    )
    pace = pendulum.pace or rate
    swell = spring.frequency * (end.distance_m - spring.length_m)
    speed = math.hypot(swell, end.stretching_m_s)
    if speed < 1e-9 * spring.taut_speed_m_s:
        speed = 0.0
    # A tether cannot push, so past the taut limit the forcing is held at that limit.
    eps = pendulum.a * min(1.0, speed / spring.taut_speed_m_s)
    forcing = Forcing(eps, spring.frequency, math.atan2(swell, end.stretching_m_s))

    seen_long, _, seen_normal = orbit.attitude.apply(axes)
    pitch = math.atan2(np.cross(pull, seen_long) @ NORMAL, pull @ seen_long)
    spin = orbit.attitude.apply(orbit.relative_rate_rad_s)
    pitch_rate = float(spin @ NORMAL)
    if math.hypot(math.sin(pitch), pitch_rate / pace) < NUDGE_RAD:
        pitch += NUDGE_RAD
    tilt = float(angle_between(seen_normal, np.sign(seen_normal @ NORMAL or 1) * NORMAL))
    tilt = math.hypot(tilt, math.hypot(spin[0], spin[2]) / pace)
    rotors = sum(unit.momentum_nms for unit in settings.gyrodynes) + sum(
        abs(wheel.inertia_kg_m2 * wheel.speed_rad_s) for wheel in settings.wheels
    )
    skew = np.abs(np.triu(tensor, 1)).max() / about_normal
    assumptions = [
        Assumption("a taut tether", "speed / taut limit", speed / spring.taut_speed_m_s, 1),
        Assumption("light damping", "damping ratio", spring.damping_ratio, 0.1),
        Assumption("a vertical tether", "swing, deg", end.swing_deg(pull, rate), 5),
        Assumption("motion in the orbit plane", "tilt, deg", math.degrees(tilt), 5),
        Assumption("a light end mass", "m / vehicle's mass", mass / settings.body.mass_kg, 0.05),
        Assumption("a small back-reaction", "m D^2 / C", mass * lever**2 / about_normal, 0.05),
        Assumption(
            "a short tether", "length / orbit radius", spring.length_m / orbit.radius_m, 0.02
        ),
        Assumption("a short lever", "D / length", lever / spring.length_m, 0.02),
        Assumption("a circular orbit", "eccentricity", orbit.eccentricity, 0.01),
        Assumption("attachment on a principal axis", "product of inertia / C", skew, 0.02),
        Assumption("idle rotors", "momentum / (C x pace)", rotors / (about_normal * pace), 0.05),
    ]
    start = (pitch, pitch_rate)
    return TetherModel(spring, speed, pendulum, forcing, normal, about_normal, start, assumptions)


class _EndMass:
    """Where it starts, as seen from the attachment point in the orbit frame."""

    def __init__(self, tether: TetherSettings, orbit: CircularOrbit, spring: Spring) -> None:
        point = np.array(tether.attachment_m)
        self.offset_m = spring.length_m * NADIR
        if tether.end_position_m is not None:
            self.offset_m = tether.end_position_m - orbit.attitude.apply(point)
        self.distance_m = float(np.linalg.norm(self.offset_m))
        self._direction = self.offset_m / self.distance_m if self.distance_m else NADIR
        self._velocity = np.array(tether.end_velocity_m_s)
        carried = orbit.attitude.apply(np.cross(orbit.relative_rate_rad_s, point))
        self.stretching_m_s = float((self._velocity - carried) @ self._direction)
        self._length_m = spring.length_m

    def swing_deg(self, pull: Floats, orbit_rate: float) -> float:
        """The amplitude of the libration that it starts."""
        across = np.linalg.norm(np.cross(self._velocity, self._direction)) / self._length_m
        angle = angle_between(self._direction, pull)
        return math.degrees(math.hypot(angle, across / (math.sqrt(3) * orbit_rate)))


def _pitch_axis(long_axis: Floats, normal: Floats, inertia: Floats) -> Floats:
    """Of the principal directions across the long axis, the one nearest the orbit normal."""
    first = np.cross(long_axis, normal)
    if np.linalg.norm(first) < 1e-6:
        first = np.cross(long_axis, np.eye(3)[np.argmin(np.abs(long_axis))])
    first /= np.linalg.norm(first)
    plane = np.array([np.cross(first, long_axis), first])
    moments, directions = np.linalg.eigh(plane @ inertia @ plane.T)
    if moments[1] - moments[0] < 1e-9 * moments[1]:
        return np.asarray(plane[0] + 0.0)
    nearest = directions[:, np.argmax(np.abs(directions[0]))]
    return np.asarray(np.sign(nearest[0]) * nearest @ plane + 0.0)
