"""The geometry of a cluster of gyrodynes, as the driver believes it."""

import math
from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import add_scaled, cross, dot, scale
from telemetry.devices import GYRODYNES


class Gimbal(Record):
    spin_axis: Vector
    quarter_axis: Vector
    """The rotor's direction at 0 and at 90 degrees."""
    momentum_nms: float
    max_rate_rad_s: float
    steering_rate_rad_s: float
    """The most that the loop can follow, given its delay and the gimbal's acceleration."""
    max_acceleration_rad_s2: float
    min_angle_rad: float
    max_angle_rad: float
    passive: int
    usable: int
    ordered_rad_s: float
    angle_rad: float
    rotor: Vector
    output: Vector
    """Unit vectors: g, and the body's torque g x h for a positive gimbal rate."""
    volume_slope: float
    goal_rad: float
    # The steering law's working values. Rates are shares of the steering rate.
    is_free: int
    column_nm: Vector
    share: float
    null_share: float
    rate_rad_s: float
    """The last one sent."""


class Cluster(Record):
    count: int
    units: Annotated[Array[Gimbal], GYRODYNES]


@kernel
def turn_gimbal(gimbal: Gimbal, angle_rad: float) -> None:
    cosine, sine = math.cos(angle_rad), math.sin(angle_rad)
    gimbal.angle_rad = angle_rad
    gimbal.rotor = add_scaled(scale(cosine, gimbal.spin_axis), sine, gimbal.quarter_axis)
    gimbal.output = add_scaled(scale(sine, gimbal.spin_axis), -cosine, gimbal.quarter_axis)


@kernel
def full_torque(gimbal: Gimbal) -> float:
    return gimbal.momentum_nms * gimbal.max_rate_rad_s if gimbal.usable else 0.0


@kernel
def torque_volume(cluster: Cluster) -> float:
    """The torque envelope's volume, 8 sum |det(v_i, v_j, v_k)|. It also sets each slope.

    The output axis changes with the gimbal angle as the rotor's direction.
    """
    volume = 0.0
    for i in range(cluster.count):
        cluster.units[i].volume_slope = 0.0
    for i in range(cluster.count):
        for j in range(i):
            a, b = cluster.units[i], cluster.units[j]
            normal = cross(a.output, b.output)
            for k in range(j):
                c = cluster.units[k]
                spread = dot(normal, c.output)
                weight = 8.0 * full_torque(a) * full_torque(b) * full_torque(c)
                weight = math.copysign(weight, spread)
                volume += weight * spread
                a.volume_slope += weight * dot(a.rotor, cross(b.output, c.output))
                b.volume_slope += weight * dot(b.rotor, cross(c.output, a.output))
                c.volume_slope += weight * dot(c.rotor, normal)
    return volume
