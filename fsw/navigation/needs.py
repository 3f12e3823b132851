"""Whether the fitted sensors can give what a mode needs."""

from collections.abc import Iterable
from typing import Literal

from fsw.navigation.sensors import KnownSensors

Need = Literal["field", "rate", "orbit", "sun", "attitude"]


def why_blind(
    sensors: KnownSensors | None, has_field: bool, mode: str, needs: Iterable[Need]
) -> str | None:
    """Why these sensors cannot serve a mode, with the remedy; None if they can."""
    if sensors is None:
        return None
    has_orbit = bool(sensors.gnss) or sensors.orbit is not None
    has_vectors = has_field and has_orbit and sensors.magnetometers and sensors.sun_sensors
    has_attitude = bool(sensors.star_trackers or has_vectors)
    attitude = (
        "Add [[sensors.star_trackers]], or else a magnetometer, Sun sensors and a GNSS receiver "
        "with a magnetic field."
    )
    offers = {
        "field": (sensors.magnetometers, "the magnetic field. Add [[sensors.magnetometers]]."),
        "rate": (sensors.gyros or has_attitude, "the body rate. Add [[sensors.gyros]]."),
        "orbit": (has_orbit, "the orbit. Add [[sensors.gnss]], or [fsw.vehicle.sensors.orbit]."),
        "sun": (sensors.sun_sensors or has_attitude, "the Sun. Add [[sensors.sun_sensors]]."),
        "attitude": (has_attitude, f"the attitude. {attitude}"),
    }
    lacks = (offers[need][1] for need in needs if not offers[need][0])
    return next((f"{mode} needs to know {lack}" for lack in lacks), None)
