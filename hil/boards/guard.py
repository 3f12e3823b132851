"""The host's limits on what a drive is sent, and its judgement of what comes back."""

import math

from hil.boards.drives import TRIP_FACTOR, Drive, Mode, Reading

STRIKES = 3
"""Bad readings in a row that end a run. Fewer are dropped, as a line with no checksum needs."""

_TAPER_S = 0.2
_JUMP_FACTOR = 20.0
_NOISE_SHARE = 0.05
_DRIFT_SHARE = 0.1
_STICKING_SHARE = 0.25
"""Of the torque limit: the most that dry friction is taken to hold."""
_LONGEST_LAG_S = 0.25
_FOLLOWING_S = 2.0


class Implausible(Exception):
    """The feedback cannot be believed. The message has the cause and the remedy."""


class Guard:
    def __init__(self, drive: Drive, period_s: float, knows_inertia: bool = True) -> None:
        self.drive, self._knows_inertia = drive, knows_inertia
        self._taper_s = max(_TAPER_S, 4 * period_s)
        self.demand = 0.0
        self.reading = Reading(0.0, 0.0, 0.0)
        """The latest that was believed."""
        self.time_s: float | None = None
        self._strikes = 0
        self._unasked_rad_s = self._unanswered_rad_s = self._following_error = 0.0

    def limit(self, demand: float) -> float:
        """Clamp a demand, and fade out a torque that would carry a wheel past its top speed."""
        drive, most = self.drive, self.drive.limit
        if drive.mode == Mode.TORQUE:
            onward = math.copysign(1.0, demand) * self.reading.speed_rad_s
            headroom = max(0.0, drive.max_speed_rad_s - onward)
            most = min(most, drive.inertia_kg_m2 * headroom / self._taper_s)
        return max(-most, min(most, demand))

    def believe(self, reading: Reading, time_s: float) -> bool:
        """Judge the answer to `demand`. False drops one reading; Implausible ends the run."""
        elapsed_s = None if self.time_s is None else max(time_s - self.time_s, 1e-6)
        if doubt := self._doubt(reading, elapsed_s):
            self._strikes += 1
            if self._strikes >= STRIKES:
                raise Implausible(doubt)
            return False
        if elapsed_s is not None and self.drive.mode == Mode.TORQUE:
            self._check_wheel(reading, elapsed_s)
        elif elapsed_s is not None:
            self._check_following(reading, elapsed_s)
        self.reading, self.time_s, self._strikes = reading, time_s, 0
        return True

    def _doubt(self, reading: Reading, elapsed_s: float | None) -> str:
        drive, speed, last = self.drive, reading.speed_rad_s, self.reading
        if drive.mode == Mode.CURRENT:
            if abs(reading.current_a) <= TRIP_FACTOR * drive.limit:
                return ""
            return (
                f"it reports {reading.current_a:.4g} A against a limit of {drive.limit:.4g}. "
                "Check the coil and its current sensor."
            )
        if not math.isfinite(speed + reading.angle_rad):
            return "its speed or angle is not a number. Check the encoder."
        if abs(speed) > drive.trip_speed_rad_s:
            return (
                f"it reports {speed:.4g} rad/s against a limit of {drive.max_speed_rad_s:.4g}. "
                "Check the encoder and speed_scale."
            )
        if elapsed_s is None:
            return ""
        if drive.mode == Mode.SPEED:
            turn = reading.angle_rad - last.angle_rad
            if abs(turn) > drive.trip_speed_rad_s * (elapsed_s + _LONGEST_LAG_S):
                return f"its angle jumped by {turn:.4g} rad. Check the encoder."
        elif self._knows_inertia:
            reach = _JUMP_FACTOR * drive.limit / drive.inertia_kg_m2 * elapsed_s
            if abs(speed - last.speed_rad_s) > reach + _NOISE_SHARE * drive.max_speed_rad_s:
                return (
                    f"its speed jumped from {last.speed_rad_s:.4g} to {speed:.4g} rad/s. Check "
                    "the encoder, and find torque_scale with `gyrodyne board step`."
                )
        return ""

    def _check_wheel(self, reading: Reading, elapsed_s: float) -> None:
        drive, speed, last = self.drive, reading.speed_rad_s, self.reading
        allowed = _DRIFT_SHARE * drive.max_speed_rad_s
        allowed += _LONGEST_LAG_S * drive.limit / drive.inertia_kg_m2
        # Friction can only slow a rotor, so any speed gained against the torque is false.
        gained = self._unasked_rad_s + abs(speed) - abs(last.speed_rad_s)
        self._unasked_rad_s = 0.0 if self.demand * speed > 0 else max(0.0, gained)
        if self._unasked_rad_s > allowed:
            raise Implausible(
                f"it sped up to {speed:.4g} rad/s with no torque asked in that direction. "
                "If the encoder counts backwards, swap its two signals."
            )
        frozen = speed == last.speed_rad_s and reading.angle_rad == last.angle_rad
        claims_motion = abs(speed) > _NOISE_SHARE * drive.max_speed_rad_s
        if not frozen:
            self._unanswered_rad_s = 0.0
        elif claims_motion or abs(self.demand) > _STICKING_SHARE * drive.limit:
            self._unanswered_rad_s += abs(self.demand) / drive.inertia_kg_m2 * elapsed_s
        if self._unanswered_rad_s > allowed:
            raise Implausible(
                "its reading stays the same under torque. Check the motor's power, that the "
                "rotor is free, and the encoder's cable."
            )

    def _check_following(self, reading: Reading, elapsed_s: float) -> None:
        if self.drive.mode == Mode.SPEED:
            response = (reading.angle_rad - self.reading.angle_rad) / elapsed_s
            what = "the gimbal does not follow its rate. Check that it is free, and its encoder."
        else:
            response = reading.current_a
            what = "the current does not follow its demand. Check the coil's wires and supply."
        share = -math.expm1(-elapsed_s / _FOLLOWING_S)
        self._following_error += share * (self.demand - response - self._following_error)
        if abs(self._following_error) > 0.5 * self.drive.limit:
            raise Implausible(what)
