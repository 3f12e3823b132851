"""Reduces a scenario to the pitch-wheel model, and predicts its motion from the start."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from astro.epochs import Floats
from astro.geomagnetism import DIRECT_DIPOLE_T, REFERENCE_RADIUS_M
from fsw.magnetic import DAMPING_EPSILON
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.studies.circular_orbit import (
    NORMAL,
    Assumption,
    CircularOrbit,
    angle_between,
    circular_orbit,
)
from gyrodyne.studies.frame import refusal
from gyrodyne.studies.pitch_wheel_motion import (
    PITCH,
    ROLL_YAW,
    STIFF,
    LinearMotion,
    Satellite,
    floquet_decays,
    pitch_separates,
)

LEAST_STEPS, MOST_STEPS = 256, 8192
MOST_ORBITS = 2**40


@dataclass(frozen=True)
class PitchWheelModel:
    orbit: CircularOrbit
    motion: LinearMotion
    gain: float
    field_t: float

    @property
    def momentum_nms(self) -> float:
        """Along the orbit normal."""
        return float(self.motion.satellite.momentum @ NORMAL * self.orbit.rate_rad_s)

    @property
    def epsilon(self) -> float:
        return float(self.motion.satellite.gain / self.motion.inertia[2, 2])

    @cached_property
    def propagators(self) -> Floats:
        return self.motion.propagators(_steps(self.motion, 8, LEAST_STEPS, MOST_STEPS))

    @property
    def decays(self) -> Floats:
        return floquet_decays(self.propagators[-1])

    @property
    def separate_decays(self) -> tuple[float, float] | None:
        """Of the wheel's axis and of pitch, where the two do not mix."""
        monodromy = self.propagators[-1]
        if not pitch_separates(monodromy):
            return None
        axis, pitch = (floquet_decays(monodromy[np.ix_(part, part)]) for part in (ROLL_YAW, PITCH))
        return float(axis[0]), float(pitch[0])

    @property
    def axis_decay(self) -> float:
        """A pitch that merely lingers does not hold the wheel's axis back."""
        parts = self.separate_decays
        return parts[0] if parts and parts[1] >= 0 else float(self.decays[0])

    def varied(self, momentum_nms: float, gain: float) -> float:
        """The Floquet decay with another wheel momentum and gain, at a coarser step, or NaN."""
        satellite = self.motion.satellite
        added = (momentum_nms - self.momentum_nms) / self.orbit.rate_rad_s * NORMAL
        scaled = satellite.gain * gain / self.gain
        try:
            motion = LinearMotion(
                replace(satellite, momentum=satellite.momentum + added, gain=scaled)
            )
        except ArithmeticError:
            return math.nan
        steps = _steps(motion, 1, 24, 96)
        if math.tau / steps * motion.quickest_damping >= STIFF:
            return math.nan
        return float(floquet_decays(motion.propagators(steps)[-1])[0])

    def tilt(self, attitudes: Rotation) -> Floats:
        """Of the wheel's axis from where it settles, for attitudes in the orbit frame."""
        return angle_between((attitudes * self.motion.equilibrium.inv()).apply(NORMAL), NORMAL)

    @cached_property
    def _start(self) -> Floats:
        """Swing of the axis and twist about it are taken apart, so a large pitch keeps the tilt."""
        offset = self.orbit.attitude * self.motion.equilibrium.inv()
        swing = Rotation.align_vectors(offset.apply(NORMAL), NORMAL)[0]
        turn = swing.as_rotvec() + (swing.inv() * offset).as_rotvec()
        rate = self.orbit.attitude.apply(self.orbit.relative_rate_rad_s) / self.orbit.rate_rad_s
        return np.concatenate([turn, rate])

    def states(self, orbit: int) -> Floats:
        """The predicted turn and its rate through one orbit, at the end of each step."""
        with np.errstate(over="ignore", invalid="ignore"):
            start = np.linalg.matrix_power(self.propagators[-1], orbit) @ self._start
            return np.asarray(self.propagators @ start)

    def predicted_tilt(self, orbit: int) -> Floats:
        states = self.states(orbit)
        return np.hypot(states[:, 0], states[:, 2])

    def settling_orbits(self, angle_rad: float) -> float:
        """When the predicted tilt last exceeds an angle; infinite if it never settles."""

        def exceeds(orbit: int) -> bool:
            # Several orbits, lest two modes happen to cancel through one.
            return not all(self.predicted_tilt(orbit + k).max() <= angle_rad for k in range(4))

        if self.axis_decay <= 0:
            return math.inf
        if not exceeds(0):
            return 0.0
        early, late = 0, 1
        while exceeds(late):
            early, late = late, 2 * late
            if late > MOST_ORBITS:
                return math.inf
        while late - early > 1:
            middle = (early + late) // 2
            early, late = (middle, late) if exceeds(middle) else (early, middle)
        outside = self.predicted_tilt(early) > angle_rad
        return early + float(1 - np.argmax(outside[::-1]) / len(outside))

    def assumptions(self, scenario: Scenario) -> list[Assumption]:
        settings, rate = settings_of(scenario), self.orbit.rate_rad_s
        first = self.states(0)
        u = self.orbit.latitude_argument_rad + math.tau * (1 + np.arange(len(first))) / len(first)
        dipoles = self.gain * rate * self.field_t * np.cross(first[:, 3:], self.motion.field(u))
        axes = self.motion.equilibrium.apply([each.axis for each in settings.magnetorquers])
        limits = [each.max_dipole_a_m2 for each in settings.magnetorquers]
        load = np.abs(dipoles @ np.linalg.pinv(axes) / limits).max()
        swing = math.degrees(np.linalg.norm(np.vstack([self._start, first])[:, :3], axis=1).max())
        lag_s = 0.5 / settings.run.control_hz + settings.run.command_latency_s
        lag_s += max(each.lag_s for each in settings.magnetorquers)
        quickest = rate * self.motion.quickest_turn
        braking = sum(
            wheel.coulomb_friction_nm + wheel.viscous_friction_nms * abs(wheel.speed_rad_s)
            for wheel in settings.wheels
        )
        lost = braking * math.tau / rate / (abs(self.momentum_nms) or math.inf)
        tilted = settings.environment.magnetic_field != "direct-dipole"
        return [
            Assumption("small angles", "largest turn in the first orbit, deg", swing, 20),
            Assumption("unsaturated torquers", "largest dipole / limit", float(load), 1),
            Assumption("prompt control", "delay x nutation frequency, rad", lag_s * quickest, 0.3),
            Assumption("a moderate gain", "epsilon", self.epsilon, 300),
            Assumption("a steady wheel", "share lost to friction in an orbit", lost, 0.001),
            Assumption("a circular orbit", "eccentricity", self.orbit.eccentricity, 0.01),
            Assumption("a direct dipole", "another field model is in use", float(tilted), 0),
        ]


