"""The flexible study: resonances, ripple, equilibria in orbit, libration and gyrostabilisers."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from astro.constants import MU
from astro.errors import InputError
from astro.vectors import dot, norm
from gyrodyne.pages import Tone
from gyrodyne.scenario import Scenario, as_scenario, settings_of
from gyrodyne.settings import ScenarioSettings
from gyrodyne.studies.circular_orbit import listed
from gyrodyne.studies.drawing import duration
from gyrodyne.studies.flexible_craft import Craft, axis_name
from gyrodyne.studies.flexible_orbit import Pose, Root, equilibria
from gyrodyne.studies.flexible_plots import flexible_plots
from gyrodyne.studies.flexible_ripple import (
    Ripple,
    gyrodyne_ripple,
    resonances,
    respond,
    worst_frequency_hz,
)
from gyrodyne.studies.flexible_stabilisers import stabilise
from gyrodyne.studies.frame import Presentation, ScenarioSource, Study, Table, refusal

Summary = dict[str, Any]

# A ripple this near a resonance, as a share of its frequency, draws a warning.
_NEAR = 0.1
_FIGURES = {
    "lowest_frequency_hz": "Lowest free-free frequency",
    "gyrostabiliser_regime": "Gyrostabiliser regime",
    "gyrostabiliser_time_constant_s": "Gyrostabiliser time constant",
    "lowest_damping_ratio": "Least damping ratio",
    "pitch_frequency_rad_s": "Pitch libration frequency",
    "pitch_time_constant_s": "Pitch libration time constant",
    "ripple_frequency_hz": "Ripple frequency",
    "ripple_torque_nm": "Ripple torque",
    "ripple_rate_rad_s": "Hub rate that flexing adds",
    "ripple_angle_rad": "Hub angle that flexing adds",
    "ripple_deflection_m": "Greatest deflection under the ripple",
}


def study_flexible(
    scenario: ScenarioSource,
    *,
    ripple_nm: Sequence[float] | None = None,
    ripple_hz: float | None = None,
) -> Study:
    """Study a scenario's elastic structure, its passive gimbals, or both.

    `ripple_nm` is the amplitude of a harmonic torque in body axes, and `ripple_hz` its frequency.
    They default to the gyrodynes' own ripple, and the frequency otherwise to the worst resonance.
    """
    scenario = as_scenario(scenario)
    settings = settings_of(scenario)
    craft = Craft.of(settings)
    if not (craft.model.count or craft.stabilisers):
        raise refusal(
            scenario,
            "structure",
            "missing, so there is nothing elastic to study. "
            "Add [structure] with modes, booms or panels, or passive gyrodynes.",
        )
    ripple = _choose_ripple(scenario, craft, ripple_nm, ripple_hz)
    orbit_rate = _orbit_rate_rad_s(settings)
    poses = equilibria(craft, orbit_rate) if orbit_rate else []
    librations = [root for root in poses[0].roots if root.motion != "vibration"] if poses else []
    summary = dict.fromkeys(_FIGURES) | _describe_modes(craft) | _describe_ripple(craft, ripple)
    summary |= _describe_orbit(poses, librations) | _describe_stabilisers(craft, ripple)
    verdict, tone = _judge(summary, settings.environment.gravity_gradient)
    presentation = Presentation(
        "Flexible study",
        verdict,
        tone,
        _FIGURES,
        _tables(summary),
        lambda: flexible_plots(craft, ripple, librations),
    )
    return Study(scenario, summary, presentation)


def _choose_ripple(
    scenario: Scenario, craft: Craft, torque_nm: Sequence[float] | None, hertz: float | None
) -> Ripple | None:
    if hertz is not None and not 1e-9 <= hertz <= 1e9:
        raise InputError(f"ripple frequency: must be from 1e-9 to 1e9 Hz, not {hertz:g}.")
    if craft.model.count == 0:
        if torque_nm is not None or hertz is not None:
            raise refusal(
                scenario, "structure", "missing, so a ripple has nothing to shake. Add it."
            )
        return None
    own = gyrodyne_ripple(settings_of(scenario).gyrodynes)
    if torque_nm is not None:
        torque = np.array(torque_nm, dtype=float)
        if torque.shape != (3,) or not 0 < np.abs(torque).max() < 1e15:
            raise InputError("ripple torque: must be three finite numbers, not all zero.")
    elif own is not None:
        torque = own.torque_nm
    elif hertz is not None:
        raise refusal(
            scenario, "gyrodynes", "none has a ripple. Give its torque as well as its frequency."
        )
    else:
        return None
    default = worst_frequency_hz(craft.model, torque) if own is None else own.frequency_hz
    return Ripple(torque, hertz or default)


def _orbit_rate_rad_s(settings: ScenarioSettings) -> float:
    """The mean motion, or 0 if there is no closed orbit."""
    position, velocity = settings.orbit.state_at(settings.epoch)
    inverse_size = 2 / norm(position) - dot(velocity, velocity) / MU
    if settings.environment.gravity == "none" or inverse_size <= 0:
        return 0.0
    return math.sqrt(MU * inverse_size**3)


def _describe_modes(craft: Craft) -> Summary:
    model, found = craft.model, resonances(craft.model)
    return {
        "clamped_frequencies_hz": np.sqrt(model.stiffness / np.diag(model.clamped_mass)) / math.tau,
        "free_frequencies_hz": [each["frequency_hz"] for each in found],
        "lowest_frequency_hz": found[0]["frequency_hz"] if found else None,
        "lowest_damping_ratio": min((each["damping_ratio"] for each in found), default=None),
        "resonances": found,
    }


def _describe_ripple(craft: Craft, ripple: Ripple | None) -> Summary:
    if ripple is None:
        return {"ripple_modes_m": []}
    response = respond(craft.model, ripple)
    angle = np.linalg.norm(response.flexing_rad)
    return {
        "ripple_frequency_hz": ripple.frequency_hz,
        "ripple_torque_nm": np.linalg.norm(ripple.torque_nm),
        "ripple_rate_rad_s": math.tau * ripple.frequency_hz * angle,
        "ripple_angle_rad": angle,
        "ripple_deflection_m": response.deflection_m,
        "ripple_modes_m": np.abs(response.modes_m),
    }


def _describe_root(value: complex) -> Summary:
    return {
        "decay_per_s": 0.0 - value.real,
        "frequency_rad_s": value.imag,
        "time_constant_s": -1 / value.real if value.real < 0 else math.nan,
    }


def _describe_orbit(poses: list[Pose], librations: list[Root]) -> Summary:
    pitches = [root.value for root in librations if root.motion == "pitch"]
    pitch = _describe_root(pitches[0] if pitches else complex(math.nan, math.nan))
    return {
        "equilibria": [
            {
                "nadir_axis": axis_name(pose.nadir),
                "normal_axis": axis_name(pose.normal),
                "stability": pose.stability,
                "growth_per_s": pose.growth_per_s,
                "nadir": pose.nadir,
                "normal": pose.normal,
                "modes_m": pose.modes_m,
                "gimbal_angles_rad": pose.angles_rad,
            }
            for pose in poses
        ],
        "librations": [{"motion": root.motion} | _describe_root(root.value) for root in librations],
    } | {f"pitch_{key}": value for key, value in pitch.items()}


def _describe_stabilisers(craft: Craft, ripple: Ripple | None) -> Summary:
    if not craft.stabilisers:
        return {"gyrostabiliser_roots": [], "vibration_damping_per_s": None}
    result = stabilise(craft, ripple)
    return {
        "gyrostabiliser_roots": [_describe_root(root) for root in result.roots],
        "gyrostabiliser_regime": result.regime,
        "gyrostabiliser_time_constant_s": 1 / result.decay_per_s
        if result.decay_per_s > 0
        else None,
        "vibration_damping_per_s": result.vibration_damping_per_s,
    }


def _judge(summary: Summary, has_gradient: bool) -> tuple[str, Tone]:
    sentences: list[str] = []
    tone: Tone = "plain"
    if found := summary["resonances"]:
        lowest = found[0]
        fading = "never dies away: it has no damping"
        if lowest["damping_ratio"] > 0:
            fading = f"dies away with a time constant of {duration(lowest['time_constant_s'])}"
        sentences.append(
            f"The lowest free-free mode, at {lowest['frequency_hz']:.4g} Hz, {fading}."
        )
    if (hertz := summary["ripple_frequency_hz"]) is not None:
        felt = [each["frequency_hz"] for each in found if each["axis"]]
        felt.sort(key=lambda each: abs(hertz / each - 1))
        if near := [each for each in felt if abs(hertz / each - 1) < _NEAR]:
            tone = "warning"
            sentences.append(
                f"The ripple is within {_NEAR:.0%} of the resonance at {near[0]:.4g} Hz."
            )
    if (regime := summary["gyrostabiliser_regime"]) in ("growing", "undamped"):
        tone = "bad" if regime == "growing" else "warning"
        sentences.append(f"The gyrostabilisers leave a motion that is {regime}.")
    elif regime:
        life = duration(summary["gyrostabiliser_time_constant_s"])
        sentences.append(f"The gyrostabilisers' decay is {regime}, with a time constant of {life}.")
    if summary["equilibria"]:
        sentences += _judge_orbit(summary, has_gradient)
    return " ".join(sentences), tone


def _judge_orbit(summary: Summary, has_gradient: bool) -> list[str]:
    lowest = summary["equilibria"][0]
    counts = Counter(pose["stability"] for pose in summary["equilibria"])
    kinds = listed([f"{count} {name}" for name, count in counts.items()])
    noun = "equilibrium" if counts.total() == 1 else "equilibria"
    sentences = [
        f"Left alone in orbit, it has {kinds} {noun}. The lowest has {lowest['nadir_axis']} "
        f"nearest to nadir and {lowest['normal_axis']} to the orbit normal."
    ]
    if lowest["stability"] != "unstable" and summary["pitch_time_constant_s"] > 0:
        life = duration(summary["pitch_time_constant_s"])
        sentences.append(f"There pitch libration decays with a time constant of {life}.")
    if not has_gradient:
        sentences.append("That takes the gravity gradient, which this scenario turns off.")
    return sentences


def _tables(summary: Summary) -> list[Table]:
    def table(title: str, key: str, columns: dict[str, str], note: str) -> Table:
        rows = [[_cell(item[name]) for name in columns] for item in summary[key]]
        return Table(title, list(columns.values()), rows, note)

    roots = {
        "frequency_rad_s": "Frequency, rad/s",
        "decay_per_s": "Decay, 1/s",
        "time_constant_s": "Time constant, s",
    }
    clamped, amplitudes = summary["clamped_frequencies_hz"], summary["ripple_modes_m"]
    return [
        Table(
            "Modes with the hub clamped",
            ["Mode", "Frequency, Hz", "Amplitude under the ripple, m"][: 2 + bool(len(amplitudes))],
            [[k + 1, hertz, *amplitudes[k : k + 1]] for k, hertz in enumerate(clamped)],
        ),
        table(
            "Free-free resonances",
            "resonances",
            {
                "frequency_hz": "Frequency, Hz",
                "damping_ratio": "Damping ratio",
                "main_mode": "Mode",
                "axis": "Axis",
                "participation": "Participation",
                "peak_rate_per_torque_rad_s": "Peak rate, rad/s",
                "peak_deflection_per_torque_m": "Deflection, m",
            },
            "Peaks are for a ripple of 1 N m about the axis that excites the mode most. "
            "Participation is the mode's share of the hub's response, over the rigid body's. "
            "A wheel's imbalance meets a resonance at 60 rpm per Hz.",
        ),
        table(
            "Equilibria in a circular orbit of the same period",
            "equilibria",
            {
                "nadir_axis": "Nadir",
                "normal_axis": "Orbit normal",
                "stability": "Stability",
                "growth_per_s": "Greatest growth, 1/s",
            },
            "Named by the nearest body axes, lowest first, with mirror images left out. "
            "Wheels keep their starting speeds, and nothing steers. Neutral means free to turn, "
            "or held only by spin, which any damping would undo.",
        ),
        table(
            "Libration about the lowest equilibrium", "librations", {"motion": "Mainly"} | roots, ""
        ),
        table(
            "Gyrostabiliser roots",
            "gyrostabiliser_roots",
            roots,
            "About rest, without gravity, and averaged over the vibration.",
        ),
    ]


def _cell(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
