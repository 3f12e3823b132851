"""Gravity, the magnetic field, air and sunlight at the vehicle."""

from datetime import datetime

from astro.atmosphere import air_density, height_above_ellipsoid
from astro.compiled import Record, Vector, kernel
from astro.constants import (
    ASTRONOMICAL_UNIT_M,
    EARTH_RADIUS_M,
    LIGHT_SPEED_M_S,
    MU,
    SOLAR_FLUX_W_M2,
)
from astro.epochs import decimal_year
from astro.geomagnetism import LAST_YEAR, FieldModel, direct_dipole_field, harmonic_field, load_igrf
from astro.orbits import oblateness_acceleration, tidal_strength
from astro.quaternions import rotate, unrotate
from astro.sun import sunlit_fraction
from astro.vectors import ZERO, add, add_scaled, blend, norm, scale, subtract
from sim.ephemeris import (
    SKY_STEP_S,
    Sky,
    earth_pole,
    earth_to_inertial,
    install_sky,
    sun_position,
    use_earth_fixed_frame,
)
from sim.settings.environment import EnvironmentSettings
from telemetry.events import Event
from telemetry.schedule import Schedule, first_cycle_at


class Environment(Record):
    mu: float
    ground_radius_m: float
    has_j2: int
    has_gravity_gradient: int
    has_field: int
    has_drag: int
    has_light_pressure: int
    fixed_air_density: float
    """Negative for the exponential atmosphere."""
    igrf: FieldModel
    sky: Sky
    # Held over a sub-step, at their values in its middle.
    pole: Vector
    air_density: float
    to_sun: Vector
    light_pressure_pa: float
    # IGRF is costly, so it is evaluated once a sub-step and interpolated.
    field_start_t: Vector
    field_end_t: Vector


@kernel
def gravity(environment: Environment, position: Vector) -> Vector:
    acceleration = scale(-tidal_strength(environment.mu, position), position)
    if environment.has_j2:
        return add(acceleration, oblateness_acceleration(position, environment.pole))
    return acceleration


@kernel
def igrf_field(environment: Environment, time_s: float, position: Vector) -> Vector:
    earth = earth_to_inertial(environment.sky, time_s)
    return rotate(earth, harmonic_field(environment.igrf, unrotate(earth, position)))


@kernel
def magnetic_field(environment: Environment, position: Vector, fraction: float) -> Vector:
    """In inertial axes, a fraction of the way through the sub-step. Between cycles that is 1."""
    if environment.igrf.degree:
        return blend(environment.field_start_t, environment.field_end_t, fraction)
    return direct_dipole_field(position) if environment.has_field else ZERO


@kernel
def sunlight(
    environment: Environment, time_s: float, position: Vector
) -> tuple[Vector, float, float]:
    """The Sun's direction in inertial axes, its distance, and the share of it in view."""
    offset = subtract(sun_position(environment.sky, time_s), position)
    distance = norm(offset)
    direction = scale(1.0 / distance, offset)
    return direction, distance, sunlit_fraction(position, direction, distance)


@kernel
def look_ahead(
    environment: Environment, time_s: float, step_s: float, position: Vector, velocity: Vector
) -> None:
    """Set what is held or interpolated over the coming sub-step."""
    middle_s, middle = time_s + 0.5 * step_s, add_scaled(position, 0.5 * step_s, velocity)
    if environment.has_j2 or environment.has_drag:
        environment.pole = earth_pole(environment.sky, middle_s)
    if environment.has_drag:
        environment.air_density = environment.fixed_air_density
        if environment.fixed_air_density < 0.0:
            environment.air_density = air_density(height_above_ellipsoid(middle, environment.pole))
    if environment.has_light_pressure:
        environment.to_sun, distance, share = sunlight(environment, middle_s, middle)
        flux = share * SOLAR_FLUX_W_M2 * (ASTRONOMICAL_UNIT_M / distance) ** 2
        environment.light_pressure_pa = flux / LIGHT_SPEED_M_S
    if environment.igrf.degree:
        mean_velocity = add_scaled(velocity, 0.5 * step_s, gravity(environment, position))
        end = add_scaled(position, step_s, mean_velocity)
        environment.field_start_t = environment.field_end_t
        environment.field_end_t = igrf_field(environment, time_s + step_s, end)


def install_environment(
    schedule: Schedule,
    environment: Environment,
    settings: EnvironmentSettings,
    epoch: datetime,
    position: Vector,
) -> None:
    has_gravity = settings.gravity != "none"
    environment.mu = MU if has_gravity else 0.0
    environment.ground_radius_m = EARTH_RADIUS_M if has_gravity else 0.0
    environment.has_j2 = settings.gravity == "j2"
    environment.has_gravity_gradient = has_gravity and settings.gravity_gradient
    environment.has_field = settings.magnetic_field != "none"
    environment.has_drag, environment.has_light_pressure = settings.drag, settings.light_pressure
    density = settings.air_density_kg_m3
    environment.fixed_air_density = -1.0 if density is None else density
    install_sky(schedule, environment.sky, epoch)
    if settings.harmonic_degree:
        use_earth_fixed_frame(schedule, environment.sky, epoch)
        _install_igrf(schedule, environment.igrf, settings.harmonic_degree, epoch)
        environment.field_end_t = igrf_field(environment, 0.0, position)


def _install_igrf(schedule: Schedule, model: FieldModel, degree: int, epoch: datetime) -> None:
    clock = schedule.clock

    def follow_drift(cycle: int) -> int:
        time_s = cycle / clock.control_hz
        load_igrf(model, decimal_year(epoch, time_s + SKY_STEP_S / 2), degree)
        return first_cycle_at(time_s + SKY_STEP_S, clock.control_hz)

    follow_drift(0)
    schedule.chores.append(follow_drift)
    if decimal_year(epoch, clock.last_cycle * clock.period_s) > LAST_YEAR:
        text = f"IGRF-14 ends in {LAST_YEAR}; its drift is extrapolated beyond."
        schedule.report(Event(0.0, "plant", "field-extrapolated", text, "warning"))
