"""One motor or coil of a board, in the bench's own units."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from astro.errors import InputError
from hil.boards.settings import BenchSettings, BoardSettings

TRIP_FACTOR = 1.2
"""How far past its limit a speed or current may go before host and board stop the motor."""

# What every protocol's numbers can hold.
_SMALLEST, _LARGEST = 1e-12, 1e5


class Mode(IntEnum):
    """What a demand means. The numbers are those of our own protocol."""

    TORQUE = 1
    SPEED = 2
    CURRENT = 3


class Reading(NamedTuple):
    """`current_a` is NaN if the board does not say. `fault` is why its output is off, if it is."""

    speed_rad_s: float
    angle_rad: float
    current_a: float
    fault: str = ""


@dataclass(frozen=True)
class Drive:
    board: BoardSettings
    mode: Mode
    limit: float
    """On the demand, in both directions: N m, rad/s or A."""
    max_speed_rad_s: float
    demand_scale: float = 1.0
    """The bench's demand per unit of the flight command."""
    response_scale: float = 1.0
    """The bench's speed, angle or current per unit of the flight speed, angle or dipole."""
    inertia_kg_m2: float = math.inf
    """Of a bench rotor that would answer just as the flight wheel does."""
    start_speed_rad_s: float = 0.0

    @property
    def trip_speed_rad_s(self) -> float:
        return TRIP_FACTOR * self.max_speed_rad_s


def drive_of(board: BoardSettings, settings: BenchSettings) -> Drive:
    drive = _scaled(board, settings)
    sizes = {"limit": drive.limit, "top speed": drive.max_speed_rad_s}
    if drive.mode == Mode.TORQUE:
        sizes["rotor inertia"] = drive.inertia_kg_m2
        sizes["current"] = drive.limit / (board.torque_constant_nm_a or drive.limit or 1.0)
    for name, size in sizes.items():
        if not _SMALLEST <= size <= _LARGEST:
            raise InputError(
                f"{board.device}: on the bench its {name} would be {size:.3g} in SI units, which "
                "no board can take. Check the scale factors and constants in its [[boards]] table."
            )
    return drive


def _scaled(board: BoardSettings, settings: BenchSettings) -> Drive:
    speed_scale, torque_scale = board.speed_scale or 1.0, board.torque_scale or 1.0
    bench_speed = board.max_speed_rad_s or math.inf
    if board.kind == "wheels":
        wheel = settings.wheels[board.index]
        return Drive(
            board,
            Mode.TORQUE,
            limit=min(wheel.max_torque_nm * torque_scale, board.max_torque_nm or math.inf),
            max_speed_rad_s=min(wheel.max_speed_rad_s * speed_scale, bench_speed),
            demand_scale=torque_scale,
            response_scale=speed_scale,
            inertia_kg_m2=wheel.inertia_kg_m2 * torque_scale / speed_scale,
            start_speed_rad_s=wheel.speed_rad_s * speed_scale,
        )
    if board.kind == "gyrodynes":
        flight_rate = settings.gyrodynes[board.index].max_rate_rad_s or 0.0
        rate = min(flight_rate * speed_scale, bench_speed)
        # A gimbal's loop overshoots, and its slow speed is coarsely measured.
        return Drive(board, Mode.SPEED, rate, 2 * rate + 2.0, speed_scale, speed_scale)
    scale = 1 / (board.coil_area_m2 or 1.0)
    current = settings.magnetorquers[board.index].max_dipole_a_m2 * scale
    limit = min(current, board.max_current_a or math.inf)
    return Drive(board, Mode.CURRENT, limit, 1.0, scale, scale)