def _steps(motion: LinearMotion, per_cycle: int, least: int, most: int) -> int:
    quickest = max(motion.quickest_turn, 2 * motion.quickest_damping)
    return min(most, max(least, math.ceil(per_cycle * quickest)))


def reduce_scenario(scenario: Scenario) -> PitchWheelModel:
    settings = settings_of(scenario)
    if not any(abs(wheel.axis[1]) > 0.5 for wheel in settings.wheels):
        cause = "the scenario has no pitch wheel to study. Add [[wheels]] with axis = [0, -1, 0]."
        raise refusal(scenario, "wheels", cause)
    if not settings.magnetorquers:
        cause = "the scenario has none, so nothing damps its motion. Add [[magnetorquers]]."
        raise refusal(scenario, "magnetorquers", cause)
    if settings.environment.magnetic_field == "none":
        cause = 'magnetic damping needs a field. Set it to "direct-dipole".'
        raise refusal(scenario, "environment.magnetic_field", cause)
    orbit = circular_orbit(scenario, "pitch-wheel")
    if not settings.environment.gravity_gradient:
        cause = "only the gravity gradient holds this satellite's pitch. Set it to true."
        raise refusal(scenario, "environment.gravity_gradient", cause)

    rate = orbit.rate_rad_s
    field_t = DIRECT_DIPOLE_T * (REFERENCE_RADIUS_M / orbit.radius_m) ** 3
    believed = settings.fsw.vehicle.body.inertia_kg_m2[2][2]
    gain = settings.fsw.magnetic_damping.gain or DAMPING_EPSILON * believed * rate / field_t**2
    momentum = np.zeros(3)
    for wheel in settings.wheels:
        momentum += wheel.inertia_kg_m2 * wheel.speed_rad_s * np.array(wheel.axis)
    for unit in settings.gyrodynes:
        turn = Rotation.from_rotvec(unit.angle_rad * np.array(unit.gimbal_axis))
        momentum += unit.momentum_nms * turn.apply(unit.spin_axis)
    torquers = np.array([each.axis for each in settings.magnetorquers])
    satellite = Satellite(
        inertia=np.array(settings.body.inertia_kg_m2),
        momentum=momentum / rate,
        gain=gain * field_t**2 / rate,
        torquer_span=np.linalg.pinv(torquers) @ torquers,
        inclination=orbit.inclination_rad,
        latitude_argument=orbit.latitude_argument_rad,
    )
    try:
        return PitchWheelModel(orbit, LinearMotion(satellite), gain, field_t)
    except ArithmeticError as error:
        remedy = "Align the principal axes with the body axes, and the wheels' momentum with -y."
        raise refusal(scenario, "body.inertia_kg_m2", f"{error}. {remedy}") from None
