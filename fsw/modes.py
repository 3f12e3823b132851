"""The modes, and what each needs of the vehicle."""

from enum import IntEnum
from typing import Literal

import numpy as np

from astro.compiled import kernel
from fsw.vehicle import Vehicle


class Mode(IntEnum):
    """The numbers are stored in logs, so they never change."""

    MANUAL = 0
    DETUMBLE = 1
    MAGNETIC_DAMPING = 2
    INERTIAL = 3
    NADIR = 4


ModeName = Literal["manual", "detumble", "magnetic-damping", "inertial", "nadir"]


def mode_named(name: ModeName) -> Mode:
    return Mode[name.upper().replace("-", "_")]


@kernel
def is_pointing(mode: int) -> bool:
    return mode >= Mode.INERTIAL


def why_unable(vehicle: Vehicle, name: ModeName) -> str | None:
    """Why the vehicle cannot fly this mode, with the remedy; None if it can."""
    mode = mode_named(name)
    if mode in (Mode.DETUMBLE, Mode.MAGNETIC_DAMPING):
        if not vehicle.magnetorquers:
            return f"{name} needs torquers. Add [[magnetorquers]]."
        if vehicle.environment.magnetic_field == "none":
            return f"{name} needs a field to push against. Set environment.magnetic_field."
    if is_pointing(mode):
        axes = np.array([wheel.axis for wheel in vehicle.wheels]).reshape(-1, 3)
        if (rank := np.linalg.matrix_rank(axes, tol=1e-3) if len(axes) else 0) < 3:
            return (
                f"{name} needs torque about three axes, but the wheels span {rank}. "
                "Add [[wheels]], or choose another mode."
            )
    return None
