"""Where the vehicle should really point: its orders, applied to the true orbit, Sun and Earth."""

from astro.compiled import Quaternion, Vector, kernel, stage
from astro.orbits import orbit_frame
from astro.quaternions import from_rotation_vector, multiply, rotate, unrotate
from fsw.goals import Goal
from fsw.guidance import Guidance
from fsw.modes import Mode, follows_orbit
from fsw.targets import sight_frame, turn_onto
from sim.ephemeris import Sky, earth_to_inertial
from sim.plant import Plant
from sim.truth import Truth
from telemetry.schedule import Clock, Phase, Schedule


@kernel
def _nearest_with(q: Quaternion, axis: Vector, direction: Vector) -> Quaternion:
    """The attitude nearest q that lays one body axis along a direction given in q's axes."""
    return multiply(q, from_rotation_vector(turn_onto(axis, direction)))


@stage
def find_true_target(
    goal: Goal, believed: Guidance, sky: Sky, truth: Truth, clock: Clock, true: Guidance
) -> None:
    mode, position, velocity = believed.mode, truth.position_m, truth.velocity_m_s
    true.mode, true.has_target, true.target_q = mode, mode >= Mode.MAGNETIC_DAMPING, goal.q
    if mode == Mode.SUN:
        true.target_q = _nearest_with(truth.q, goal.sun_axis, truth.sun)
    elif mode == Mode.SPIN:
        direction = unrotate(truth.q, rotate(goal.q, goal.spin_axis))
        true.target_q = _nearest_with(truth.q, goal.spin_axis, direction)
    elif mode == Mode.GROUND_TARGET:
        site = rotate(earth_to_inertial(sky, clock.time_s), goal.site_m)
        true.target_q = multiply(sight_frame(position, velocity, site), goal.q)
    elif follows_orbit(mode):
        true.target_q = multiply(orbit_frame(position, velocity), goal.q)


def install_true_target(
    schedule: Schedule, plant: Plant, truth: Truth, goal: Goal, believed: Guidance
) -> Guidance:
    """The record returned has the mode and the true target, at each time that truth is sampled."""
    true = Guidance(mode=-1)
    records = goal, believed, plant.environment.sky, truth, schedule.clock, true
    schedule.add(Phase.SAMPLE, find_true_target.bind(*records), schedule.log_every)
    return true
