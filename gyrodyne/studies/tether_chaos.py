"""Follows the forced pitch equation: its Poincare section and its Lyapunov exponents."""

import math
from dataclasses import dataclass

import numpy as np

from astro.compiled import Record, Table, kernel, stage
from astro.epochs import Floats
from gyrodyne.studies.tether_pitch import Pendulum

STEPS = 120_000
STEP_ANGLE_RAD = 0.2
LEAST_STEPS_PER_PERIOD = 16
# Forcing this much quicker than the pitch leaves a layer of the order exp(-25), and is averaged.
AVERAGING_RATIO = 25.0
# Neighbours of a regular motion part linearly, which over the measured span is e^2.3 times.
CHAOTIC_GROWTH = 20.0
SETTLING_SHARE = 0.1
# Yoshida's weights, which make three leapfrog steps one symplectic step of fourth order.
OUTER_WEIGHT = 1 / (2 - 2 ** (1 / 3))
INNER_WEIGHT = 1 - 2 * OUTER_WEIGHT


class Point(Record):
    pitch: float
    rate: float
    growth: float
    """The logarithm of the factor by which a neighbour has drawn away."""
    farthest: float
    """The largest pitch so far, in either direction."""


class Motion(Record):
    """Time is in units of the pendulum's pace."""

    a: float
    c: float
    eps: float
    phase: float
    phase_step: float
    step: float
    steps_per_period: int
    periods: int
    pitch: float
    rate: float
    pitch_offset: float
    rate_offset: float
    section: Table[Point]


@kernel
def _leapfrog(motion: Motion, weight: float, middle_phase: float) -> None:
    step = weight * motion.step
    pitch = motion.pitch + 0.5 * step * motion.rate
    offset = motion.pitch_offset + 0.5 * step * motion.rate_offset
    sine, cosine = math.sin(pitch), math.cos(pitch)
    pull = motion.a + motion.eps * math.sin(middle_phase)
    motion.rate -= step * sine * (pull + motion.c * cosine)
    motion.rate_offset -= step * offset * (pull * cosine + motion.c * (cosine**2 - sine**2))
    motion.pitch = pitch + 0.5 * step * motion.rate
    motion.pitch_offset = offset + 0.5 * step * motion.rate_offset


@stage
def follow_pitch(motion: Motion) -> None:
    growth = farthest = 0.0
    for period in range(motion.periods + 1):
        point = motion.section[period]
        point.pitch, point.rate = motion.pitch, motion.rate
        point.growth, point.farthest = growth, farthest
        for index in range(motion.steps_per_period):
            middle = motion.phase + (index + 0.5) * motion.phase_step
            aside = 0.5 * (1.0 - OUTER_WEIGHT) * motion.phase_step
            _leapfrog(motion, OUTER_WEIGHT, middle - aside)
            _leapfrog(motion, INNER_WEIGHT, middle)
            _leapfrog(motion, OUTER_WEIGHT, middle + aside)
            farthest = max(farthest, abs(motion.pitch))
            if index % 64 == 0:
                size = math.hypot(motion.pitch_offset, motion.rate_offset)
                motion.pitch_offset /= size
                motion.rate_offset /= size
                growth += math.log(size)


@dataclass(frozen=True)
class Forcing:
    """eps sin(frequency t + phase)"""

    eps: float
    frequency: float
    phase: float = 0.0


@dataclass(frozen=True)
class Trajectory:
    """Sampled once in each period of the forcing."""

    time_s: Floats
    pitch_rad: Floats
    rate_rad_s: Floats
    growth: Floats
    farthest_rad: float

    @property
    def _settled(self) -> int:
        return int(SETTLING_SHARE * (len(self.time_s) - 1))

    @property
    def _late_growth(self) -> float:
        """Peak to peak, since the distance to a neighbour also swells and shrinks in each swing."""
        return float(self.growth.max() - self.growth[: self._settled + 1].max())

    @property
    def exponent_per_s(self) -> float:
        return self._late_growth / float(self.time_s[-1] - self.time_s[self._settled])

    @property
    def threshold_per_s(self) -> float:
        """The least exponent that a run of this length tells from zero."""
        return CHAOTIC_GROWTH / float(self.time_s[-1] - self.time_s[self._settled])

    @property
    def chaotic(self) -> bool:
        return self._late_growth > CHAOTIC_GROWTH


def follow(
    pendulum: Pendulum, forcing: Forcing, pitch: float, rate: float, steps: int = STEPS
) -> Trajectory:
    pace = max(pendulum.pace, abs(rate) / 3) or forcing.frequency
    a, c, eps = pendulum.a / pace**2, pendulum.c / pace**2, forcing.eps / pace**2
    ratio = forcing.frequency / pace
    period = math.tau / ratio
    if ratio > AVERAGING_RATIO:
        c, eps = c + eps**2 / (2 * ratio**2), 0.0  # Kapitza's mean restoring torque
        period *= math.ceil(ratio / 2)
    per_period = max(LEAST_STEPS_PER_PERIOD, math.ceil(period / STEP_ANGLE_RAD))
    motion = Motion(a=a, c=c, eps=eps, phase=forcing.phase, pitch=pitch, rate=rate / pace)
    motion.step, motion.phase_step = period / per_period, math.tau / per_period
    motion.steps_per_period, motion.periods = min(per_period, steps), max(1, steps // per_period)
    motion.pitch_offset, motion.rate_offset = 0.6, 0.8
    motion.section = Table.of(Point, motion.periods + 1)
    follow_pitch(motion)
    pitches, rates, growth, farthest = motion.section.words.T
    time_s = np.arange(len(pitches)) * motion.steps_per_period * motion.step / pace
    return Trajectory(time_s, pitches, rates * pace, growth, float(farthest[-1]))


def layer_starts(pendulum: Pendulum, forcing: Forcing) -> list[tuple[float, float]]:
    """States beside each saddle, inside its chaotic layer if the layer is thick enough to find."""
    starts = []
    for separatrix in pendulum.separatrices:
        layer = forcing.eps * float(separatrix.melnikov(forcing.frequency))
        # An oblique saddle is itself shaken by the forcing.
        shake = forcing.eps * math.sin(separatrix.saddle)
        shake /= forcing.frequency**2 + separatrix.rate**2
        if forcing.frequency > AVERAGING_RATIO * pendulum.pace:
            shake = 0.0
        pitch = separatrix.saddle + shake * math.sin(forcing.phase)
        rate = shake * forcing.frequency * math.cos(forcing.phase)
        toward = math.copysign(1.0, separatrix.centre - separatrix.saddle)
        for share in (0.003, 0.03):
            energy = max(share * min(layer, separatrix.depth), 1e-4 * share * separatrix.depth)
            starts.append((pitch, rate + toward * math.sqrt(2 * energy)))
    return starts


def survey_starts(pendulum: Pendulum) -> list[tuple[float, float]]:
    """States that fill the wells and the tumbling motions on both sides."""
    starts = []
    for centre in pendulum.centres:
        depth = min(each.energy for each in pendulum.separatrices) - pendulum.potential(centre)
        shares = np.linspace(0.12, 0.92, 8 // len(pendulum.centres))
        starts += [(centre, float(share * np.sqrt(2 * abs(depth)))) for share in shares]
    outer = pendulum.separatrices[-1]
    escape = math.sqrt(2 * outer.depth)
    return starts + [
        (outer.centre, side * share * escape) for share in (1.06, 1.2, 1.4) for side in (1, -1)
    ]
