"""Gains, notches and input shapers for an elastic vehicle."""

import cmath
import math
from collections.abc import Callable
from itertools import product

import numpy as np

from fsw.linear_loop import Gains, Loop, Plant, Pole
from fsw.notches import Notch
from fsw.slews import MAX_SHAPED_MODES

# The loop stays this far below the lowest mode that carries a real share of the inertia.
MODE_SEPARATION = 6.0
REAL_SHARE = 0.02
# It must be stable with this much more gain, and with the modes this far from where they belong.
GAIN_MARGIN = 2.0
STIFFENINGS = (0.9, 1.0, 1.1)
# An undamped mode that the loop barely touches grows or decays at about this rate, in 1/s.
NEGLIGIBLE_GROWTH = 1e-6
BANDWIDTH_STEP = 0.6
BANDWIDTH_TRIALS = 6
AUTOMATIC_NOTCHES = 3
NOTCH_PLACES = (1.0, 0.75, 1.35, 0.5, 2.0)
NOTCH_WIDTHS = (1.0, 3.0)
# Shaping stops when what is left rings this little, against the worst mode unshaped.
QUIET_SHARE = 0.02

Shaper = list[tuple[float, float]]
"""Delays in seconds, each with its weight."""


def lowest_mode_rad_s(loop: Loop) -> float:
    """With the hub clamped, as a stiff loop would have it. Infinite if none matters."""
    couplings = np.array(loop.structure.rotation_couplings)
    shares = np.einsum("ki,ij,kj->k", couplings, np.linalg.inv(loop.inertia), couplings)
    frequencies = math.tau * np.array(loop.structure.frequencies_hz)
    return float(frequencies[shares > REAL_SHARE].min(initial=math.inf))


def stable_design(
    loop: Loop, bandwidth: float, gains_for: Callable[[float], Gains], notches: list[Notch] | None
) -> tuple[float, list[Notch], bool]:
    """The highest bandwidth that is stable with margin, its notches, and whether there is one.

    Notches that are given are kept as they are. If nothing is stable, the least unstable wins.
    """
    plants = [loop.sampled_plant(stiffening) for stiffening in STIFFENINGS]
    bandwidth = min(bandwidth, lowest_mode_rad_s(loop) / MODE_SEPARATION)
    designs = []
    for _ in range(BANDWIDTH_TRIALS):
        gains, chosen = gains_for(bandwidth), notches or []
        gains = gains._replace(rate=GAIN_MARGIN * gains.rate)
        worst = min(loop.least_damped(plant, gains, chosen) for plant in plants)
        while notches is None and len(chosen) < AUTOMATIC_NOTCHES and not _is_stable(worst):
            if (better := _best_notch(loop, plants, gains, chosen, worst)) is None:
                break
            worst, chosen = better
        if _is_stable(worst):
            return bandwidth, chosen, True
        designs.append((worst.decay, bandwidth, chosen))
        bandwidth *= BANDWIDTH_STEP
    return *max(designs)[1:], False


def _is_stable(worst: Pole) -> bool:
    return worst.decay > -NEGLIGIBLE_GROWTH


def _best_notch(
    loop: Loop, plants: list[Plant], gains: Gains, notches: list[Notch], worst: Pole
) -> tuple[Pole, list[Notch]] | None:
    """A notch lags below its centre and leads above, so one beside a mode can even damp it."""
    best, centre = None, worst.frequency_rad_s
    for place, width in product(NOTCH_PLACES, NOTCH_WIDTHS):
        frequency = min(place * centre, 0.95 * math.pi / loop.period_s)
        if frequency < 2 * gains.rate * width:  # It would take the rigid loop's phase margin.
            continue
        tried, poles = [*notches, Notch(frequency, width, 0.0)], []
        for plant in plants:
            poles.append(loop.least_damped(plant, gains, tried))
            if poles[-1].decay <= worst.decay:
                break
        else:
            worst, best = min(poles), tried
        if _is_stable(worst):
            break
    return None if best is None else (worst, best)


def add_mode(shaper: Shaper, decay: float, frequency_rad_s: float, order: int) -> Shaper:
    """Convolve with Singer and Seering's zero-vibration pair: once for ZV, twice for ZVD."""
    half_period_s = math.pi / frequency_rad_s
    echo = math.exp(-decay * half_period_s)
    pair = [(0.0, 1 / (1 + echo)), (half_period_s, echo / (1 + echo))]
    for _ in range(order):
        merged: dict[float, float] = {}
        for delay_s, weight in shaper:
            for extra_s, share in pair:
                merged[delay_s + extra_s] = merged.get(delay_s + extra_s, 0.0) + weight * share
        shaper = sorted(merged.items())
    return shaper


def residual_share(shaper: Shaper, pole: Pole) -> float:
    """The ringing that a shaper leaves at its end, against that of one impulse."""
    exponent, end_s = complex(-pole.decay, pole.frequency_rad_s), shaper[-1][0]
    return abs(sum(weight * cmath.exp(exponent * (end_s - at_s)) for at_s, weight in shaper))


def shaper_for(poles: list[Pole], order: int) -> Shaper:
    """Cancel the closed loop's poles that ring most, one after another."""
    shaper = [(0.0, 1.0)]
    poles = [pole for pole in poles if pole.decay < pole.frequency_rad_s]
    quiet = QUIET_SHARE * max((pole.ringing for pole in poles), default=0.0)
    for _ in range(MAX_SHAPED_MODES if poles else 0):
        ringing, worst = max((pole.ringing * residual_share(shaper, pole), pole) for pole in poles)
        if ringing <= quiet:
            break
        shaper = add_mode(shaper, worst.decay, worst.frequency_rad_s, order)
    return shaper
