"""GNSS receivers, which report in Earth-fixed axes."""

from astro.compiled import Record, Vector, kernel
from astro.constants import EARTH_RATE_RAD_S
from astro.quaternions import unrotate
from astro.vectors import add_scaled, cross
from sim.ephemeris import Sky, earth_pole, earth_to_inertial
from sim.sensors.channel import Channel, new_reading, quantise_vector, set_up_channel
from sim.sensors.noise import Stream, draw_vector
from sim.settings.sensors import GnssSettings
from telemetry.schedule import Clock, Schedule


class Receiver(Record):
    channel: Channel
    position_noise_m: float
    velocity_noise_m_s: float
    position_resolution_m: float
    velocity_resolution_m_s: float


@kernel
def sample_receiver(
    receiver: Receiver, clock: Clock, sky: Sky, position: Vector, velocity: Vector
) -> None:
    earth, noise = earth_to_inertial(sky, clock.time_s), receiver.channel.noise
    swept = cross(earth_pole(sky, clock.time_s), position)
    velocity = unrotate(earth, add_scaled(velocity, -EARTH_RATE_RAD_S, swept))
    position = add_scaled(unrotate(earth, position), receiver.position_noise_m, draw_vector(noise))
    velocity = add_scaled(velocity, receiver.velocity_noise_m_s, draw_vector(noise))
    reading = new_reading(receiver.channel, clock)
    reading.vector = quantise_vector(position, receiver.position_resolution_m)
    reading.velocity_m_s = quantise_vector(velocity, receiver.velocity_resolution_m_s)


def set_up_receiver(
    schedule: Schedule, receiver: Receiver, settings: GnssSettings, stream: Stream
) -> None:
    receiver.take(settings, "position_noise_m", "velocity_noise_m_s")
    receiver.take(settings, "position_resolution_m", "velocity_resolution_m_s")
    set_up_channel(schedule, receiver.channel, settings, stream, draws=6)
