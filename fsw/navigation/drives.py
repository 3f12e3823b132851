"""Whether a wheel, a gimbal or a coil does what it is told.

Each is a reading that should grow as the integral of a command: a wheel's momentum, a gimbal's
angle, or the integral of a coil's dipole. The two are compared over windows of a second or so.
"""

import math

from astro.compiled import Record, Vector, kernel
from fsw.navigation.findings import Finding

STRIKES = 2
# Above this share of its top speed a real motor may have no torque left to speed up with.
WEAK_ABOVE = 0.7
# Below this share, friction may be so many times what was measured while the wheel turned.
STICKY_BELOW = 0.02
STICTION = 8.0
TURNING_ABOVE = 0.001
FRICTION_MARGIN = 1.5
FRICTION_CREEP = 1.01
# A reading has leapt if it moves this many times faster than the actuator could move it.
LEAP = 2.5


class Drive(Record):
    """Readings are in the units of a command times seconds."""

    subject: int
    sensor_subject: int
    axis: Vector
    transverse: Vector
    """With `axis`, the momentum or dipole that goes with a reading."""
    per_unit: float
    """Turns the frame's value into a reading: for a wheel, its inertia."""
    is_wheel: int
    is_driven: int
    limit: float
    lowest: float
    highest: float
    """Where the actuator may stop following: its gimbal stops or its top speed."""
    delay_s: float
    slew: float
    """The greatest change of its output in a second."""
    sigma: float
    repeat_limit: int
    margin: float
    """The error allowed besides the share of the command."""
    floor: float
    dry_friction: float
    viscous_friction: float
    failed: int
    sensor_failed: int
    value: float
    """The last sound reading, carried on by the commands when there is none."""
    reading: float
    repeats: int
    unseen: float
    """What has been asked of it since its reading last changed."""
    garbled_s: float
    # Since the last check for a leap.
    checked: float
    checked_step: float
    effort_since_change: float
    jitter: float
    leap: float
    leapt_s: float
    before_leap: float
    momentum_before_leap: Vector
    # The present window, and the extremes of the command in the one before.
    start: float
    asked: float
    effort: float
    least: float
    greatest: float
    earlier_least: float
    earlier_greatest: float
    strikes: int
    """Windows in a row with too great an error, counted with that error's sign."""
    # The least upper bound on a wheel's friction that recent windows have shown, and at what speed.
    friction: float
    friction_at: float


@kernel
def note_command(drive: Drive, command: float, elapsed_s: float) -> None:
    drive.asked += command * elapsed_s
    drive.unseen += command * elapsed_s
    drive.effort += abs(command) * elapsed_s
    drive.effort_since_change += abs(command) * elapsed_s
    drive.least, drive.greatest = min(drive.least, command), max(drive.greatest, command)


@kernel
def carry_on(drive: Drive, command: float, elapsed_s: float) -> None:
    """Move `value` as the command and the known friction should."""
    value = drive.value + command * elapsed_s
    loss = elapsed_s * (drive.dry_friction + drive.viscous_friction * abs(value))
    drive.value = math.copysign(max(0.0, abs(value) - loss), value)


@kernel
def has_leapt(drive: Drive, span_s: float, slack: float) -> bool:
    """A reading that comes late brings all the motion since the last one that came."""
    step = drive.value - drive.checked
    possible = LEAP * drive.limit * span_s + 2.0 * drive.effort_since_change
    drive.before_leap, drive.checked = drive.checked, drive.value
    if step != 0.0:
        drive.effort_since_change = 0.0
    if abs(step) > possible + 12.0 * max(drive.sigma, drive.jitter) + slack:
        drive.leap = step
        return True
    # A real motor's reading may be noisier than the flight software was told.
    drive.jitter += 0.01 * (0.5 * abs(step - drive.checked_step) - drive.jitter)
    drive.checked_step = step
    return False


