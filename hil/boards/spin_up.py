"""Brings a bench rotor to the wheel's starting speed, before the first cycle."""

from astro.errors import RunError
from hil.boards.drives import Mode
from hil.boards.guard import Guard

_SETTLING_S = 0.25
_TOLERANCE = 0.005
"""Of the top speed."""


class SpinUp:
    """A proportional and integral loop on the speed. Other devices need none, and get zero."""

    def __init__(self, guard: Guard, period_s: float) -> None:
        self._guard, self._drive, self._period_s = guard, guard.drive, period_s
        self._settling_s = max(_SETTLING_S, 4 * period_s)
        self._friction_nm = self._elapsed_s = 0.0

    @property
    def _error_rad_s(self) -> float:
        return self._drive.start_speed_rad_s - self._guard.reading.speed_rad_s

    @property
    def has_arrived(self) -> bool:
        drive = self._drive
        return (
            drive.mode != Mode.TORQUE
            or abs(self._error_rad_s) <= _TOLERANCE * drive.max_speed_rad_s
        )

    def demand(self) -> float:
        drive = self._drive
        if drive.mode != Mode.TORQUE:
            return 0.0
        self._elapsed_s += self._period_s * (not self.has_arrived)
        reversal_s = 2 * drive.max_speed_rad_s * drive.inertia_kg_m2 / drive.limit
        if self._elapsed_s > 3 * reversal_s + 40 * self._settling_s:
            raise RunError(
                f"{drive.board.device} reached {self._guard.reading.speed_rad_s:.4g} rad/s on the "
                f"bench, not its starting speed of {drive.start_speed_rad_s:.4g}. Lower that "
                "speed or speed_scale, or raise the board's limits."
            )
        torque = drive.inertia_kg_m2 * self._error_rad_s / self._settling_s
        if abs(torque + self._friction_nm) < drive.limit:
            self._friction_nm += torque * self._period_s / (4 * self._settling_s)
        return torque + self._friction_nm
