"""Does a pitch wheel with magnetic damping settle this satellite, and how soon?"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from astro.errors import InputError
from gyrodyne.pages import COLOURS, GREY, INK, Tone
from gyrodyne.scenario import Scenario, as_scenario
from gyrodyne.studies.circular_orbit import assumption_entries, assumption_table, caveat, listed
from gyrodyne.studies.drawing import axis, dots, duration, figure, line
from gyrodyne.studies.frame import Plot, Presentation, ScenarioSource, Study, Table
from gyrodyne.studies.pitch_wheel_model import PitchWheelModel, reduce_scenario

BLUE, ORANGE = COLOURS[:2]
SWEEP_FACTORS = 2.0 ** np.linspace(-4, 4, 17)
FIGURES = {
    "decay_per_rad": "Decay by Floquet",
    "formula_decay_per_rad": "Decay by formula",
    "settling_time_s": "Settling time",
    "momentum_nms": "Wheel momentum",
    "gain": "Gain",
    "epsilon": "Epsilon",
    "inclination_deg": "Inclination",
    "axis_decay_per_rad": "Decay of the wheel's axis",
    "pitch_decay_per_rad": "Decay of pitch",
    "equilibrium_offset_deg": "Equilibrium off the orbit frame",
    "start_angle_deg": "Starting tilt of the axis",
    "angle_deg": "Tilt to settle within",
    "time_to_angle_s": "Time to it by the decay alone",
}


def study_pitch_wheel(scenario: ScenarioSource, *, angle_deg: float = 1.0) -> Study:
    """Study small motions about the orbit frame under the `magnetic-damping` mode.

    Times are until the wheel's axis is within `angle_deg` of where it settles. Writing the page
    also runs the scenario, to draw the prediction over it.
    """
    if not 0 < angle_deg <= 180:
        raise InputError(f"angle_deg: {angle_deg:g} is no angle to settle within. Give 0 to 180.")
    scenario = as_scenario(scenario).copy()
    model = reduce_scenario(scenario)
    motion, rate, angle = model.motion, model.orbit.rate_rad_s, math.radians(angle_deg)
    start, decay = float(model.tilt(model.orbit.attitude)), model.axis_decay
    axis_decay, pitch_decay = model.separate_decays or (None, None)
    assumptions = model.assumptions(scenario)
    summary = {
        "stable": bool(model.decays[0] > 0),
        "conditions": [
            {"name": name, "margin_kg_m2": margin, "holds": margin > 0}
            for name, margin in motion.conditions.items()
        ],
        "momentum_nms": model.momentum_nms,
        "gain": model.gain,
        "epsilon": model.epsilon,
        "inclination_deg": math.degrees(model.orbit.inclination_rad),
        "orbit_rate_rad_s": rate,
        "equilibrium_offset_deg": math.degrees(motion.equilibrium.magnitude()),
        "modes": [
            {
                "name": mode.name,
                "frequency_ratio": mode.frequency,
                "period_s": math.tau / (mode.frequency * rate),
                "formula_decay_per_rad": mode.decay,
            }
            for mode in motion.modes
        ],
        "decay_per_rad": model.decays[0],
        "formula_decay_per_rad": np.min([mode.decay for mode in motion.modes]),
        "floquet_decays_per_rad": model.decays,
        "axis_decay_per_rad": axis_decay,
        "pitch_decay_per_rad": pitch_decay,
        "start_angle_deg": math.degrees(start),
        "angle_deg": angle_deg,
        "time_to_angle_s": math.log(max(1, start / angle)) / (decay * rate) if decay > 0 else None,
        "settling_time_s": model.settling_orbits(angle) * math.tau / rate,
        "sweep": _sweep(model),
        "assumptions": assumption_entries(assumptions),
    }
    verdict, tone = _verdict(summary)
    return Study(
        scenario,
        summary,
        Presentation(
            "Pitch-wheel study",
            verdict + (caveat(assumptions) if tone != "bad" else ""),
            tone,
            FIGURES,
            [*_tables(summary), assumption_table(assumptions)],
            lambda: _plots(scenario, model, summary),
        ),
    )


def _sweep(model: PitchWheelModel) -> dict[str, Any]:
    """About the scenario's own values. A wheel at rest or running backward is swept forward."""
    natural = model.orbit.rate_rad_s * model.motion.inertia[1, 1]
    middle = model.momentum_nms if model.momentum_nms > 1e-6 * natural else 4 * natural
    momenta, gains = middle * SWEEP_FACTORS, model.gain * SWEEP_FACTORS
    decays = np.array([[model.varied(momentum, gain) for gain in gains] for momentum in momenta])
    row, column = np.unravel_index(np.argmax(np.nan_to_num(decays, nan=-np.inf)), decays.shape)
    best = {
        "momentum_nms": momenta[row],
        "gain": gains[column],
        "decay_per_rad": decays[row, column],
    }
    return {
        "momentum_nms": momenta,
        "gain": gains,
        "decay_per_rad": decays,
        "best": best if decays[row, column] > 0 else None,
    }


