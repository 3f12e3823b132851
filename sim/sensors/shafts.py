"""Wheel tachometers and gimbal encoders."""

from astro.compiled import Record, kernel
from sim.sensors.channel import Channel, is_due, latest, new_reading, quantise, set_up_channel
from sim.sensors.noise import Stream, draw
from sim.settings.sensors import EncoderSettings, TachometerSettings
from telemetry.schedule import Clock, Schedule


class Shaft(Record):
    channel: Channel
    noise: float
    resolution: float


@kernel
def read_shaft(shaft: Shaft, clock: Clock, value: float) -> float:
    channel = shaft.channel
    if is_due(channel, clock):
        sensed = quantise(value + shaft.noise * draw(channel.noise), shaft.resolution)
        if channel.taken == 0:
            # These readings have no flag, so the first also stands in while it is on its way.
            latest(channel, clock).value = sensed
        new_reading(channel, clock).value = sensed
    return latest(channel, clock).value


def set_up_shaft(
    schedule: Schedule, shaft: Shaft, settings: TachometerSettings | EncoderSettings, stream: Stream
) -> None:
    if isinstance(settings, TachometerSettings):
        shaft.noise, shaft.resolution = settings.noise_rad_s, settings.resolution_rad_s
    else:
        shaft.noise, shaft.resolution = settings.noise_rad, settings.resolution_rad
    set_up_channel(schedule, shaft.channel, settings, stream, draws=1)
