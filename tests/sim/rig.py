"""The reference craft of the elastic tests, and a rig that puts a chosen torque on its hub."""

import io
import math
from contextlib import nullcontext

import numpy as np

from astro.compiled import Record, Vector, stage
from astro.constants import MU
from astro.quaternions import rotation_vector
from astro.vectors import add_scaled, subtract
from gyrodyne.assembly import new_schedule
from gyrodyne.execution import execute
from gyrodyne.runner import log_header
from gyrodyne.scenario import settings_of
from sim.install import install_plant
from sim.plant import Plant
from telemetry.messages import ActuatorCommand
from telemetry.reader import Log
from telemetry.schedule import Clock, Phase
from tests.support import scenario

A, G = 200, math.sqrt(160)
ORBIT_RATE = math.sqrt(MU / 7e6**3)
IN_ORBIT = {
    "orbit": {"semi_major_axis_km": 7000},
    "environment": {"gravity": "point", "gravity_gradient": True},
}


def craft_x(hub=(40, 40, 30), frequencies=(2, 2, 10), relaxation=0.02, kept=(0, 1, 2), **tables):
    """5 kg at z = 4 and -4 m, which bend along x and y and stretch oppositely. M is 1."""
    shapes = np.eye(3) / math.sqrt(10)
    structure = {
        "relaxation_s": relaxation,
        "node_masses_kg": [5, 5],
        "node_positions_m": [[0, 0, 4], [0, 0, -4]],
        "modes": [
            {"frequency_hz": frequencies[k] / math.tau, "shape": [shapes[k], -shapes[k]]}
            for k in kept
        ],
    }
    body = {"mass_kg": 110, "inertia_kg_m2": np.add(hub, [160, 160, 0])}
    return scenario(**{"environment": {"gravity": "none"}} | tables, body=body, structure=structure)


def librating_craft(hub=(40, 50, 30), frequency=0.02, **keys):
    return craft_x(hub, [frequency] * 3, **{"relaxation": 20} | IN_ORBIT | keys)


def stabilisers(momentum, spring_and_damper):
    unit = {"passive": True, "spin_axis": [0, 0, 1], "momentum_nms": momentum}
    unit |= {"stiffness_nm": spring_and_damper, "damping_nms": spring_and_damper}
    return [{"gimbal_axis": axis, **unit} for axis in ([0, 1, 0], [1, 0, 0]) if momentum]


class Drive(Record):
    steady_nm: Vector
    ripple_nm: Vector
    ripple_rad_s: float
    spring_nm: float
    """About y."""
    brake_nms: float
    """About z."""


@stage
def apply_drive(drive: Drive, plant: Plant, clock: Clock) -> None:
    """Evaluated for the middle of the cycle, so that holding it adds no delay."""
    half_s, rate = 0.5 * clock.period_s, plant.rate_rad_s
    angle = rotation_vector(plant.state.attitude)[1] + half_s * rate[1]
    phase = drive.ripple_rad_s * (clock.time_s + half_s)
    torque = add_scaled(drive.steady_nm, math.cos(phase), drive.ripple_nm)
    feedback = (0.0, drive.spring_nm * angle, drive.brake_nms * rate[2])
    plant.added_torque_nm = subtract(torque, feedback)


def bare_plant(made):
    """The plant on a schedule of its own, with no flight software."""
    settings, command = settings_of(made), ActuatorCommand()
    schedule = new_schedule(settings)
    plant, _ = install_plant(
        schedule, settings, command, epoch=settings.epoch, max_step_s=settings.run.max_step_s
    )
    return schedule, plant, command


def finish(schedule, made):
    memory = io.BytesIO()
    execute(schedule, lambda: nullcontext(memory), log_header(made))
    return Log(memory.getvalue())["truth"]


def driven(made, **drive):
    schedule, plant, _ = bare_plant(made)
    schedule.add(Phase.ACTUATE, apply_drive.bind(Drive(**drive), plant, schedule.clock))
    return finish(schedule, made)


def commanded(made, **demands):
    """Hold one command all through, past any limit that flight software would respect."""
    schedule, _, command = bare_plant(made)
    for name, value in demands.items():
        setattr(command, name, value)
    return finish(schedule, made)


def amplitude(time, values, frequency):
    """Of the harmonic part, beside a cubic trend."""
    scaled = (time - time.mean()) / np.ptp(time)
    basis = np.c_[np.cos(frequency * time), np.sin(frequency * time), np.vander(scaled, 4)]
    return math.hypot(*np.linalg.lstsq(basis, values, rcond=None)[0][:2])
