"""A massless elastic tether. Its end is integrated relative to the vehicle, in inertial axes."""

import math

from astro.compiled import Quaternion, Record, Vector, kernel
from astro.orbits import orbit_frame, orbit_frame_rate
from astro.quaternions import rotate
from astro.vectors import Z_AXIS, add, add_scaled, clamp, cross, dot, norm
from sim.settings.tether import TetherSettings

SHORTEST_M = 1.0


class Tether(Record):
    flying: int
    """There is an end mass, on the tether or cut loose, and it is above the ground."""
    attached: int
    length_m: float
    """Unstretched, at the start of the sub-step."""
    stiffness_n: float
    damping_n_s: float
    end_mass_kg: float
    reduced_mass_kg: float
    attachment_m: Vector
    max_reel_m_s: float
    min_length_m: float
    max_length_m: float
    reel_m_s: float
    # As last evaluated.
    distance_m: float
    distance_rate_m_s: float
    tension_n: float


@kernel
def drive_reel(tether: Tether, demand_m_s: float, step_s: float) -> None:
    fastest_in = max(-tether.max_reel_m_s, (tether.min_length_m - tether.length_m) / step_s)
    fastest_out = min(tether.max_reel_m_s, (tether.max_length_m - tether.length_m) / step_s)
    tether.reel_m_s = clamp(demand_m_s, fastest_in, fastest_out)


@kernel
def stretch(tether: Tether, span: Vector, span_rate: Vector, elapsed_s: float) -> float:
    """Set the tension for this span from attachment to end, and return it per metre of span."""
    length, distance = tether.length_m + elapsed_s * tether.reel_m_s, norm(span)
    tether.distance_m, tether.tension_n = distance, 0.0
    tether.distance_rate_m_s = dot(span, span_rate) / distance if distance > 0.0 else 0.0
    if distance <= length:
        return 0.0
    strain_rate = (tether.distance_rate_m_s - tether.reel_m_s * distance / length) / length
    tension = tether.stiffness_n * (distance - length) / length + tether.damping_n_s * strain_rate
    tether.tension_n = max(0.0, tension)
    return tether.tension_n / distance


@kernel
def strain_energy(tether: Tether) -> float:
    extension = max(0.0, tether.distance_m - tether.length_m)
    return 0.5 * tether.stiffness_n * extension**2 / tether.length_m


def set_up_tether(tether: Tether, settings: TetherSettings, vehicle_kg: float) -> None:
    tether.take(settings, "length_m", "stiffness_n", "damping_n_s", "end_mass_kg")
    tether.take(settings, "attachment_m", "max_reel_m_s")
    tether.flying = tether.attached = 1
    tether.reduced_mass_kg = settings.reduced_mass_kg(vehicle_kg)
    tether.min_length_m = settings.min_length_m or min(SHORTEST_M, settings.length_m)
    tether.max_length_m = settings.max_length_m or math.inf


def starting_end(
    settings: TetherSettings,
    vehicle_kg: float,
    mu: float,
    orbit: tuple[Vector, Vector],
    attitude: Quaternion,
) -> tuple[Vector, Vector]:
    """The end's position and velocity relative to the centre of mass, in inertial axes."""
    frame = orbit_frame(*orbit)
    if settings.end_position_m is not None:
        position = rotate(frame, settings.end_position_m)
    else:
        nadir, lever = rotate(frame, Z_AXIS), rotate(attitude, settings.attachment_m)
        length = settings.length_m
        if mu:
            length = settings.hanging_length_m(vehicle_kg, mu, orbit, dot(lever, nadir))
        position = add_scaled(lever, length, nadir)
    carried = cross(orbit_frame_rate(*orbit), position)
    return position, add(carried, rotate(frame, settings.end_velocity_m_s))
