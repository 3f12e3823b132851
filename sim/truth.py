"""The `truth` topic: what really happened, which the flight software never sees."""

from typing import Annotated

from astro.compiled import Array, Quaternion, Record, Vector, stage
from astro.quaternions import rotate, unrotate
from astro.vectors import apply, dot
from sim.environment import magnetic_field, sunlight
from sim.plant import Plant
from telemetry.devices import GYRODYNES, MAGNETORQUERS, MODES, WHEELS
from telemetry.schedule import Clock


class Truth(Record):
    position_m: Vector
    velocity_m_s: Vector
    q: Quaternion
    rate_rad_s: Vector
    wheel_speed_rad_s: Annotated[Array[float], WHEELS]
    wheel_torque_nm: Annotated[Array[float], WHEELS]
    """The motor's, just before this time."""
    magnetorquer_dipole_a_m2: Annotated[Array[float], MAGNETORQUERS]
    gyrodyne_angle_rad: Annotated[Array[float], GYRODYNES]
    gyrodyne_rate_rad_s: Annotated[Array[float], GYRODYNES]
    gyrodyne_momentum_nms: Vector
    """The whole cluster's, in body axes."""
    mode_m: Annotated[Array[float], MODES]
    mode_rate_m_s: Annotated[Array[float], MODES]
    mode_energy_j: float
    """Of vibration: the strain, and the motion that freezing the structure would stop."""
    tether_tension_n: float
    tether_length_m: float
    """Unstretched."""
    tether_end_position_m: Vector
    tether_end_velocity_m_s: Vector
    """From the centre of mass, as seen in the orbit frame."""
    tether_attached: int
    field_t: Vector
    """In body axes."""
    sun: Vector
    """Unit vector in body axes."""
    sunlit_fraction: float
    momentum_nms: Vector
    """In inertial axes, about the centre of mass of all that is attached."""
    energy_j: float
    """Of the motion about that centre and of every spring, without the gyrodynes' own spin."""


@stage
def sample_truth(plant: Plant, clock: Clock, truth: Truth) -> None:
    state, rate = plant.state, plant.rate_rad_s
    truth.position_m, truth.velocity_m_s = state.position_m, state.velocity_m_s
    truth.q, truth.rate_rad_s = state.attitude, rate
    truth.field_t = unrotate(
        state.attitude, magnetic_field(plant.environment, state.position_m, 1.0)
    )
    to_sun, _, truth.sunlit_fraction = sunlight(plant.environment, clock.time_s, state.position_m)
    truth.sun = unrotate(state.attitude, to_sun)
    truth.momentum_nms = rotate(state.attitude, state.momentum_nms)
    truth.energy_j = 0.5 * dot(rate, apply(plant.body.free_inertia_kg_m2, rate))
    for index in range(plant.wheels.count):
        wheel = plant.wheels.units[index]
        truth.wheel_speed_rad_s[index] = wheel.speed_rad_s
        truth.wheel_torque_nm[index] = wheel.motor_torque_nm
        truth.energy_j += 0.5 * state.rotor_momentum_nms[index] ** 2 * wheel.inverse_inertia
    for index in range(plant.magnetorquers.count):
        truth.magnetorquer_dipole_a_m2[index] = plant.magnetorquers.units[index].coil.value
