"""One perfect sensor of each kind. Its GNSS receiver reports in the GCRF."""

from astro.compiled import stage
from astro.quaternions import unrotate
from astro.vectors import ZERO
from sim.environment import magnetic_field, sunlight
from sim.plant import Plant
from telemetry.messages import SensorFrame
from telemetry.schedule import Clock


@stage
def read_ideal_sensors(plant: Plant, clock: Clock, frame: SensorFrame) -> None:
    state, environment, time_s = plant.state, plant.environment, clock.time_s
    frame.time_s, frame.cycle, frame.valid = time_s, clock.cycle, 1
    frame.gyro_time_s[0] = frame.magnetometer_time_s[0] = frame.sun_sensor_time_s[0] = time_s
    frame.star_tracker_time_s[0] = frame.gnss_time_s[0] = time_s
    frame.gyro_valid[0] = frame.magnetometer_valid[0] = 1
    frame.star_tracker_valid[0] = frame.gnss_valid[0] = 1
    frame.gyro_rate_rad_s[0] = plant.rate_rad_s
    frame.star_tracker_q[0] = state.attitude
    frame.gnss_position_m[0], frame.gnss_velocity_m_s[0] = state.position_m, state.velocity_m_s
    field = magnetic_field(environment, state.position_m, 1.0)
    frame.magnetometer_field_t[0] = unrotate(state.attitude, field)
    to_sun, _, share = sunlight(environment, time_s, state.position_m)
    frame.sun_sensor_valid[0] = share > 0.0
    frame.sun_sensor_direction[0] = unrotate(state.attitude, to_sun) if share > 0.0 else ZERO
    for index in range(plant.wheels.count):
        frame.wheel_speed_rad_s[index] = plant.wheels.units[index].speed_rad_s
    for index in range(plant.gyrodynes.count):
        frame.gyrodyne_angle_rad[index] = state.gyrodyne_angle_rad[index]
    for index in range(plant.magnetorquers.count):
        frame.magnetorquer_dipole_a_m2[index] = plant.magnetorquers.units[index].coil.value
