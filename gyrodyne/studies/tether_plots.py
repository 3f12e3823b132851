"""The tether study's pictures."""

import math
from collections.abc import Iterator

import numpy as np

from astro.epochs import Floats
from gyrodyne.pages import COLOURS, GREY, INK
from gyrodyne.studies.drawing import Trace, axis, dots, figure, joined, line, path
from gyrodyne.studies.frame import Plot
from gyrodyne.studies.tether_chaos import STEPS, Trajectory, follow, survey_starts
from gyrodyne.studies.tether_model import TetherModel
from gyrodyne.studies.tether_pitch import Pendulum, wrapped_deg

BLUE, ORANGE, GREEN, PURPLE, RED = COLOURS[:5]
MOST_POINTS = 4000
PITCH_AXIS = axis("Pitch, deg", range=[-180, 180], dtick=45)


def tether_plots(model: TetherModel, own: Trajectory, probes: list[Trajectory]) -> Iterator[Plot]:
    if not model.pendulum.pace:
        return
    yield _poincare_section(model, own, probes)
    yield _phase_portrait(model)
    yield _bifurcations(model.pendulum)
    if model.pendulum.a:
        yield _melnikov_layer(model)
    yield _divergence(own, probes)


def _poincare_section(model: TetherModel, own: Trajectory, probes: list[Trajectory]) -> Plot:
    survey = [
        follow(model.pendulum, model.forcing, *start, STEPS // 4)
        for start in survey_starts(model.pendulum)
    ]
    others = [*probes, *survey]
    groups = {
        ("Regular motions", BLUE): [each for each in others if not each.chaotic],
        ("Chaotic motions", GREY): [each for each in others if each.chaotic],
        ("This start", ORANGE): [own],
    }
    traces = []
    for (name, colour), members in groups.items():
        if members:
            pitch = np.concatenate([each.pitch_rad[:MOST_POINTS] for each in members])
            rate = np.concatenate([each.rate_rad_s[:MOST_POINTS] for each in members])
            trace = dots(wrapped_deg(pitch), np.degrees(rate), name, colour, size=2.5)
            traces.append(trace | {"type": "scattergl"})
    layout = {"height": 560, "legend": {"itemsizing": "constant"}}
    return Plot(
        "Poincaré section",
        figure(traces, xaxis=PITCH_AXIS, yaxis=axis("Pitch rate, deg/s"), **layout),
        "The state at the starting phase of each bounce. A regular motion draws a curve, and a "
        "chaotic one fills an area.",
    )


def _level(pendulum: Pendulum, energy: float) -> list[Floats]:
    """Both branches of a curve of constant energy, in degrees."""
    pitch = np.union1d(np.linspace(-np.pi, np.pi, 721), pendulum.saddles)
    kinetic = energy - pendulum.potential(pitch)
    # One point past each turning point is kept, so that the branches meet on the axis.
    reached = np.convolve(kinetic >= 0, np.ones(3), "same") > 0
    rate = np.where(reached, np.sqrt(2 * np.maximum(kinetic, 0)), np.nan)
    return [np.degrees(np.column_stack([pitch, side * rate])) for side in (1, -1)]


def _equilibrium_marks(pitches: list[float], name: str, symbol: str) -> Trace:
    shown = np.degrees(pitches + [-math.pi] * (math.pi in pitches))
    return dots(shown, 0 * shown, name, INK, symbol=symbol) | {"cliponaxis": False}


def _phase_portrait(model: TetherModel) -> Plot:
    pendulum = model.pendulum
    energies = [pendulum.potential(x) + v**2 / 2 for x, v in survey_starts(pendulum)]
    curves = [branch for energy in np.unique(energies) for branch in _level(pendulum, energy)]
    traces = [path(joined(curves), "Swings and tumbles", GREY, width=1)]
    levels = sorted({each.energy for each in pendulum.separatrices})
    boundary = joined([branch for energy in levels for branch in _level(pendulum, energy)])
    pitch, rate = model.start
    traces += [
        path(boundary, "Separatrices", BLUE),
        _equilibrium_marks(pendulum.centres, "Centres", "circle"),
        _equilibrium_marks(pendulum.saddles, "Saddles", "x"),
        dots([wrapped_deg(pitch)], [math.degrees(rate)], "This start", ORANGE, size=12),
    ]
    return Plot(
        "Phase portrait",
        figure(traces, xaxis=PITCH_AXIS, yaxis=axis("Pitch rate, deg/s")),
        "Under constant tension. The separatrices part swinging from tumbling.",
    )


def _bifurcations(pendulum: Pendulum) -> Plot:
    gamma = pendulum.gamma
    edge = max(4.0, 1.2 * abs(gamma)) if math.isfinite(gamma) else 4.0
    beyond = 1 / np.cos(np.linspace(0, math.acos(1 / edge), 200))

    def oblique(gammas: Floats) -> list[Floats]:
        pitch = np.degrees(np.arccos(-1 / gammas))
        return [np.column_stack([gammas, side * pitch]) for side in (1, -1)]

    def level(first: float, last: float, *pitches: float) -> list[Floats]:
        return [np.array([[first, pitch], [last, pitch]]) for pitch in pitches]

    stable = [*oblique(-beyond), *level(-1, edge, 0), *level(1, edge, -180, 180)]
    unstable = [*oblique(beyond), *level(-edge, -1, 0), *level(-edge, 1, -180, 180)]
    traces = [
        path(joined(stable), "Centres", BLUE),
        path(joined(unstable), "Saddles", RED, dash="dash"),
    ]
    if math.isfinite(gamma):
        pitches = np.degrees(pendulum.centres + pendulum.saddles)
        traces.append(dots([gamma] * len(pitches), pitches, "This vehicle", ORANGE, size=12))
    return Plot(
        "Bifurcation diagram",
        figure(traces, xaxis=axis("Gamma"), yaxis=axis("Equilibrium pitch, deg", dtick=90)),
        "Gamma weighs the gravity gradient's torque against the tether's.",
    )


def _melnikov_layer(model: TetherModel) -> Plot:
    pendulum, forcing = model.pendulum, model.forcing
    slowest, fastest = pendulum.pace / 30, 15 * pendulum.pace
    frequencies = np.geomspace(
        min(slowest, forcing.frequency / 1.5), max(fastest, 1.5 * forcing.frequency), 900
    )
    eps, traces, highest = forcing.eps or pendulum.a, [], 1e-6
    for separatrix, colour in zip(pendulum.separatrices, (BLUE, PURPLE), strict=False):
        if separatrix.depth > 0:
            shares = np.maximum(eps * separatrix.melnikov(frequencies) / separatrix.depth, 1e-99)
            traces.append(line(frequencies, shares, f"Separatrix {separatrix.name}", colour))
            highest = max(highest, shares.max())
    traces.append(line([forcing.frequency] * 2, [1e-99, 1e99], "This tether", ORANGE, dash="dash"))
    top = math.log10(highest) + 0.5
    return Plot(
        "Chaotic layer against frequency",
        figure(
            traces,
            xaxis=axis("Tether frequency, rad/s", type="log", dtick="D2"),
            yaxis=axis("Layer / well depth", type="log", range=[top - 8, top]),
        ),
        "Melnikov's estimate, for the tension amplitude "
        + ("of this scenario." if forcing.eps else "at the taut limit."),
    )


def _divergence(own: Trajectory, probes: list[Trajectory]) -> Plot:
    def curve(motion: Trajectory, name: str, colour: str) -> Trace:
        every = 1 + len(motion.time_s) // 1000
        hours, decades = motion.time_s[::every] / 3600, motion.growth[::every] / math.log(10)
        return line(hours, decades, name, colour)

    fastest = max(probes, key=lambda each: each.exponent_per_s)
    traces = [curve(fastest, "Beside a saddle", GREY), curve(own, "This start", ORANGE)]
    return Plot(
        "Growth of a small error",
        figure(traces, xaxis=axis("Time, h"), yaxis=axis("Powers of ten")),
        "The slope is the Lyapunov exponent. A straight rise is chaos; regular motion levels off.",
    )
