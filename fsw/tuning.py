"""Default gains and slew limits, from the vehicle's inertia, actuators and control rate."""

import math

import numpy as np

from astro.compiled import Table
from astro.constants import MU
from astro.vectors import symmetric_inverse
from fsw.authority import Authority, determinant
from fsw.bus import Bus
from fsw.elastic_tuning import (
    Shaper,
    add_mode,
    lowest_mode_rad_s,
    shaper_for,
    stable_design,
)
from fsw.linear_loop import Gains, Loop
from fsw.magnetic import MagneticLaws
from fsw.notches import Notch
from fsw.pointing import BRAKING_SHARE, STORAGE_SHARE, PointingLaw, SlewLimits
from fsw.settings import FlightSettings
from fsw.slews import Impulse, Slew
from fsw.vehicle import KnownGyrodyne, Vehicle

# At this error the loop asks for its whole braking torque.
LINEAR_ANGLE_RAD = math.radians(0.5)
MAX_BANDWIDTH_RAD_S = 0.5
MAX_SLEW_RATE_RAD_S = math.radians(5.0)
# Bandwidth times loop delay: it costs some 15 degrees of phase margin.
DELAY_PHASE_RAD = 0.11
# A gimbal's torque turns with it, so it may turn only this far before the loop can react.
GIMBAL_STEP_RAD = 0.15
NO_STABLE_DESIGN = (
    "No default gains keep every elastic mode stable with margin, so pointing will be slow, at "
    "{:.3g} rad/s, and a mode may grow. Raise run.control_hz, or give the structure its damping."
)


def steering_rate(gyrodyne: KnownGyrodyne, delay_s: float) -> float:
    stoppable = math.sqrt(2 * GIMBAL_STEP_RAD * (gyrodyne.max_acceleration_rad_s2 or math.inf))
    return min(gyrodyne.max_rate_rad_s or math.inf, GIMBAL_STEP_RAD / delay_s, stoppable)


def _actuator_lag_s(vehicle: Vehicle, bus: Bus) -> float:
    """Of the slowest rotor. A gimbal's time to reach its rate counts by half."""
    lags = [wheel.lag_s for wheel in vehicle.wheels]
    for each in vehicle.gyrodynes:
        if not each.passive:
            rate = steering_rate(each, bus.period_s + bus.latency_s + each.lag_s)
            lags.append(each.lag_s + 0.5 * rate / (each.max_acceleration_rad_s2 or math.inf))
    return max(lags, default=0.0)


def _sensing_delay_s(vehicle: Vehicle, period_s: float) -> float:
    """How far the estimated rate trails the true one. Without a gyro it comes from differences."""
    if (sensors := vehicle.sensors) is None:
        return 0.0
    if sensors.gyros:
        return max(gyro.age_s(period_s) for gyro in sensors.gyros) - period_s
    ages = [each.age_s(period_s) for each in sensors.star_trackers or sensors.sun_sensors]
    return 2 * max(ages, default=0.0)


