"""Gyrodynes: rotors of constant momentum on massless gimbals, driven or passive."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import ZERO, add_scaled, clamp, cross, dot, scale
from sim.lag import Lag, follow_within
from sim.settings.gyrodynes import GyrodyneSettings
from telemetry.devices import GYRODYNES


class Gyrodyne(Record):
    spin_axis: Vector
    transverse_axis: Vector
    """The rotor's direction at 90 degrees."""
    momentum_nms: float
    max_rate_rad_s: float
    max_acceleration_rad_s2: float
    min_angle_rad: float
    max_angle_rad: float
    ripple: float
    ripple_frequency_rad_s: float
    ripple_per_turn: float
    passive: int
    damping_nms: float
    stiffness_nm: float
    rest_angle_rad: float
    servo: Lag
    rate_rad_s: float
    forced: int
    """Set by a bound board or a seizure: the angle then runs to `forced_angle_rad`."""
    forced_angle_rad: float
    # The last angle whose cosine and sine were needed. Runge-Kutta asks for most of them twice.
    known_angle_rad: float
    cosine: float
    sine: float


class Gyrodynes(Record):
    count: int
    units: Annotated[Array[Gyrodyne], GYRODYNES]


@kernel
def cluster_momentum(gyrodynes: Gyrodynes, angles_rad: Array[float]) -> Vector:
    momentum = ZERO
    for index in range(gyrodynes.count):
        unit, angle = gyrodynes.units[index], angles_rad[index]
        if angle != unit.known_angle_rad:
            unit.known_angle_rad, unit.cosine, unit.sine = angle, math.cos(angle), math.sin(angle)
        momentum = add_scaled(momentum, unit.momentum_nms * unit.cosine, unit.spin_axis)
        momentum = add_scaled(momentum, unit.momentum_nms * unit.sine, unit.transverse_axis)
    return momentum


@kernel
def drive_gimbal(
    unit: Gyrodyne, angle: float, demand: float, step_s: float, remaining_s: float
) -> None:
    """Fix the servo's rate for a sub-step. `remaining_s` is the time left in the cycle."""
    servo = unit.servo
    if unit.forced:
        servo.value = servo.mean = (unit.forced_angle_rad - angle) / remaining_s
        servo.slope = 0.0
    elif not unit.passive:
        demand = clamp(demand, -unit.max_rate_rad_s, unit.max_rate_rad_s)
        follow_within(servo, demand, unit.max_acceleration_rad_s2, step_s)
        reached = angle + servo.mean * step_s
        allowed = clamp(reached, unit.min_angle_rad, unit.max_angle_rad)
        if allowed != reached:
            servo.value, servo.mean, servo.slope = 0.0, (allowed - angle) / step_s, 0.0


@kernel
def gimbal_rate(unit: Gyrodyne, servo_rate: float, body_rate: Vector, time_s: float) -> float:
    """At the angle last given to `cluster_momentum`."""
    angle = unit.known_angle_rad
    if unit.forced:
        return servo_rate
    if unit.passive:
        swing = add_scaled(scale(unit.cosine, unit.transverse_axis), -unit.sine, unit.spin_axis)
        spring = unit.stiffness_nm * (angle - unit.rest_angle_rad)
        rate = (unit.momentum_nms * dot(body_rate, swing) - spring) / unit.damping_nms
        is_stopped = angle >= unit.max_angle_rad if rate > 0.0 else angle <= unit.min_angle_rad
        return 0.0 if is_stopped else rate
    if unit.ripple == 0.0:
        return servo_rate
    phase = unit.ripple_frequency_rad_s * time_s + unit.ripple_per_turn * angle
    return servo_rate * (1.0 + unit.ripple * math.cos(phase))


@kernel
def keep_within_stops(gyrodynes: Gyrodynes, angles_rad: Array[float]) -> None:
    for index in range(gyrodynes.count):
        unit = gyrodynes.units[index]
        if not unit.forced:
            angles_rad[index] = clamp(angles_rad[index], unit.min_angle_rad, unit.max_angle_rad)


def set_up_gyrodynes(gyrodynes: Gyrodynes, settings: list[GyrodyneSettings]) -> None:
    gyrodynes.count = len(settings)
    for unit, each in zip(gyrodynes.units, settings, strict=False):
        unit.take(each, "spin_axis", "momentum_nms", "ripple")
        unit.take(each, "passive", "stiffness_nm", "rest_angle_rad")
        unit.transverse_axis = cross(each.gimbal_axis, each.spin_axis)
        unit.max_rate_rad_s = each.max_rate_rad_s or 0.0
        unit.max_acceleration_rad_s2 = each.max_acceleration_rad_s2 or math.inf
        unit.min_angle_rad, unit.max_angle_rad = each.stops_rad
        if each.ripple:
            unit.ripple_frequency_rad_s = math.tau * (each.ripple_frequency_hz or 0.0)
            unit.ripple_per_turn = each.ripple_per_turn or 0.0
        unit.damping_nms = each.damping_nms or 0.0
        unit.servo.time_constant_s = each.lag_s
        unit.cosine = 1.0
