"""What all sensors share: a sample rate, a delay line, a random stream and quantisation."""

import math

import numpy as np

from astro.compiled import Quaternion, Record, Table, Vector, kernel
from sim.sensors.noise import Noise, Stream
from sim.settings.sensors import SampledSettings
from telemetry.schedule import Clock, Schedule, first_cycle_at


class Reading(Record):
    """Each kind of sensor uses the values that it needs."""

    delivery_cycle: int
    valid: int
    time_s: float
    value: float
    vector: Vector
    velocity_m_s: Vector
    q: Quaternion


class Channel(Record):
    cycles_per_sample: float
    latency_cycles: int
    taken: int
    due_cycle: int
    # A ring, from the reading last delivered to the one last taken.
    length: int
    delivered: int
    newest: int
    line: Table[Reading]
    noise: Noise


@kernel
def is_due(channel: Channel, clock: Clock) -> bool:
    return clock.cycle >= channel.due_cycle


@kernel
def _after(channel: Channel, place: int) -> int:
    return place + 1 if place + 1 < channel.length else 0


@kernel
def new_reading(channel: Channel, clock: Clock) -> Reading:
    """The place for this cycle's sample, stamped and valid."""
    channel.taken += 1
    channel.due_cycle = math.ceil(channel.taken * channel.cycles_per_sample * (1.0 - 1e-13))
    channel.newest = _after(channel, channel.newest)
    reading = channel.line[channel.newest]
    reading.delivery_cycle = clock.cycle + channel.latency_cycles
    reading.valid, reading.time_s = 1, clock.time_s
    return reading


@kernel
def latest(channel: Channel, clock: Clock) -> Reading:
    if channel.delivered != channel.newest:
        following = _after(channel, channel.delivered)
        if clock.cycle >= channel.line[following].delivery_cycle:
            channel.delivered = following
    return channel.line[channel.delivered]


@kernel
def quantise(value: float, step: float) -> float:
    return step * float(np.rint(value / step)) if step > 0.0 else value


@kernel
def quantise_vector(a: Vector, step: float) -> Vector:
    return quantise(a[0], step), quantise(a[1], step), quantise(a[2], step)


def set_up_channel(
    schedule: Schedule, channel: Channel, settings: SampledSettings, stream: Stream, draws: int
) -> None:
    """`draws` is how many random numbers a sample takes."""
    control_hz = schedule.clock.control_hz
    channel.cycles_per_sample = max(1.0, control_hz / (settings.sample_hz or control_hz))
    channel.latency_cycles = first_cycle_at(settings.latency_s, control_hz)
    waiting = min(channel.latency_cycles, schedule.clock.last_cycle) / channel.cycles_per_sample
    channel.length = math.ceil(waiting) + 3
    channel.line = Table.of(Reading, channel.length)
    stream.feed(schedule, channel.noise, draws)
