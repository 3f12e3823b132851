"""Faults of sensors and frames. They alter the finished frame, so they suit any sensor model."""

import math
from enum import IntEnum
from statistics import NormalDist
from typing import Annotated, Any

from astro.compiled import Array, Quaternion, Record, Table, Vector, kernel, stage
from astro.quaternions import from_rotation_vector, multiply, rotate
from astro.vectors import scale
from sim.sensors.noise import Noise, Stream, draw
from sim.settings.faults import FaultSettings
from telemetry.messages import SensorFrame
from telemetry.schedule import Schedule

_QUANTITIES = {
    "gyro": ["gyro_rate_rad_s"],
    "magnetometer": ["magnetometer_field_t"],
    "sun_sensor": ["sun_sensor_direction"],
    "star_tracker": ["star_tracker_q"],
    "gnss": ["gnss_position_m", "gnss_velocity_m_s"],
    "tachometer": ["wheel_speed_rad_s"],
    "gimbal_encoder": ["gyrodyne_angle_rad"],
}


class Effect(IntEnum):
    STICK = 1
    DROP_OUT = 2
    NAN = 3
    OFFSET = 4
    TURN = 5


class SensorFault(Record):
    """It acts on `width` numbers of the frame."""

    active: int
    effect: int
    unit: int
    width: int
    values: Table[float]
    flags: Table[int]
    times_s: Table[float]
    offset: Vector
    turn: Quaternion
    is_holding: int
    held: Annotated[Array[float], 4]
    held_time_s: float


class FrameLoss(Record):
    active: int
    below: float
    """A frame is lost if its standard normal number is below this."""
    noise: Noise
    frame: Table[SensorFrame]
    blank: SensorFrame


@kernel
def _stick(fault: SensorFault, first: int) -> None:
    """The last good value goes on being sent as new and valid."""
    if fault.is_holding:
        fault.flags[fault.unit] = 1
        for part in range(fault.width):
            fault.values[first + part] = fault.held[part]
    elif fault.flags[fault.unit]:
        fault.is_holding = 1
        for part in range(fault.width):
            fault.held[part] = fault.values[first + part]


@kernel
def _turn(fault: SensorFault, first: int) -> None:
    values = fault.values
    a, b, c = values[first], values[first + 1], values[first + 2]
    if fault.width == 4:
        a, b, c, values[first + 3] = multiply((a, b, c, values[first + 3]), fault.turn)
    else:
        a, b, c = rotate(fault.turn, (a, b, c))
    values[first], values[first + 1], values[first + 2] = a, b, c


@stage
def spoil_reading(fault: SensorFault) -> None:
    if not fault.active:
        return
    first = fault.unit * fault.width
    if fault.effect == Effect.STICK:
        _stick(fault, first)
    elif fault.effect == Effect.TURN:
        _turn(fault, first)
    elif fault.effect == Effect.OFFSET:
        for part in range(fault.width):
            fault.values[first + part] += fault.offset[part]
    else:
        for part in range(fault.width):
            fault.values[first + part] = math.nan if fault.effect == Effect.NAN else 0.0
    if fault.effect == Effect.DROP_OUT:
        if not fault.is_holding:
            fault.is_holding, fault.held_time_s = 1, fault.times_s[fault.unit]
        fault.flags[fault.unit], fault.times_s[fault.unit] = 0, fault.held_time_s


@stage
def lose_frame(loss: FrameLoss) -> None:
    if loss.active and draw(loss.noise) < loss.below:
        loss.blank.time_s, loss.blank.cycle = loss.frame[0].time_s, loss.frame[0].cycle
        loss.frame[0] = loss.blank


def new_frame_loss(
    schedule: Schedule, frame: SensorFrame, settings: FaultSettings, stream: Stream
) -> FrameLoss:
    chance = settings.probability
    loss = FrameLoss(frame=frame, below=math.inf if chance == 1 else NormalDist().inv_cdf(chance))
    stream.feed(schedule, loss.noise, 1)
    return loss


def new_sensor_faults(frame: SensorFrame, settings: FaultSettings) -> list[SensorFault]:
    """One for each quantity that the fault spoils."""
    device = settings.device.replace("-", "_")
    quantities = _QUANTITIES[device][: 1 if settings.kind == "jump" else None]
    return [_new_fault(frame, settings, device, getattr(frame, name)) for name in quantities]


def _new_fault(
    frame: SensorFrame, settings: FaultSettings, device: str, values: Array[Any]
) -> SensorFault:
    fault = SensorFault(unit=settings.number - 1, width=values.words.shape[1], values=values)
    if fault.width == 1:  # Shaft sensors have no flag or stamp in the frame.
        fault.flags, fault.times_s = Table.of(int, len(values)), Table.of(float, len(values))
        fault.flags[fault.unit] = 1
        fault.offset = settings.jump, 0.0, 0.0
    else:
        fault.flags = getattr(frame, f"{device}_valid")
        fault.times_s = getattr(frame, f"{device}_time_s")
        fault.offset = scale(settings.jump, settings.axis)
    if settings.kind != "jump":
        fault.effect = Effect[settings.kind.upper().replace("-", "_")]
    elif device in ("sun_sensor", "star_tracker"):
        fault.effect, fault.turn = Effect.TURN, from_rotation_vector(fault.offset)
    else:
        fault.effect = Effect.OFFSET
    return fault
