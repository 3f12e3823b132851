"""Magnetometers, which also feel the torquers beside them."""

from astro.compiled import Matrix, Record, Vector, kernel
from astro.vectors import ZERO, ZERO_MATRIX, add, add_scaled, apply, as_matrix, scale
from sim.magnetorquers import Magnetorquers
from sim.sensors.channel import Channel, new_reading, quantise_vector, set_up_channel
from sim.sensors.noise import Stream, draw_vector
from sim.settings.sensors import MagnetometerSettings
from telemetry.schedule import Clock, Schedule

NANOTESLA_T = 1e-9


class Magnetometer(Record):
    channel: Channel
    bias_t: Vector
    noise_t: float
    resolution_t: float
    coupling_t_a_m2: Matrix


@kernel
def sample_magnetometer(
    sensor: Magnetometer, clock: Clock, field: Vector, torquers: Magnetorquers
) -> None:
    dipole = ZERO
    for index in range(torquers.count):
        torquer = torquers.units[index]
        dipole = add_scaled(dipole, torquer.coil.value, torquer.axis)
    sensed = add(add(field, sensor.bias_t), apply(sensor.coupling_t_a_m2, dipole))
    sensed = add_scaled(sensed, sensor.noise_t, draw_vector(sensor.channel.noise))
    new_reading(sensor.channel, clock).vector = quantise_vector(sensed, sensor.resolution_t)


def set_up_magnetometer(
    schedule: Schedule, sensor: Magnetometer, settings: MagnetometerSettings, stream: Stream
) -> None:
    sensor.bias_t = scale(NANOTESLA_T, stream.constant(settings.bias_nt))
    sensor.noise_t = NANOTESLA_T * settings.noise_nt
    sensor.resolution_t = NANOTESLA_T * settings.resolution_nt
    coupling = settings.torquer_coupling_nt_a_m2 or ZERO_MATRIX
    sensor.coupling_t_a_m2 = as_matrix(scale(NANOTESLA_T, row) for row in coupling)
    set_up_channel(schedule, sensor.channel, settings, stream, draws=3)
