"""The closed-loop run against which the pitch-wheel study is drawn."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from astro.epochs import Floats
from astro.orbits import orbit_frame
from gyrodyne.runner import run
from gyrodyne.scenario import Scenario, settings_of
from gyrodyne.studies.pitch_wheel_model import PitchWheelModel
from sim.settings import PlantSettings

# These keep the run to a few seconds.
MOST_CYCLES, LONGEST_S, MOST_PHASE_RAD = 1_000_000, 5e5, 3e4
SAMPLES = 4000


@dataclass(frozen=True)
class ClosedLoop:
    time_s: Floats
    tilt_rad: Floats


def closed_loop(scenario: Scenario, model: PitchWheelModel) -> ClosedLoop:
    """The vehicle under magnetic damping alone, on ideal sensors and with no hardware."""
    settings, whole = settings_of(scenario), scenario.to_dict()
    quickest = model.motion.quickest_turn * model.orbit.rate_rad_s
    if settings.structure is not None:
        quickest = max([quickest, *(math.tau * each for each in settings.structure.frequencies_hz)])
    limits = LONGEST_S, MOST_CYCLES / settings.run.control_hz, MOST_PHASE_RAD / quickest
    duration_s = min(settings.run.duration_s, *limits)
    tables = {key: table for key, table in whole.items() if key in PlantSettings.model_fields}
    logging = {"log_hz": SAMPLES / duration_s, "replayable": False}
    tables["run"] = whole["run"] | logging | {"duration_s": duration_s}
    tables["fsw"] = {"mode": "magnetic-damping", "magnetic_damping": {"gain": model.gain}}
    truth = run(Scenario(tables, scenario.name)).log["truth"]

    def columns(pattern: str, parts: str) -> Floats:
        return np.column_stack([truth[pattern.format(part)] for part in parts])

    states = zip(columns("position_{}_m", "xyz"), columns("velocity_{}_m_s", "xyz"), strict=True)
    frames = [orbit_frame(tuple(position), tuple(velocity)) for position, velocity in states]
    attitudes = Rotation.from_quat(frames, scalar_first=True).inv() * Rotation.from_quat(
        columns("q_{}", "xyzw")
    )
    return ClosedLoop(np.asarray(truth["time_s"]), model.tilt(attitudes))


def predicted(model: PitchWheelModel, time_s: Floats) -> Floats:
    """The tilt of the linearised motion at these times."""
    orbits, part = np.divmod(time_s * model.orbit.rate_rad_s / math.tau, 1)
    tilt, before = np.empty_like(time_s), float(model.tilt(model.orbit.attitude))
    for orbit in range(int(orbits.max()) + 1):
        through = np.append(before, model.predicted_tilt(orbit))
        within = orbits == orbit
        tilt[within] = np.interp(part[within], np.linspace(0, 1, len(through)), through)
        before = through[-1]
    return tilt
