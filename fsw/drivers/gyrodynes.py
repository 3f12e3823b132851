"""The gyrodyne driver. Where there are wheels too, they give whatever it leaves."""

import math

from astro.compiled import Record, Vector, kernel, stage
from astro.vectors import ZERO, ZERO_MATRIX, add, add_scaled, apply, is_finite, subtract
from fsw.authority import Authority, clear, enlist, reassess
from fsw.demand import Demand
from fsw.drivers.cluster import Cluster, torque_volume, turn_gimbal
from fsw.drivers.command import within_limit
from fsw.drivers.regrouping import Regrouping, regroup
from fsw.drivers.steering import NO_UNIT, SteeringLaw, steer
from fsw.guidance import Guidance
from fsw.modes import Regime
from fsw.navigation.estimate import Estimate, Health
from telemetry.messages import ActuatorCommand

# Rotors add up linearly, so the envelope of several is well beyond their root sum of squares.
STORAGE_FACTOR = 1.15


class Steering(Record):
    """The `steering` topic."""

    torque_volume_nm3: float
    torque_error_nm: Vector
    """The torque asked of the gyrodynes, less what their commands give."""
    escaping: int


class GyrodyneDriver(Record):
    health_changes: int
    handover_gain: float
    law: SteeringLaw
    status: Steering
    cluster: Cluster
    regrouping: Regrouping


@kernel
def assess_gyrodynes(driver: GyrodyneDriver, health: Health, authority: Authority) -> None:
    """Over a turn of its gimbal, a unit's mean square torque is half its peak on each axis."""
    driver.health_changes, driver.regrouping.active = health.changes, 0
    clear(authority.gyrodynes)
    for index in range(driver.cluster.count):
        gimbal = driver.cluster.units[index]
        gimbal.usable = not (gimbal.passive or health.gyrodyne_failed[index])
        if gimbal.usable:
            torque = gimbal.momentum_nms * gimbal.steering_rate_rad_s * math.sqrt(0.5)
            authority.gyrodynes.count += 1
            for axis in (gimbal.spin_axis, gimbal.quarter_axis):
                enlist(authority.gyrodynes, axis, torque, STORAGE_FACTOR * gimbal.momentum_nms)
    reassess(authority)


@stage
def survey_gyrodynes(
    driver: GyrodyneDriver, estimate: Estimate, health: Health, authority: Authority, demand: Demand
) -> None:
    if driver.health_changes != health.changes:
        assess_gyrodynes(driver, health, authority)
    momentum = ZERO
    for index in range(driver.cluster.count):
        gimbal = driver.cluster.units[index]
        turn_gimbal(gimbal, estimate.gyrodyne_angle_rad[index])
        momentum = add_scaled(momentum, gimbal.momentum_nms, gimbal.rotor)
    authority.gyrodynes.momentum_nms = momentum
    demand.stored_momentum_nms = add(momentum, authority.wheels.momentum_nms)
    driver.status.torque_volume_nm3 = torque_volume(driver.cluster)


@kernel
def _steer_with_wheels(driver: GyrodyneDriver, authority: Authority, torque: Vector) -> None:
    """The gimbals slowly trade momentum with the wheels, until each holds its fair part."""
    wheels = authority.wheels
    if wheels.count == 0:
        steer(driver.law, driver.cluster, torque, ZERO_MATRIX)
        return
    stored = add(wheels.momentum_nms, authority.gyrodynes.momentum_nms)
    fair = apply(wheels.storage, apply(authority.storage_metric, stored))
    surplus = subtract(wheels.momentum_nms, fair)
    gain = driver.handover_gain
    steer(driver.law, driver.cluster, add_scaled(torque, -gain, surplus), wheels.torque)


@kernel
def _reachable_fraction(cluster: Cluster, period_s: float) -> float:
    """Of the change in rates. One factor for all keeps the direction of the change in torque."""
    fraction = 1.0
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        change = abs(gimbal.share * gimbal.steering_rate_rad_s - gimbal.rate_rad_s)
        if gimbal.usable and fraction * change > gimbal.max_acceleration_rad_s2 * period_s:
            fraction = gimbal.max_acceleration_rad_s2 * period_s / change
    return fraction


@stage
def drive_gyrodynes(
    driver: GyrodyneDriver,
    guidance: Guidance,
    authority: Authority,
    demand: Demand,
    command: ActuatorCommand,
) -> None:
    cluster, law, steered = driver.cluster, driver.law, guidance.regime == Regime.ROTORS
    wanted, given, fraction = subtract(demand.torque_nm, demand.given_torque_nm), ZERO, 0.0
    if steered:
        if law.is_robust and law.null_gain > 0.0 and authority.gyrodynes.count > 3:
            regroup(driver.regrouping, cluster, driver.status.torque_volume_nm3)
        law.is_regrouping = driver.regrouping.active
        _steer_with_wheels(driver, authority, wanted)
        fraction = _reachable_fraction(cluster, law.period_s)
    else:
        law.escaping_unit, law.is_regrouping, driver.regrouping.active = NO_UNIT, 0, 0
    for index in range(cluster.count):
        gimbal = cluster.units[index]
        rate = gimbal.ordered_rad_s if guidance.regime == Regime.ORDERS else 0.0
        if steered:
            change = gimbal.share * gimbal.steering_rate_rad_s - gimbal.rate_rad_s
            rate = gimbal.rate_rad_s + fraction * change
        gimbal.rate_rad_s = within_limit(rate, gimbal.max_rate_rad_s) if gimbal.usable else 0.0
        command.gyrodyne_rate_rad_s[index] = gimbal.rate_rad_s
        if steered and gimbal.usable:
            share = gimbal.rate_rad_s / gimbal.steering_rate_rad_s
            given = add_scaled(given, share, gimbal.column_nm)
    if is_finite(given):
        demand.given_torque_nm = add(demand.given_torque_nm, given)
    driver.status.torque_error_nm = subtract(wanted, given) if steered else ZERO
    driver.status.escaping = law.escaping_unit != NO_UNIT or law.is_regrouping != 0