def _verdict(summary: dict[str, Any]) -> tuple[str, Tone]:
    decay, rate = summary["decay_per_rad"], summary["orbit_rate_rad_s"]
    failed = listed([each["name"] for each in summary["conditions"] if not each["holds"]])
    if decay < 0:
        cause = f"{failed} must be positive" if failed else "the varying field pumps the motion"
        doubling = duration(math.log(2) / (-decay * rate))
        return f"Unstable: a small error doubles every {doubling}, since {cause}.", "bad"
    settling, within = summary["settling_time_s"], f"within {summary['angle_deg']:g} deg"
    arrival = ""
    if settling == 0:
        arrival = f" From this start the wheel's axis stays {within}."
    elif math.isfinite(settling):
        arrival = f" From this start the wheel's axis is {within} after {duration(settling)}."
    if decay == 0:
        motion = "pitch" if summary["pitch_decay_per_rad"] == 0 else "one motion"
        cause = (
            f"{failed} must be positive" if failed else "the torquers cannot damp it on this orbit"
        )
        return f"Neutral: {motion} never dies away, since {cause}.{arrival}", "warning"
    halving = duration(math.log(2) / (decay * rate))
    return f"Stable: a small error halves every {halving}.{arrival}", "good"


def _tables(summary: dict[str, Any]) -> list[Table]:
    sweep, best = summary["sweep"], summary["sweep"]["best"]
    note = "The sweep found no stable point."
    if best is not None:
        note = (
            f"The quickest point of the whole sweep is {best['decay_per_rad']:.4g} per rad, with "
            f"{best['momentum_nms']:.4g} N m s and gain {best['gain']:.4g}."
        )
    rows = zip(sweep["momentum_nms"][::2], sweep["decay_per_rad"][::2], strict=True)
    return [
        Table(
            "Stability conditions",
            ["Must be positive", "Value, kg m^2", "Holds"],
            [list(each.values()) for each in summary["conditions"]],
            "A, B and C are the inertias about the track, the orbit normal and the vertical.",
        ),
        Table(
            "Modes",
            ["Mode", "Frequency / orbit rate", "Period, s", "Decay by formula, per rad"],
            [list(each.values()) for each in summary["modes"]],
        ),
        Table(
            "Decay per rad, against wheel momentum and gain",
            ["N m s \\ gain", *(f"{gain:.3g}" for gain in sweep["gain"][::4])],
            [[f"{value:.4g}" for value in (momentum, *decays[::4])] for momentum, decays in rows],
            note,
        ),
    ]


def _plots(scenario: Scenario, model: PitchWheelModel, summary: dict[str, Any]) -> Iterator[Plot]:
    from gyrodyne.studies.pitch_wheel_run import closed_loop, predicted

    flown = closed_loop(scenario, model)
    hours, u = flown.time_s / 3600, flown.time_s * model.orbit.rate_rad_s
    envelope = summary["start_angle_deg"] * np.exp(np.minimum(-model.axis_decay * u, 50))
    linear = np.degrees(predicted(model, flown.time_s))
    traces = [
        line(hours, np.degrees(flown.tilt_rad), "Closed-loop run", BLUE, width=2.5),
        line(hours, np.where(linear <= 180, linear, np.nan), "Linearised motion", ORANGE, width=1),
        line(hours, np.where(envelope <= 180, envelope, np.nan), "Floquet decay", INK, dash="dash"),
        line(hours[[0, -1]], [summary["angle_deg"]] * 2, "Angle asked for", GREY, dash="dot"),
    ]
    tilt_axis = axis("Tilt of the wheel's axis, deg", rangemode="tozero")
    yield Plot(
        "Prediction over a closed-loop run",
        figure(traces, xaxis=axis("Time, h"), yaxis=tilt_axis),
        "The full plant under the magnetic-damping mode, on ideal sensors. It ends at "
        f"{math.degrees(flown.tilt_rad[-1]):.3g} deg after {duration(flown.time_s[-1])}.",
    )
    yield _sweep_plot(summary)


def _sweep_plot(summary: dict[str, Any]) -> Plot:
    sweep = summary["sweep"]
    decays = sweep["decay_per_rad"].T
    ticks = [mantissa * 10.0**power for power in range(-10, 2) for mantissa in (1, 3)]
    surface = {
        "type": "contour",
        "x": sweep["momentum_nms"],
        "y": sweep["gain"],
        "z": np.log10(np.where(decays > 0, decays, np.nan)).tolist(),
        "customdata": decays.tolist(),
        "hovertemplate": "%{x:.4g} N m s, gain %{y:.4g}: %{customdata:.4g} per rad<extra></extra>",
        "colorscale": "Viridis",
        "ncontours": 24,
        "line": {"width": 0},
        "showlegend": False,
        "colorbar": {
            "title": {"text": "Decay per rad", "side": "right"},
            "tickvals": np.log10(ticks),
            "ticktext": [f"{tick:g}" for tick in ticks],
        },
    }
    rim = {"size": 13, "line": {"color": INK, "width": 1.5}}
    traces = [surface] if sweep["best"] else []
    for name, point, colour in (
        ("This scenario", summary, ORANGE),
        ("Quickest", sweep["best"], "white"),
    ):
        if point is not None and point["momentum_nms"] >= sweep["momentum_nms"][0]:
            mark = dots([point["momentum_nms"]], [point["gain"]], name, colour, **rim)
            traces.append(mark | {"cliponaxis": False})

    def swept(title: str, key: str) -> dict[str, Any]:
        return axis(title, type="log", dtick="D2", range=np.log10(sweep[key][[0, -1]]))

    axes = {"xaxis": swept("Wheel momentum, N m s", "momentum_nms"), "yaxis": swept("Gain", "gain")}
    return Plot(
        "Sweep over wheel momentum and gain",
        figure(traces, height=500, **axes),
        "The Floquet decay of the slowest motion, blank where it does not decay or the gain is "
        "extreme. More momentum holds the axis more stiffly but settles it more slowly.",
    )
