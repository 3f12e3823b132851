"""Random streams: one a device, so that fitting another device changes no other's noise."""

import zlib

import numpy as np

from astro.compiled import Record, Table, Vector, kernel
from astro.vectors import as_vector
from telemetry.schedule import Schedule

CYCLES_PER_REFILL = 2048
# The same numbers in smaller helpings, so that a refill never overruns a real-time cycle.
PACED_CYCLES_PER_REFILL = 64


class Noise(Record):
    """Standard normal numbers, drawn ahead by NumPy between cycles."""

    used: int
    numbers: Table[float]


@kernel
def draw(noise: Noise) -> float:
    noise.used += 1
    return noise.numbers[noise.used - 1]


@kernel
def draw_vector(noise: Noise) -> Vector:
    return draw(noise), draw(noise), draw(noise)


class Stream:
    def __init__(self, seed: int, device: str, index: int) -> None:
        key = (zlib.crc32(device.encode()), index)
        self._generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))

    def constant(self, spread: float | Vector) -> Vector:
        """It draws even for given values, so that they leave the later numbers as they were."""
        drawn = self._generator.standard_normal(3)
        return spread if isinstance(spread, tuple) else as_vector(spread * drawn)

    def feed(self, schedule: Schedule, noise: Noise, most_per_cycle: int) -> None:
        helping = PACED_CYCLES_PER_REFILL if schedule.paced else CYCLES_PER_REFILL
        cycles = min(helping, schedule.clock.last_cycle + 1)
        noise.numbers = Table.of(float, cycles * most_per_cycle)
        numbers = noise.numbers.words.reshape(-1)
        noise.used = len(numbers)

        def refill(cycle: int) -> int:
            left = len(numbers) - noise.used
            numbers[:left] = numbers[noise.used :]
            self._generator.standard_normal(out=numbers[left:])
            noise.used = 0
            return cycle + cycles

        schedule.chores.append(refill)
