"""What the flight software knows of its sensors: their data sheets, never their actual errors.

Each key starts from the plant's value, and `[fsw.vehicle.sensors]` replaces it.
"""

import math

from pydantic import Field

from astro.settings import Axis, NonNegative, Positive, Settings, Triple
from astro.vectors import Z_AXIS
from telemetry.devices import GNSS_RECEIVERS, GYROS, MAGNETOMETERS, STAR_TRACKERS, SUN_SENSORS


class KnownSampling(Settings):
    sample_hz: float | None = Field(None, ge=1e-6)
    latency_s: NonNegative = Field(0.0, le=60)

    def interval_s(self, period_s: float) -> float:
        """The longest wait from one sample to the next."""
        return period_s * max(1, math.ceil(1 / ((self.sample_hz or math.inf) * period_s) - 1e-9))

    def age_s(self, period_s: float) -> float:
        """The oldest that the latest sample gets."""
        return self.interval_s(period_s) + period_s * math.ceil(self.latency_s / period_s - 1e-9)


class KnownGyro(KnownSampling):
    angle_random_walk_deg_sqrt_h: NonNegative = 0.0
    rate_random_walk_deg_h_sqrt_h: NonNegative = 0.0
    bias_sigma_deg_h: NonNegative = 0.0
    scale_sigma_ppm: NonNegative = 0.0
    misalignment_sigma_rad: NonNegative = 0.0
    range_rad_s: Positive | None = None
    resolution_rad_s: NonNegative = 0.0
    node: int | None = None


class KnownMagnetometer(KnownSampling):
    noise_nt: NonNegative = 0.0
    bias_sigma_nt: NonNegative = 0.0
    resolution_nt: NonNegative = 0.0
    interference_nt_a_m2: NonNegative = 0.0


class KnownSunSensor(KnownSampling):
    noise_rad: NonNegative = 0.0
    resolution_rad: NonNegative = 0.0
    misalignment_sigma_rad: NonNegative = 0.0


class KnownStarTracker(KnownSampling):
    axis: Axis = Z_AXIS
    noise_arcsec: NonNegative = 0.0
    roll_noise_arcsec: NonNegative | None = None
    resolution_arcsec: NonNegative = 0.0
    misalignment_sigma_rad: NonNegative = 0.0
    node: int | None = None


class KnownGnss(KnownSampling):
    position_noise_m: NonNegative = 0.0
    velocity_noise_m_s: NonNegative = 0.0
    position_resolution_m: NonNegative = 0.0
    velocity_resolution_m_s: NonNegative = 0.0


class KnownTachometer(KnownSampling):
    noise_rad_s: NonNegative = 0.0
    resolution_rad_s: NonNegative = 0.0


class KnownEncoder(KnownSampling):
    noise_rad: NonNegative = 0.0
    resolution_rad: NonNegative = 0.0


class UploadedOrbit(Settings):
    position_m: Triple = Field(description="In the GCRF, at the run's epoch.")
    velocity_m_s: Triple = Field(description="In the GCRF, at the run's epoch.")


class KnownSensors(Settings):
    gyros: list[KnownGyro] = Field([], max_length=GYROS.limit)
    magnetometers: list[KnownMagnetometer] = Field([], max_length=MAGNETOMETERS.limit)
    sun_sensors: list[KnownSunSensor] = Field([], max_length=SUN_SENSORS.limit)
    star_trackers: list[KnownStarTracker] = Field([], max_length=STAR_TRACKERS.limit)
    gnss: list[KnownGnss] = Field([], max_length=GNSS_RECEIVERS.limit)
    tachometers: KnownTachometer = Field(default_factory=KnownTachometer)
    gimbal_encoders: KnownEncoder = Field(default_factory=KnownEncoder)
    orbit: UploadedOrbit | None = Field(
        None, description="Propagated on board until the first GNSS fix, or without a receiver."
    )


def ideal_sensors() -> KnownSensors:
    return KnownSensors(
        gyros=[KnownGyro()],
        magnetometers=[KnownMagnetometer()],
        sun_sensors=[KnownSunSensor()],
        star_trackers=[KnownStarTracker()],
        gnss=[KnownGnss()],
    )
