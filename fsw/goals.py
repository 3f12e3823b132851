"""What a mode aims at. The same keys serve the start, sequence steps and telecommands."""

import math

import erfa
from pydantic import Field

from astro.compiled import Quaternion, Record, Vector, kernel
from astro.constants import EARTH_FLATTENING, EARTH_RADIUS_M
from astro.settings import Attitude, Axis, Settings
from astro.vectors import Z_AXIS, ZERO, as_vector, dot


class GroundTargetSettings(Settings):
    latitude_deg: float = Field(ge=-90, le=90, description="Geodetic, north positive.")
    longitude_deg: float = Field(ge=-360, le=360, description="East positive.")
    altitude_m: float = Field(0.0, ge=-12e3, le=1e5, description="Above the WGS 84 ellipsoid.")

    @property
    def position_m(self) -> Vector:
        place = math.radians(self.longitude_deg), math.radians(self.latitude_deg), self.altitude_m
        return as_vector(erfa.gd2gce(EARTH_RADIUS_M, EARTH_FLATTENING, *place))


class SpinSettings(Settings):
    axis: Axis = Field(
        Z_AXIS, description="In body axes. It points where it would at the target quaternion."
    )
    rate_rad_s: float = Field(math.radians(1.0), description="Right-handed about that axis.")


class GoalChange(Settings):
    target_quaternion: Attitude | None = Field(None, description="A new attitude to hold.")
    ground_target: GroundTargetSettings | None = Field(None, description="A new site to track.")
    spin: SpinSettings | None = Field(None, description="A new spin axis and rate.")


class Goal(Record):
    """A quaternion, site or axis that is all zero has not been given."""

    q: Quaternion
    """Relative to the mode's own frame."""
    site_m: Vector
    """Earth-fixed."""
    spin_axis: Vector
    spin_rate_rad_s: float
    sun_axis: Vector


def goal_from(
    q: Quaternion | None, site: GroundTargetSettings | None, spin: SpinSettings | None
) -> Goal:
    goal = Goal(q=q or (0.0, 0.0, 0.0, 0.0), site_m=site.position_m if site else ZERO)
    if spin is not None:
        goal.spin_axis, goal.spin_rate_rad_s = spin.axis, spin.rate_rad_s
    return goal


@kernel
def amend(goal: Goal, change: Goal) -> bool:
    """Take what `change` gives, and say whether that made a difference."""
    before = goal.q, goal.site_m
    if change.q != (0.0, 0.0, 0.0, 0.0):
        goal.q = change.q
    if dot(change.site_m, change.site_m) > 0.0:
        goal.site_m = change.site_m
    if dot(change.spin_axis, change.spin_axis) > 0.0:
        goal.spin_axis, goal.spin_rate_rad_s = change.spin_axis, change.spin_rate_rad_s
    return goal.q != before[0] or goal.site_m != before[1]
