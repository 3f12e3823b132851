"""The checks that a sensor's samples must pass by themselves, and its isolation and return."""

import math

from astro.compiled import Quaternion, Record, Vector, kernel
from astro.vectors import norm
from fsw.navigation.findings import Finding, Findings
from fsw.navigation.sensors import KnownSampling
from telemetry.events import post

ROUNDING_S = 1e-9
LEAST_SYMPTOMS = 3
# A sound sensor's chance of repeating itself for as long as it takes to be called stuck.
_CHANCE_OF_REPEATS = 1e-14
_NEVER = 2**62


class Watch(Record):
    subject: int
    interval_s: float
    age_s: float
    """The oldest that the latest sample should get."""
    may_be_blind: int
    repeat_limit: int
    stamp_s: float
    heard_s: float
    fresh: int
    """A new sample passed the checks in this cycle."""
    values: Quaternion
    sample_s: float
    """Both of the last sample that did."""
    repeats: int
    garbled: int
    isolated_for: int
    """The finding; zero while the sensor is in use."""
    sound_s: float
    # How its samples compare with their predictions.
    acceptances: int
    accepted_s: float
    accepted_residual: Vector
    misses: int
    first_miss_s: float
    first_residual: Vector


@kernel
def isolate(watch: Watch, findings: Findings, finding: int) -> None:
    watch.sound_s = 0.0
    if findings.enabled and not watch.isolated_for:
        watch.isolated_for = finding
        post(findings.events, findings.time_s, finding, watch.subject, 0.0)


@kernel
def readmit(watch: Watch, findings: Findings) -> None:
    watch.isolated_for = watch.misses = 0
    post(findings.events, findings.time_s, Finding.READMITTED, watch.subject, 0.0)


@kernel
def _credit(watch: Watch, findings: Findings, seconds: float) -> None:
    watch.sound_s += seconds
    was_wrong = watch.isolated_for >= Finding.STUCK
    if watch.sound_s >= (findings.readmit_s if was_wrong else findings.confirm_s):
        readmit(watch, findings)


@kernel
def _has_lasted(watch: Watch, findings: Findings, samples: int) -> bool:
    return samples >= LEAST_SYMPTOMS and samples * watch.interval_s > findings.confirm_s


@kernel
def screen(
    watch: Watch, findings: Findings, valid: int, stamp_s: float, values: Quaternion, size: float
) -> None:
    """`size` is the reading's distance from what is possible, on a scale where 1 is too far."""
    watch.fresh, now_s = 0, findings.time_s
    # Before its first delivery a sensor shows an invalid sample stamped zero.
    is_news = valid or (watch.may_be_blind and stamp_s > 0.0)
    if not (is_news and watch.stamp_s < stamp_s <= now_s + watch.interval_s):
        if now_s - watch.heard_s > watch.age_s + max(findings.confirm_s, 2.0 * watch.interval_s):
            isolate(watch, findings, Finding.SILENT)
        return
    watch.stamp_s, watch.heard_s = stamp_s, now_s
    if valid and not size < 1.0:
        watch.garbled, watch.sound_s = watch.garbled + 1, 0.0
        if _has_lasted(watch, findings, watch.garbled):
            isolate(watch, findings, Finding.GARBLED)
        return
    if valid:
        watch.repeats = watch.repeats + 1 if values == watch.values else 0
        watch.values, watch.sample_s, watch.garbled = values, stamp_s, 0
        # Noise all but rules out even a few repeats, so those are already left out.
        watch.fresh = watch.repeats < watch.repeat_limit
        if not watch.fresh and _has_lasted(watch, findings, watch.repeats):
            isolate(watch, findings, Finding.STUCK)
    has_recovered = (
        watch.isolated_for == Finding.SILENT
        or (watch.isolated_for == Finding.GARBLED and valid)
        or (watch.isolated_for == Finding.STUCK and valid and watch.repeats == 0)
    )
    if has_recovered:
        _credit(watch, findings, watch.interval_s)


@kernel
def is_usable(watch: Watch) -> bool:
    return watch.fresh != 0 and watch.isolated_for == 0


@kernel
def is_on_probation(watch: Watch) -> bool:
    """Isolated for being wrong, so only agreement with the others can bring it back."""
    return watch.isolated_for >= Finding.JUMPED


@kernel
def weigh_return(
    watch: Watch, findings: Findings, in_gate: bool, residual: Vector, seconds: float
) -> None:
    """Without the sensor the gate widens, so the error that isolated it must be gone too."""
    if in_gate and norm(residual) < 0.5 * norm(watch.first_residual):
        _credit(watch, findings, seconds)
    else:
        watch.sound_s = max(0.0, watch.sound_s - 3.0 * seconds)


@kernel
def note_acceptance(watch: Watch, stamp_s: float, residual: Vector) -> None:
    watch.misses, watch.accepted_s, watch.accepted_residual = 0, stamp_s, residual
    watch.acceptances += 1


@kernel
def note_miss(watch: Watch, findings: Findings, stamp_s: float, residual: Vector) -> bool:
    """True once the misses have gone on long enough to call for a verdict."""
    if watch.misses == 0:
        watch.first_miss_s, watch.first_residual = stamp_s, residual
    watch.misses += 1
    lasted_s = stamp_s - watch.first_miss_s + ROUNDING_S
    return watch.misses >= LEAST_SYMPTOMS and lasted_s >= findings.confirm_s


@kernel
def padded(a: Vector) -> Quaternion:
    return a[0], a[1], a[2], 0.0


@kernel
def unpadded(values: Quaternion) -> Vector:
    return values[0], values[1], values[2]


def repeat_limit(noise: float, resolution: float, axes: int) -> int:
    """How many equal samples in a row cannot be chance. A quiet sensor has no such number."""
    if noise <= 0.1 * resolution:
        return _NEVER
    chance = math.erf(resolution / (math.sqrt(8) * noise)) ** axes
    return 1 if chance == 0.0 else math.ceil(math.log(_CHANCE_OF_REPEATS) / math.log(chance))


def sample_variance(noise: float, resolution: float) -> float:
    return noise**2 + resolution**2 / 12


def set_up_watch(
    watch: Watch, subject: int, sampling: KnownSampling, period_s: float, repeats: int
) -> None:
    watch.subject, watch.repeat_limit = subject, repeats
    watch.interval_s, watch.age_s = sampling.interval_s(period_s), sampling.age_s(period_s)
    watch.stamp_s = watch.sample_s = watch.accepted_s = -math.inf
    watch.values = (math.nan,) * 4
