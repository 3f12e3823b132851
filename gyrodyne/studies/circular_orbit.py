"""The circular orbit that the reduced models assume, and the start as seen from it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from astro.constants import MU
from astro.epochs import Floats
from astro.orbits import orbit_frame, orbit_frame_rate, perigee_radius
from astro.vectors import dot, norm
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.studies.frame import Table, refusal

NORMAL = np.array([0.0, -1.0, 0.0])
NADIR = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class CircularOrbit:
    """It has the period of the scenario's orbit. Attitude and rate are the body's at the start."""

    radius_m: float
    eccentricity: float
    inclination_rad: float
    latitude_argument_rad: float
    attitude: Rotation
    relative_rate_rad_s: Floats

    @property
    def rate_rad_s(self) -> float:
        return math.sqrt(MU / self.radius_m**3)


def circular_orbit(scenario: Scenario, study: str) -> CircularOrbit:
    settings = settings_of(scenario)
    if settings.environment.gravity == "none":
        raise refusal(
            scenario, "environment.gravity", f'the {study} study needs an orbit. Set it to "point".'
        )
    position, velocity = settings.orbit.state_at(settings.epoch)
    inverse_size = 2 / norm(position) - dot(velocity, velocity) / MU
    if inverse_size <= 0:
        raise refusal(
            scenario, "orbit", f"is not closed, as the {study} study needs. Lower the velocity."
        )
    frame = Rotation.from_quat(orbit_frame(position, velocity), scalar_first=True)
    attitude = Rotation.from_quat(settings.initial.quaternion, scalar_first=True)
    rate = np.array(settings.initial.rate_rad_s)
    if settings.initial.frame == "inertial":
        rate -= attitude.inv().apply(orbit_frame_rate(position, velocity))
        attitude = frame.inv() * attitude
    pole = frame.inv().apply([0.0, 0.0, 1.0])
    return CircularOrbit(
        radius_m=1 / inverse_size,
        eccentricity=round(1 - perigee_radius(position, velocity) * inverse_size, 12) + 0.0,
        inclination_rad=math.atan2(math.hypot(pole[0], pole[2]), -pole[1]),
        latitude_argument_rad=math.atan2(-pole[2], pole[0]),
        attitude=attitude,
        relative_rate_rad_s=rate,
    )


def angle_between(first: Floats, second: Floats) -> Floats:
    crossed = np.linalg.norm(np.cross(first, second), axis=-1)
    return np.asarray(np.arctan2(crossed, np.sum(first * second, axis=-1)))


@dataclass(frozen=True)
class Assumption:
    """A model holds while `value`, the size of what it leaves out, stays under `limit`."""

    name: str
    measure: str
    value: float
    limit: float

    @property
    def holds(self) -> bool:
        return bool(self.value <= self.limit)


def assumption_table(assumptions: list[Assumption]) -> Table:
    rows = [
        [
            each.name.capitalize(),
            each.measure,
            float(f"{round(each.value, 10):.3g}"),
            each.limit,
            each.holds,
        ]
        for each in assumptions
    ]
    return Table("Assumptions", ["Assumed", "Measure", "Here", "Limit", "Holds"], rows)


def assumption_entries(assumptions: list[Assumption]) -> list[dict[str, object]]:
    return [{**vars(each), "holds": each.holds} for each in assumptions]


def caveat(assumptions: list[Assumption]) -> str:
    """A sentence to end a verdict with, or nothing."""
    broken = [each.name for each in assumptions if not each.holds]
    if not broken:
        return ""
    plural = "s" * (len(broken) > 1)
    return f" Confirm with a run: this scenario breaks the assumption{plural} of {listed(broken)}."


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
