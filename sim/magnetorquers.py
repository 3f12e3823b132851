"""Magnetic torquers."""

from typing import Annotated

from astro.compiled import Array, Record, Vector, kernel
from astro.vectors import ZERO, add_scaled, clamp
from sim.lag import Lag, follow
from sim.settings.actuators import MagnetorquerSettings
from telemetry.devices import MAGNETORQUERS


class Magnetorquer(Record):
    axis: Vector
    max_dipole_a_m2: float
    coil: Lag
    forced: int
    """Set by a bound board: the dipole is then `forced_dipole_a_m2`."""
    forced_dipole_a_m2: float


class Magnetorquers(Record):
    count: int
    units: Annotated[Array[Magnetorquer], MAGNETORQUERS]
    residual_dipole_a_m2: Vector
    # The whole vehicle's dipole over the present sub-step, as a line about its middle.
    dipole_a_m2: Vector
    dipole_slope: Vector


@kernel
def drive_magnetorquers(torquers: Magnetorquers, demands: Array[float], step_s: float) -> None:
    dipole, slope = torquers.residual_dipole_a_m2, ZERO
    for index in range(torquers.count):
        torquer = torquers.units[index]
        demand = clamp(demands[index], -torquer.max_dipole_a_m2, torquer.max_dipole_a_m2)
        if torquer.forced:
            demand = torquer.coil.value = torquer.forced_dipole_a_m2
        follow(torquer.coil, demand, step_s)
        dipole = add_scaled(dipole, torquer.coil.mean, torquer.axis)
        slope = add_scaled(slope, torquer.coil.slope, torquer.axis)
    torquers.dipole_a_m2, torquers.dipole_slope = dipole, slope


def set_up_magnetorquers(torquers: Magnetorquers, settings: list[MagnetorquerSettings]) -> None:
    torquers.count = len(settings)
    for torquer, each in zip(torquers.units, settings, strict=False):
        torquer.take(each, "axis", "max_dipole_a_m2")
        torquer.coil.time_constant_s = each.lag_s
