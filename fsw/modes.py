"""The modes, and what each needs."""

from enum import IntEnum
from typing import Literal

from astro.compiled import kernel
from fsw.authority import Authority
from fsw.navigation.estimate import Estimate


class Mode(IntEnum):
    """The numbers are stored in logs, so they never change."""

    MANUAL = 0
    DETUMBLE = 1
    MAGNETIC_DAMPING = 2
    INERTIAL = 3
    NADIR = 4
    SUN = 5
    GROUND_TARGET = 6
    SPIN = 7


ModeName = Literal[
    "manual", "detumble", "magnetic-damping", "inertial", "nadir", "sun", "ground-target", "spin"
]


class Regime(IntEnum):
    """What holds the attitude at the moment. These numbers are logged too."""

    COAST = 0
    ORDERS = 1
    TORQUERS = 2
    ROTORS = 3


def mode_named(name: ModeName) -> Mode:
    return Mode[name.upper().replace("-", "_")]


@kernel
def is_pointing(mode: int) -> bool:
    return mode >= Mode.INERTIAL


@kernel
def follows_orbit(mode: int) -> bool:
    return mode == Mode.NADIR or mode == Mode.MAGNETIC_DAMPING or mode == Mode.GROUND_TARGET


@kernel
def needs_attitude(mode: int) -> bool:
    """These are also the modes that give way to the safe mode."""
    return mode >= Mode.MAGNETIC_DAMPING and mode != Mode.SUN


@kernel
def has_actuators_for(mode: int, authority: Authority) -> bool:
    if mode == Mode.MANUAL:
        return True
    if mode == Mode.SUN:
        return authority.axes >= 2 or authority.torquers > 0
    return authority.axes == 3 if is_pointing(mode) else authority.torquers > 0


@kernel
def has_estimate_for(mode: int, estimate: Estimate) -> bool:
    """For a mode that needs the attitude."""
    if follows_orbit(mode) and not estimate.orbit_valid:
        return False
    return estimate.attitude_valid != 0 and estimate.rate_valid != 0
