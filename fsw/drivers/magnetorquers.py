"""The torquer driver. It rests the coils now and then, so that the magnetometer can be read."""

from typing import Annotated

from astro.compiled import Array, Record, stage
from astro.vectors import ZERO, add, add_scaled, cross, is_finite
from fsw.authority import Authority
from fsw.demand import Demand
from fsw.drivers.allocation import Allocator, allocate, plan_shares
from fsw.drivers.command import within_limit
from fsw.guidance import Guidance
from fsw.modes import Regime
from fsw.navigation.estimate import Estimate, Health
from telemetry.devices import MAGNETORQUERS
from telemetry.messages import ActuatorCommand


class TorquerDriver(Record):
    health_changes: int
    has_field: int
    quiet_cycles: int
    duty_cycles: int
    """The coils rest for the first `quiet_cycles` in each of these."""
    allocator: Allocator
    ordered_a_m2: Annotated[Array[float], MAGNETORQUERS]


@stage
def survey_torquers(driver: TorquerDriver, health: Health, authority: Authority) -> None:
    if driver.health_changes == health.changes:
        return
    driver.health_changes, authority.torquers = health.changes, 0
    for index in range(driver.allocator.count):
        usable = not health.magnetorquer_failed[index]
        driver.allocator.channels[index].usable = usable
        authority.torquers += usable * driver.has_field
    plan_shares(driver.allocator)


@stage
def drive_torquers(
    driver: TorquerDriver,
    estimate: Estimate,
    guidance: Guidance,
    demand: Demand,
    command: ActuatorCommand,
) -> None:
    allocator, dipoles, total = driver.allocator, command.magnetorquer_dipole_a_m2, ZERO
    resting = driver.quiet_cycles > 0 and command.cycle % driver.duty_cycles < driver.quiet_cycles
    is_off = resting or guidance.regime == Regime.COAST
    allocate(allocator, ZERO if is_off else demand.dipole_a_m2, dipoles)
    for index in range(allocator.count):
        channel = allocator.channels[index]
        dipole = driver.ordered_a_m2[index] if guidance.regime == Regime.ORDERS else dipoles[index]
        dipoles[index] = within_limit(dipole, channel.limit) if channel.usable else 0.0
        total = add_scaled(total, dipoles[index], channel.axis)
    torque = cross(total, estimate.field_t)
    if guidance.regime == Regime.ROTORS and estimate.field_valid and is_finite(torque):
        demand.given_torque_nm = add(demand.given_torque_nm, torque)
