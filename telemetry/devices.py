"""The kinds of device that a vehicle can have, and how many of each."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class DeviceKind:
    """Used as an array's length, it says that the array has one item for each such device.

    The array's field name must begin with the kind's name: `wheel_speed_rad_s` is logged as
    `wheel_1_speed_rad_s` and so on, for the wheels that the vehicle has.
    """

    name: str
    limit: int

    def __index__(self) -> int:
        return self.limit


DeviceCounts = Mapping[str, int]
"""How many of each kind, by name. A field named after a kind with none is left out."""

WHEELS = DeviceKind("wheel", 32)
MAGNETORQUERS = DeviceKind("magnetorquer", 32)
GYRODYNES = DeviceKind("gyrodyne", 16)
THRUSTERS = DeviceKind("thruster", 32)
MODES = DeviceKind("mode", 64)
TETHERS = DeviceKind("tether", 1)
GYROS = DeviceKind("gyro", 4)
MAGNETOMETERS = DeviceKind("magnetometer", 4)
SUN_SENSORS = DeviceKind("sun_sensor", 16)
STAR_TRACKERS = DeviceKind("star_tracker", 4)
GNSS_RECEIVERS = DeviceKind("gnss", 2)

DEVICE_KINDS = (
    WHEELS,
    MAGNETORQUERS,
    GYRODYNES,
    THRUSTERS,
    MODES,
    TETHERS,
    GYROS,
    MAGNETOMETERS,
    SUN_SENSORS,
    STAR_TRACKERS,
    GNSS_RECEIVERS,
)
