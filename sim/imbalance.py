"""Wheel imbalance, as momentum that each rotor carries round with it.

The jitter torque and force are that momentum's rate of change, so the vehicle's total is conserved.
Over a sub-step it is stood in for by a line with the same mean and first moment, as in `Lag`, so a
fast wheel needs no short steps.
"""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import ZERO, add, add_scaled, as_vector, cross, scale
from sim.settings.actuators import WheelSettings
from sim.structure.beams import across
from sim.wheels import Wheels
from telemetry.devices import WHEELS

_KG_M_PER_G_CM, _KG_M2_PER_G_CM2 = 1e-5, 1e-7


class Circling(Record):
    """A vector, per rad/s of speed: `at_zero` cos(angle) + `at_quarter` sin(angle)."""

    at_zero: Vector
    at_quarter: Vector


class Rotor(Record):
    angle_rad: float
    angular: Circling
    linear: Circling


class Line(Record):
    mean: Vector
    slope: Vector


class Imbalance(Record):
    count: int
    """Of wheels; 0 if all are balanced."""
    rotors: Annotated[Array[Rotor], WHEELS]
    angular_nms: Line
    linear_n_s: Line


@kernel
def along(line: Line, offset_s: float) -> Vector:
    return add_scaled(line.mean, offset_s, line.slope)


@kernel
def turn_rotors(imbalance: Imbalance, wheels: Wheels, step_s: float) -> None:
    """Fit the lines to a sub-step, and move the angles to its end. Over 0 s they are exact."""
    angular, linear = imbalance.angular_nms, imbalance.linear_n_s
    angular.mean = angular.slope = linear.mean = linear.slope = ZERO
    for index in range(imbalance.count):
        rotor, wheel = imbalance.rotors[index], wheels.units[index]
        torque = wheel.held_torque_nm - wheel.viscous_friction_nms * wheel.speed_rad_s
        speed = wheel.speed_rad_s + 0.5 * step_s * torque / wheel.reduced_inertia_kg_m2
        half = 0.5 * step_s * speed
        mean, slope = speed * (1.0 - half**2 / 6.0), speed**2
        if abs(half) > 1e-3:  # The closed forms cancel below this.
            mean = speed * math.sin(half) / half
            slope *= 3.0 * (math.sin(half) - half * math.cos(half)) / half**3
        cosine, sine = math.cos(rotor.angle_rad + half), math.sin(rotor.angle_rad + half)
        _add_to_line(angular, rotor.angular, cosine, sine, mean, slope)
        _add_to_line(linear, rotor.linear, cosine, sine, mean, slope)
        rotor.angle_rad = (rotor.angle_rad + 2.0 * half) % math.tau


@kernel
def _add_to_line(
    line: Line, part: Circling, cosine: float, sine: float, mean: float, slope: float
) -> None:
    now = add_scaled(scale(cosine, part.at_zero), sine, part.at_quarter)
    ahead = add_scaled(scale(cosine, part.at_quarter), -sine, part.at_zero)
    line.mean, line.slope = add_scaled(line.mean, mean, now), add_scaled(line.slope, slope, ahead)


def set_up_imbalance(imbalance: Imbalance, settings: list[WheelSettings]) -> None:
    if any(each.static_imbalance_g_cm or each.dynamic_imbalance_g_cm2 for each in settings):
        imbalance.count = len(settings)
    for rotor, each in zip(imbalance.rotors, settings[: imbalance.count], strict=False):
        heavy_side, ahead = map(as_vector, across(each.axis))
        static = each.static_imbalance_g_cm * _KG_M_PER_G_CM
        dynamic = each.dynamic_imbalance_g_cm2 * _KG_M2_PER_G_CM2
        linear, angular, lever = rotor.linear, rotor.angular, each.position_m
        linear.at_zero, linear.at_quarter = scale(static, ahead), scale(-static, heavy_side)
        angular.at_zero = add(scale(dynamic, heavy_side), cross(lever, linear.at_zero))
        angular.at_quarter = add(scale(dynamic, ahead), cross(lever, linear.at_quarter))
