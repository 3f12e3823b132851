"""The damped oscillator that both a mode and a stretching tether reduce to."""

import math


def time_constant_s(frequency_rad_s: float, damping_ratio: float) -> float:
    """Of its slower root. Past critical damping it creeps, and more damping makes it slower."""
    if damping_ratio <= 0:
        return math.inf
    if damping_ratio <= 1:
        return 1 / (damping_ratio * frequency_rad_s)
    return (damping_ratio + math.sqrt(damping_ratio**2 - 1)) / frequency_rad_s
