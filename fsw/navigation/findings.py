"""What navigation reports: a finding, and the device that it is about."""

from collections.abc import Callable
from enum import IntEnum

from astro.compiled import Record
from telemetry.events import EventQueue, Wording


class Device(IntEnum):
    GYRO = 1
    MAGNETOMETER = 2
    SUN_SENSOR = 3
    STAR_TRACKER = 4
    GNSS = 5
    TACHOMETER = 6
    GIMBAL_ENCODER = 7
    WHEEL = 8
    GYRODYNE = 9
    MAGNETORQUER = 10
    THRUSTER = 11


class Finding(IntEnum):
    SILENT = 1
    GARBLED = 2
    STUCK = 3
    JUMPED = 4
    DISAGREES = 5
    UNRESPONSIVE = 6
    RAN_AWAY = 7
    SEIZED = 8
    BIAS_JUMPED = 9
    FRAMES_MISSING = 10
    READMITTED = 11
    FRAMES_BACK = 12
    FILTER_STARTED = 13
    FILTER_LOOSENED = 14
    ATTITUDE_LOST = 15
    RATE_SOURCE = 16


class Findings(Record):
    """The queue of findings, and the settings that every watch shares."""

    time_s: float
    elapsed_s: float
    """Since the frame before."""
    enabled: int
    gate_sigma: float
    confirm_s: float
    readmit_s: float
    events: EventQueue


def subject_of(device: Device, index: int) -> int:
    """An event's subject: 802 is wheel 2."""
    return 100 * device + index + 1


def _name(subject: int) -> str:
    kind, number = divmod(subject, 100)
    name = Device(kind).name.replace("_", " ")
    return f"{name if kind == Device.GNSS else name.capitalize()} {number}"


def _isolated(symptom: str) -> Callable[[int, float], str]:
    def words(subject: int, _: float) -> str:
        outcome = {
            Device.TACHOMETER.value: "Its wheel is switched off.",
            Device.GIMBAL_ENCODER.value: "Its gimbal is switched off.",
        }.get(
            subject // 100,
            "It is isolated." if subject < 100 * Device.WHEEL else "It is switched off.",
        )
        return f"{_name(subject)} {symptom}. {outcome}"

    return words


WORDING: Wording = {
    Finding.SILENT: ("warning", _isolated("has gone silent")),
    Finding.GARBLED: ("warning", _isolated("gives impossible values")),
    Finding.STUCK: ("warning", _isolated("is stuck")),
    Finding.JUMPED: ("warning", _isolated("has jumped")),
    Finding.DISAGREES: ("warning", _isolated("disagrees with the other sensors")),
    Finding.UNRESPONSIVE: ("warning", _isolated("does not follow its commands")),
    Finding.RAN_AWAY: ("warning", _isolated("has run away")),
    Finding.SEIZED: ("warning", _isolated("has seized")),
    Finding.BIAS_JUMPED: (
        "warning",
        lambda gyro, _: f"{_name(gyro)} has jumped. Its bias is being learned afresh.",
    ),
    Finding.FRAMES_MISSING: ("warning", lambda _, __: "Sensor frames are going missing."),
    Finding.READMITTED: ("info", lambda sensor, _: f"{_name(sensor)} is sound again."),
    Finding.FRAMES_BACK: ("info", lambda _, lost: f"Sensor frames are back; {lost:.0f} were lost."),
    Finding.FILTER_STARTED: (
        "info",
        lambda tracker, _: (
            f"Attitude found from {_name(tracker).lower() if tracker else 'the Sun and the field'}."
        ),
    ),
    Finding.FILTER_LOOSENED: (
        "info",
        lambda sensor, _: f"{_name(sensor)} kept missing the gate; the filter widened its bounds.",
    ),
    Finding.ATTITUDE_LOST: ("info", lambda _, __: "The attitude is no longer known."),
    Finding.RATE_SOURCE: (
        "info",
        lambda gyro, _: (
            f"The rate now comes from {_name(gyro).lower() if gyro else 'the dynamics'}."
        ),
    ),
}
