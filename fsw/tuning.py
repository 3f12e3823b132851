"""Default gains and slew limits, from the vehicle's inertia, actuators and control rate."""

import math

import numpy as np

from astro.constants import MU
from fsw.pointing import PointingLaw
from fsw.settings import FlightSettings

# The loop is linear within this error, and brakes at its acceleration limit outside it.
LINEAR_ANGLE_RAD = math.radians(1.0)
MAX_BANDWIDTH_RAD_S = 0.5
MAX_SLEW_RATE_RAD_S = math.radians(5.0)
# Bandwidth times loop delay: it costs some 15 degrees of phase margin.
DELAY_PHASE_RAD = 0.1


def tune_pointing(law: PointingLaw, settings: FlightSettings, delay_s: float) -> None:
    """`delay_s` is the loop's whole delay, but for the actuators' lag."""
    vehicle, control = settings.vehicle, settings.control
    law.inertia_kg_m2 = vehicle.body.inertia_kg_m2
    has_gradient = vehicle.environment.gravity_gradient and vehicle.environment.gravity != "none"
    law.gradient_mu = MU if has_gradient else 0.0
    wheels = vehicle.wheels
    if not wheels:
        return
    inertia = np.array(vehicle.body.inertia_kg_m2)
    axes = np.array([wheel.axis for wheel in wheels])
    torques = np.array([wheel.max_torque_nm for wheel in wheels])
    momenta = np.array([wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in wheels])
    # Each wheel's share of a unit torque, as the driver allocates it.
    shares = np.linalg.pinv(axes.T * torques) * torques[:, None]
    per_torque, per_acceleration = (np.linalg.norm(m, axis=1) for m in (shares, shares @ inertia))
    with np.errstate(divide="ignore"):
        acceleration = control.max_acceleration_rad_s2 or 0.5 * np.min(torques / per_acceleration)
        storable_rate = 0.7 * np.min(momenta / per_acceleration)
        capacity, torque = np.min(momenta / per_torque), np.min(torques / per_torque)

    delay_s += max(wheel.lag_s for wheel in wheels)
    bandwidth = control.bandwidth_rad_s or min(
        math.sqrt(acceleration / LINEAR_ANGLE_RAD), DELAY_PHASE_RAD / delay_s, MAX_BANDWIDTH_RAD_S
    )
    law.rate_gain = 2 * control.damping_ratio * bandwidth
    law.angle_gain = bandwidth**2 / law.rate_gain
    law.observer_gain = min(bandwidth, DELAY_PHASE_RAD / delay_s)
    law.max_acceleration = acceleration
    law.max_rate = control.max_rate_rad_s or min(
        storable_rate, MAX_SLEW_RATE_RAD_S, DELAY_PHASE_RAD / delay_s
    )
    if control.max_rate_rad_s is None:
        law.momentum_capacity_nms, law.least_torque_nm = capacity, torque
        law.greatest_inertia = 0.7 * capacity / storable_rate