@kernel
def _friction_bound(drive: Drive) -> float:
    """The most that a wheel's friction should now be; infinite until the wheel has turned."""
    speed = abs(drive.value)
    scaled = drive.friction * max(1.0, (speed / drive.friction_at) ** 2)
    is_sticky = drive.start * drive.value <= 0.0 or speed < STICKY_BELOW * drive.highest
    return STICTION * (scaled + drive.floor) if is_sticky else scaled


@kernel
def _learn_friction(drive: Drive, bound: float) -> None:
    """`bound` is the most that this window says it can be. A fault only ever raises that."""
    speed, least = abs(drive.value), 10.0 * drive.sigma + TURNING_ABOVE * drive.highest
    if drive.start * drive.value > 0.0 and min(speed, abs(drive.start)) > least:
        scaled = drive.friction * max(1.0, (speed / drive.friction_at) ** 2)
        drive.friction, drive.friction_at = min(bound, FRICTION_CREEP * scaled), speed


@kernel
def _allowance(drive: Drive, asked: float) -> float:
    """The error put down to friction.

    A dead wheel and a stiff one differ only in the torque that they ignore. So the margin is wide
    until the wheel has shown how little it needs, and narrow for commands beyond that.
    """
    bound = _friction_bound(drive)
    narrow = FRICTION_MARGIN * bound + drive.floor
    return min(drive.margin, narrow) if abs(asked) > bound else drive.margin


@kernel
def _has_seized(drive: Drive, error: float, blur: float) -> bool:
    """From a good speed to rest, far sooner than its friction could have brought it there."""
    rest = 6.0 * drive.sigma + TURNING_ABOVE * drive.highest
    has_stopped = abs(drive.value) < rest and abs(drive.start) > 50.0 * rest
    braking = -math.copysign(1.0, drive.start) * error
    return has_stopped and braking > blur + _friction_bound(drive)


@kernel
def close_window(drive: Drive, span_s: float, tolerance: float, slack: float) -> int:
    """The finding, or zero. `slack` is what else may have moved the reading."""
    given, asked = (drive.value - drive.start) / span_s, drive.asked / span_s
    swing = max(drive.greatest, drive.earlier_greatest) - min(drive.least, drive.earlier_least)
    lateness = swing * (drive.delay_s + 0.5 * swing / drive.slew)
    noise = math.sqrt(2.0) * max(drive.sigma, drive.jitter) / span_s
    blur = (tolerance * drive.effort + lateness + slack) / span_s + 2.5 * noise
    error = given - asked
    allowed = blur + 2.5 * noise + _allowance(drive, asked)
    has_seized, friction_bound = _has_seized(drive, error, blur), abs(error) + blur
    reach = WEAK_ABOVE if drive.is_wheel else 1.0
    edge = 0.0 if drive.is_wheel else drive.effort + 6.0 * drive.sigma + 1e-9
    if max(drive.value, drive.start) + edge > reach * drive.highest and error < 0.0:
        error = min(0.0, given - min(0.0, drive.least))
    if min(drive.value, drive.start) - edge < reach * drive.lowest and error > 0.0:
        error = max(0.0, given - max(0.0, drive.greatest))
    sign = (1 if error > 0.0 else -1) if abs(error) > allowed else 0
    drive.strikes = drive.strikes + sign if sign * drive.strikes > 0 else sign
    if drive.is_wheel and not drive.strikes:
        _learn_friction(drive, friction_bound)
    is_driving = error * given > 0.0 and abs(given) > 0.5 * allowed + drive.dry_friction
    is_braked = (
        drive.is_wheel
        and given * drive.start < 0.0
        and abs(given) < 2.0 * drive.friction < math.inf
    )
    drive.start, drive.asked, drive.effort = drive.value, 0.0, 0.0
    drive.earlier_least, drive.earlier_greatest = drive.least, drive.greatest
    drive.least, drive.greatest = math.inf, -math.inf
    if has_seized:
        return Finding.SEIZED
    if abs(drive.strikes) < STRIKES:
        return 0
    return Finding.RAN_AWAY if is_driving and not is_braked else Finding.UNRESPONSIVE
