"""Finds gimbal angles that hold the same momentum with a far larger torque envelope.

Climbing the volume can end on a low summit, such as two pairs of opposed rotors, from which the
only way up leads first through a singularity.
"""

import math

from astro.compiled import Record, Vector, kernel
from astro.vectors import (
    ZERO,
    ZERO_MATRIX,
    add_diagonal,
    add_outer,
    add_scaled,
    apply,
    clamp,
    dot,
    norm,
    subtract,
    symmetric_inverse,
    trace,
)
from fsw.drivers.cluster import Cluster, torque_volume, turn_gimbal

STARTS = 16
ITERATIONS = 40
# Shares of the volume that mutually perpendicular outputs would give.
CRAMPED_SHARE = 0.05
ROOMY_SHARE = 0.2
# Waits, as the time in which a gimbal could turn so many radians.
PATIENCE_RAD = 2.0
TIME_LIMIT_RAD = 15.0
_GOLDEN = 0.5 * (math.sqrt(5.0) - 1.0)


class Regrouping(Record):
    full_volume_nm3: float
    step_rad: float
    """How far a gimbal can turn in a cycle."""
    active: int
    waited_rad: float
    goal_volume_nm3: float
    draws: int
    trial: Cluster


@kernel
def _momentum(cluster: Cluster) -> Vector:
    momentum = ZERO
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        momentum = add_scaled(momentum, gimbal.momentum_nms, gimbal.rotor)
    return momentum


@kernel
def _improve(trial: Cluster, momentum: Vector, climb: float) -> None:
    """One step up the volume, with Newton's correction back to the momentum."""
    torque_volume(trial)
    gram, surplus = ZERO_MATRIX, subtract(_momentum(trial), momentum)
    for index in range(trial.count):
        gimbal = trial.units[index]
        if gimbal.usable:
            gram = add_outer(gram, gimbal.momentum_nms**2, gimbal.output)
            step = climb * gimbal.volume_slope
            surplus = add_scaled(surplus, -step * gimbal.momentum_nms, gimbal.output)
    solution = apply(symmetric_inverse(add_diagonal(gram, 1e-3 * trace(gram))), surplus)
    for index in range(trial.count):
        gimbal = trial.units[index]
        if gimbal.usable:
            step = climb * gimbal.volume_slope + gimbal.momentum_nms * dot(gimbal.output, solution)
            angle = gimbal.angle_rad + clamp(step, -0.5, 0.5)
            turn_gimbal(gimbal, clamp(angle, gimbal.min_angle_rad, gimbal.max_angle_rad))


@kernel
def _search(regrouping: Regrouping, cluster: Cluster) -> None:
    """Of the roomy summits reached from scattered starts, take the nearest."""
    trial, momentum, nearest = regrouping.trial, _momentum(cluster), math.inf
    for _ in range(STARTS):
        regrouping.trial = cluster
        for index in range(trial.count):
            regrouping.draws += 1
            gimbal, scatter = trial.units[index], (regrouping.draws**2 * _GOLDEN) % 1.0 - 0.5
            if gimbal.usable:
                turn_gimbal(gimbal, gimbal.angle_rad + math.tau * scatter)
        for _ in range(ITERATIONS):
            _improve(trial, momentum, 0.1 * trial.count / regrouping.full_volume_nm3)
        volume, distance = torque_volume(trial), 0.0
        for index in range(trial.count):
            distance += (trial.units[index].angle_rad - cluster.units[index].angle_rad) ** 2
        holds = norm(subtract(_momentum(trial), momentum)) < 0.05 * trial.units[0].momentum_nms
        if holds and volume > ROOMY_SHARE * regrouping.full_volume_nm3 and distance < nearest:
            regrouping.active, regrouping.goal_volume_nm3, nearest = 1, volume, distance
            for index in range(trial.count):
                cluster.units[index].goal_rad = trial.units[index].angle_rad


@kernel
def regroup(regrouping: Regrouping, cluster: Cluster, volume: float) -> None:
    """While it is active, null motion is to head for each gimbal's `goal_rad`."""
    regrouping.waited_rad += regrouping.step_rad
    if regrouping.active:
        if volume > 0.5 * regrouping.goal_volume_nm3 or regrouping.waited_rad > TIME_LIMIT_RAD:
            regrouping.active, regrouping.waited_rad = 0, 0.0
    elif not volume < CRAMPED_SHARE * regrouping.full_volume_nm3:
        regrouping.waited_rad = 0.0
    elif regrouping.waited_rad > PATIENCE_RAD:
        regrouping.waited_rad = 0.0
        _search(regrouping, cluster)
