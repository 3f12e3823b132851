"""Default gains and slew limits, from the vehicle's inertia, actuators and control rate."""

import math

import numpy as np

from astro.constants import MU
from fsw.authority import Authority
from fsw.bus import Bus
from fsw.magnetic import MagneticLaws
from fsw.pointing import BRAKING_SHARE, STORAGE_SHARE, PointingLaw
from fsw.settings import FlightSettings
from fsw.vehicle import KnownGyrodyne, Vehicle

# At this error the loop asks for its whole braking torque.
LINEAR_ANGLE_RAD = math.radians(0.5)
MAX_BANDWIDTH_RAD_S = 0.5
MAX_SLEW_RATE_RAD_S = math.radians(5.0)
# Bandwidth times loop delay: it costs some 15 degrees of phase margin.
DELAY_PHASE_RAD = 0.1
# A gimbal's torque turns with it, so it may turn only this far before the loop can react.
GIMBAL_STEP_RAD = 0.15


def steering_rate(gyrodyne: KnownGyrodyne, delay_s: float) -> float:
    stoppable = math.sqrt(2 * GIMBAL_STEP_RAD * (gyrodyne.max_acceleration_rad_s2 or math.inf))
    return min(gyrodyne.max_rate_rad_s or math.inf, GIMBAL_STEP_RAD / delay_s, stoppable)


def actuator_lag_s(vehicle: Vehicle, bus: Bus) -> float:
    """Of the slowest rotor. A gimbal's time to reach its rate counts by half."""
    lags = [wheel.lag_s for wheel in vehicle.wheels]
    for each in vehicle.gyrodynes:
        if not each.passive:
            rate = steering_rate(each, bus.period_s + bus.latency_s + each.lag_s)
            lags.append(each.lag_s + 0.5 * rate / (each.max_acceleration_rad_s2 or math.inf))
    return max(lags, default=0.0)


def sensing_delay_s(vehicle: Vehicle, period_s: float) -> float:
    """How far the estimated rate trails the true one. Without a gyro it comes from differences."""
    if (sensors := vehicle.sensors) is None:
        return 0.0
    if sensors.gyros:
        return max(gyro.age_s(period_s) for gyro in sensors.gyros) - period_s
    sources = sensors.star_trackers or sensors.sun_sensors
    return 2 * max((each.age_s(period_s) for each in sources), default=0.0)


def loop_delay_s(vehicle: Vehicle, bus: Bus) -> float:
    sensing_s = sensing_delay_s(vehicle, bus.period_s)
    return bus.period_s + bus.latency_s + sensing_s + actuator_lag_s(vehicle, bus)


def tune_pointing(
    law: PointingLaw, settings: FlightSettings, bus: Bus, authority: Authority
) -> float:
    """Returns the bandwidth."""
    vehicle, control, limits = settings.vehicle, settings.control, law.limits
    has_gradient = vehicle.environment.gravity_gradient and vehicle.environment.gravity != "none"
    law.gradient_mu, law.period_s = MU if has_gradient else 0.0, bus.period_s
    if authority.axes == 0:
        return 0.0
    inertia = np.array(authority.inertia_kg_m2)
    per_acceleration, per_rate = (
        math.sqrt(np.linalg.eigvalsh(inertia @ np.array(metric) @ inertia)[-1])
        for metric in (authority.torque_metric, authority.storage_metric)
    )
    acceleration = BRAKING_SHARE / per_acceleration
    quickest = DELAY_PHASE_RAD / loop_delay_s(vehicle, bus)
    bandwidth = control.bandwidth_rad_s or min(
        math.sqrt(acceleration / LINEAR_ANGLE_RAD), quickest, MAX_BANDWIDTH_RAD_S
    )
    set_gains(law, bandwidth, control.damping_ratio, quickest)
    limits.rate_rad_s = control.max_rate_rad_s or 0.0
    limits.acceleration_rad_s2 = control.max_acceleration_rad_s2 or 0.0
    limits.ceiling_rad_s = min(MAX_SLEW_RATE_RAD_S, quickest)
    rate = limits.rate_rad_s or min(STORAGE_SHARE / per_rate, limits.ceiling_rad_s)
    acceleration, gain = limits.acceleration_rad_s2 or acceleration, law.angle_gain
    law.linear_angle_rad = min(0.01 * rate / gain, 0.1 * acceleration / gain**2)
    return bandwidth


def set_gains(law: PointingLaw, bandwidth: float, damping_ratio: float, quickest: float) -> None:
    law.rate_gain = 2 * damping_ratio * bandwidth
    law.angle_gain = bandwidth**2 / law.rate_gain
    law.observer_gain = min(bandwidth, quickest)


def tune_magnetic(laws: MagneticLaws, settings: FlightSettings) -> None:
    inertia = settings.vehicle.body.inertia_kg_m2
    laws.least_inertia, laws.vertical_inertia = np.linalg.eigvalsh(inertia)[0], inertia[2][2]
    laws.detumble_gain_nms = settings.detumble.gain_nms or 0.0
    laws.damping_gain = settings.magnetic_damping.gain or 0.0
