"""The plant's record: every parameter and every state."""

from typing import Annotated

from astro.compiled import Array, Matrix, Quaternion, Record, Vector
from sim.environment import Environment
from sim.ephemeris import OrbitTable
from sim.gyrodynes import Gyrodynes
from sim.imbalance import Imbalance
from sim.magnetorquers import Magnetorquers
from sim.structure.elastic import Structure
from sim.surface import Surface
from sim.tether import Tether
from sim.wheels import Wheels
from telemetry.devices import GYRODYNES, MODES, WHEELS
from telemetry.events import EventQueue
from telemetry.messages import ActuatorCommand


class State(Record):
    """What is integrated. The same layout holds its derivative."""

    position_m: Vector
    velocity_m_s: Vector
    attitude: Quaternion
    momentum_nms: Vector
    """Of the whole vehicle about its centre of mass, in body axes."""
    rotor_momentum_nms: Annotated[Array[float], WHEELS]
    gyrodyne_angle_rad: Annotated[Array[float], GYRODYNES]
    end_position_m: Vector
    end_velocity_m_s: Vector
    """Of the tether's end, relative to the centre of mass, in inertial axes."""
    mode_m: Annotated[Array[float], MODES]
    mode_momentum: Annotated[Array[float], MODES]


class Body(Record):
    mass_kg: float
    inertia_kg_m2: Matrix
    """Rotors locked."""
    free_inertia_kg_m2: Matrix
    """Rotors free to spin."""
    inverse_free_inertia: Matrix


class Pace(Record):
    """What bounds the sub-step."""

    least_steps_per_s: float
    nutation_per_nms: float
    inverse_least_inertia: float
    # The hub's are what is left when the modes give way.
    hub_nutation_per_nms: float
    inverse_least_hub_inertia: float
    gimbal_decay_rad_s: float
    tether_mobility: float
    """The most that one newton can accelerate the tether's two ends apart."""


class Plant(Record):
    state: State
    rate_rad_s: Vector
    """The body rate that follows from `state`."""
    trial: State
    slope: State
    end: State
    body: Body
    pace: Pace
    wheels: Wheels
    magnetorquers: Magnetorquers
    gyrodynes: Gyrodynes
    structure: Structure
    tether: Tether
    imbalance: Imbalance
    surface: Surface
    environment: Environment
    follows_table: int
    orbit_table: OrbitTable
    command: ActuatorCommand
    """As it reaches the actuators. Steps of the ACTUATE phase may alter it."""
    added_force_n: Vector
    added_torque_nm: Vector
    """In body axes. Steps of the ACTUATE phase add to these; they act for that cycle alone."""
    events: EventQueue