class Tuning:
    """The pointing loop's design. What the scenario sets is kept, and the rest is derived."""

    def __init__(self, settings: FlightSettings, bus: Bus, authority: Authority) -> None:
        vehicle, control = settings.vehicle, settings.control
        self._settings, self._period_s = settings, bus.period_s
        self._lag_s = _actuator_lag_s(vehicle, bus)
        self._delay_s = bus.latency_s + _sensing_delay_s(vehicle, bus.period_s)
        self._quickest = DELAY_PHASE_RAD / (0.6 * bus.period_s + self._delay_s + self._lag_s)
        inertia = np.array(authority.inertia_kg_m2)
        per_acceleration, per_rate = (
            math.sqrt(np.linalg.eigvalsh(inertia @ np.array(metric) @ inertia)[-1]) or 1.0
            for metric in (authority.torque_metric, authority.storage_metric)
        )
        self._least_acceleration = BRAKING_SHARE / per_acceleration
        self._least_rate = STORAGE_SHARE / per_rate
        natural = math.sqrt(self._least_acceleration / LINEAR_ANGLE_RAD)
        bandwidth = control.bandwidth_rad_s or min(natural, self._quickest, MAX_BANDWIDTH_RAD_S)
        self.notches = [
            Notch(math.tau * each.frequency_hz, each.width, each.depth)
            for each in control.notches or []
        ]
        given = None if control.notches is None else self.notches
        self._loop: Loop | None = None
        self.caution: str | None = None
        if authority.axes and vehicle.structure and vehicle.structure.frequencies_hz:
            timing = bus.period_s, self._delay_s, self._lag_s
            self._loop = Loop(inertia, vehicle.body.mass_kg, vehicle.structure, *timing)
            if control.bandwidth_rad_s is None:
                design = stable_design(self._loop, bandwidth, self._gains, given)
                bandwidth, self.notches, is_stable = design
                self.caution = None if is_stable else NO_STABLE_DESIGN.format(bandwidth)
        self.gains = self._gains(bandwidth)

    def _gains(self, bandwidth: float) -> Gains:
        rate = 2 * self._settings.control.damping_ratio * bandwidth
        return Gains(bandwidth**2 / rate, rate, min(bandwidth, self._quickest))

    def _limits(self) -> SlewLimits:
        return SlewLimits(
            rate_rad_s=self._settings.control.max_rate_rad_s or 0.0,
            acceleration_rad_s2=self._settings.control.max_acceleration_rad_s2 or 0.0,
            ceiling_rad_s=min(MAX_SLEW_RATE_RAD_S, self._quickest),
        )

    def pointing_law(self) -> PointingLaw:
        environment, limits = self._settings.vehicle.environment, self._limits()
        has_gradient = environment.gravity_gradient and environment.gravity != "none"
        law = PointingLaw(gradient_mu=MU * has_gradient, period_s=self._period_s, limits=limits)
        law.delay_s, law.lag_s = 0.5 * self._period_s + self._delay_s, self._lag_s
        law.free_inertia_kg_m2 = self._settings.vehicle.free_inertia_kg_m2
        law.inverse_inertia = symmetric_inverse(law.free_inertia_kg_m2)
        law.inverse_determinant = determinant(law.inverse_inertia)
        law.angle_gain, law.rate_gain, law.observer_gain = self.gains
        rate = limits.rate_rad_s or min(self._least_rate, limits.ceiling_rad_s)
        acceleration, gain = limits.acceleration_rad_s2 or self._least_acceleration, law.angle_gain
        law.linear_angle_rad = min(0.01 * rate / gain, 0.1 * acceleration / gain**2)
        return law

    def slew(self) -> Slew:
        shaper, is_smooth = self._shaper(), self._settings.slew.profile == "smooth"
        notch_delay_s = sum(n.width * (1 - n.depth) / n.frequency_rad_s for n in self.notches)
        slew = Slew(period_s=self._period_s, limits=self._limits(), shaping_s=shaper[-1][0])
        slew.lead_s = self._delay_s + self._lag_s + notch_delay_s
        slew.impulse_count, slew.impulses = len(shaper), Table.of(Impulse, len(shaper))
        slew.impulses.fill(Impulse(delay_s=delay_s, weight=weight) for delay_s, weight in shaper)
        slew.profile.is_smooth, slew.profile.shortest_ramp_s = is_smooth, self._period_s
        if is_smooth and self._loop is not None:
            # A raised cosine two periods long has nothing at that frequency, and little above it.
            two_periods_s = 2 * math.tau / lowest_mode_rad_s(self._loop)
            slew.profile.shortest_ramp_s = max(self._period_s, two_periods_s)
        return slew

    def _shaper(self) -> Shaper:
        settings, shaper = self._settings.slew, [(0.0, 1.0)]
        order = ("none", "zv", "zvd").index(settings.shaping)
        if order and settings.frequencies_hz is None and self._loop is not None:
            return shaper_for(self._loop.ringing_poles(self.gains, self.notches), order)
        for natural in (math.tau * each for each in settings.frequencies_hz or []):
            damped = natural * math.sqrt(1 - settings.damping_ratio**2)
            shaper = add_mode(shaper, settings.damping_ratio * natural, damped, order)
        return shaper


def magnetic_laws(settings: FlightSettings) -> MagneticLaws:
    inertia = settings.vehicle.body.inertia_kg_m2
    return MagneticLaws(
        least_inertia=np.linalg.eigvalsh(inertia)[0],
        vertical_inertia=inertia[2][2],
        detumble_gain_nms=settings.detumble.gain_nms or 0.0,
        damping_gain=settings.magnetic_damping.gain or 0.0,
    )
