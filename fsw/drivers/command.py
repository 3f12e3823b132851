"""Begins each cycle's command. The drivers then take turns at what is still to be given."""

import math

from astro.compiled import Vector, kernel, stage
from astro.vectors import ZERO, clamp, is_finite, scale
from fsw.demand import Demand
from telemetry.messages import ActuatorCommand, SensorFrame

# Beyond any actuator, yet small enough that no driver's arithmetic overflows.
_LARGEST_DEMAND = 1e30


@kernel
def within_limit(value: float, limit: float) -> float:
    """Every command passes through this."""
    return clamp(value, -limit, limit) if math.isfinite(value) else 0.0


@kernel
def _tamed(vector: Vector) -> Vector:
    size = abs(vector[0]) + abs(vector[1]) + abs(vector[2])
    if size <= _LARGEST_DEMAND:
        return vector
    return scale(_LARGEST_DEMAND / size, vector) if is_finite(vector) else ZERO


@stage
def begin_command(frame: SensorFrame, demand: Demand, command: ActuatorCommand) -> None:
    command.cycle = frame.cycle
    demand.torque_nm, demand.dipole_a_m2 = _tamed(demand.torque_nm), _tamed(demand.dipole_a_m2)
    demand.given_torque_nm = ZERO
