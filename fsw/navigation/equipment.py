"""The keys of `[fsw.vehicle]` that belong to navigation."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from astro.settings import Settings
from fsw.navigation.sensors import KnownSensors

Need = Literal["field", "rate", "orbit", "sun", "attitude"]


class SensingEquipment(Settings):
    sensors: KnownSensors | None = Field(None, description="Without it, the ideal set.")

    @property
    def magnetometer_quiet_s(self) -> float:
        """How long the coils must be commanded off for one clean sample of the field.

        Latency does not count: a sample is judged by the coils at the time of its stamp.
        """
        fitted = [] if self.sensors is None else self.sensors.magnetometers
        disturbed = [each for each in fitted if each.interference_nt_a_m2]
        return max(
            (1 / each.sample_hz if each.sample_hz else 1e-6 for each in disturbed), default=0
        )

    def why_blind(self, mode: str, needs: Iterable[Need], has_field: bool) -> str | None:
        """Why the sensors cannot serve a mode, with the remedy; None if they can."""
        if (sensors := self.sensors) is None:
            return None
        has_orbit = bool(sensors.gnss) or sensors.orbit is not None
        has_vectors = has_field and has_orbit and sensors.magnetometers and sensors.sun_sensors
        has_attitude = bool(sensors.star_trackers or has_vectors)
        offers = {
            "field": (sensors.magnetometers, "magnetic field. Add [[sensors.magnetometers]]"),
            "rate": (sensors.gyros or has_attitude, "body rate. Add [[sensors.gyros]]"),
            "orbit": (has_orbit, "orbit. Add [[sensors.gnss]] or [fsw.vehicle.sensors.orbit]"),
            "sun": (sensors.sun_sensors or has_attitude, "Sun. Add [[sensors.sun_sensors]]"),
            "attitude": (
                has_attitude,
                "attitude. Add [[sensors.star_trackers]], or else a magnetometer, Sun sensors "
                "and a GNSS receiver in a magnetic field",
            ),
        }
        lacks = (offers[need][1] for need in needs if not offers[need][0])
        return next((f"{mode} needs to know the {lack}." for lack in lacks), None)
