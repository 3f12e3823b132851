"""The flexible study's plots."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from astro.epochs import Floats
from gyrodyne.pages import COLOURS, GREY
from gyrodyne.studies.flexible_craft import Craft
from gyrodyne.studies.flexible_orbit import Root
from gyrodyne.studies.flexible_ripple import Ripple, respond
from gyrodyne.studies.flexible_stabilisers import stabilise
from gyrodyne.studies.frame import Plot
from sim.structure.modal import ModalModel

_DAY_S = 86400


def flexible_plots(craft: Craft, ripple: Ripple | None, librations: list[Root]) -> Iterator[Plot]:
    if craft.stabilisers:
        yield _stabiliser_plot(craft, ripple)
    if craft.model.count:
        yield from _response_plots(craft.model, ripple)
    if decaying := [root for root in librations if root.value.real < 0]:
        yield _libration_plot(decaying)


def _line(name: str, x: Any, y: Any, **style: Any) -> dict[str, Any]:
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": style}


def _figure(
    lines: list[dict[str, Any]], x: str, y: str, mark: float | None, y_type: str = "log"
) -> dict[str, Any]:
    upright = {"type": "line", "x0": mark, "x1": mark, "yref": "paper", "y0": 0, "y1": 1}
    layout: dict[str, Any] = {
        "xaxis": {"title": {"text": x}, "type": "log", "exponentformat": "power"},
        "yaxis": {"title": {"text": y}, "type": y_type, "exponentformat": "power"},
        "shapes": [] if mark is None else [upright | {"line": {"color": GREY, "width": 1}}],
        "showlegend": True,
    }
    if y_type == "log":
        layout["xaxis"]["dtick"] = layout["yaxis"]["dtick"] = 1
    return {"data": lines, "layout": layout}


def _sweep_hz(model: ModalModel) -> Floats:
    """Evenly spread, and close about each peak so that none is missed."""
    free = model.free_modes
    peaks, widths = free.frequencies_rad_s / math.tau, np.clip(free.damping_ratios, 1e-4, 0.05)
    near = peaks[:, None] * (1 + np.outer(widths, [-4, -2, -1, -0.4, 0.01, 0.4, 1, 2, 4]))
    return np.unique(np.r_[np.geomspace(peaks[0] / 20, peaks[-1] * 4, 400), near.ravel()])


def _response_plots(model: ModalModel, ripple: Ripple | None) -> Iterator[Plot]:
    hertz, rates, deflections = _sweep_hz(model), [], []
    for index, axis in enumerate(np.eye(3)):
        responses = [respond(model, Ripple(axis, each)) for each in hertz]
        rigid = np.array([each.rigid_rad[index] for each in responses])
        turn = rigid + [each.flexing_rad[index] for each in responses]
        name, colour = f"about {'xyz'[index]}", COLOURS[index]
        rates.append(_line(name, hertz, math.tau * hertz * np.abs(turn), color=colour))
        rigid_rate = math.tau * hertz * np.abs(rigid)
        rates.append(_line(f"{name}, rigid", hertz, rigid_rate, color=colour, dash="dot", width=1))
        moved = np.array([each.deflection_m for each in responses])
        if (moved > 1e-14).any():
            deflections.append(_line(name, hertz, moved, color=colour))
    mark = None if ripple is None else ripple.frequency_hz
    marked = "" if ripple is None else " The upright line is the ripple's frequency."
    yield Plot(
        "Hub rate under torque ripple",
        _figure(rates, "Ripple frequency, Hz", "Rate amplitude, rad/s per N m", mark),
        "Peaks are the free-free resonances. At the dips the structure holds the hub still."
        + marked,
    )
    if deflections:
        yield Plot(
            "Deflection under torque ripple",
            _figure(deflections, "Ripple frequency, Hz", "Amplitude, m per N m", mark),
            "Of the node that moves most." + marked,
        )


def _libration_plot(roots: list[Root]) -> Plot:
    lives = [-1 / (root.value.real * _DAY_S) for root in roots]
    days = np.geomspace(min(lives) / 100, max(lives) * 10, 300)
    lines = [
        _line(f"{number}: {root.motion}", days, np.exp(-days / life))
        for number, (root, life) in enumerate(zip(roots, lives, strict=True), 1)
    ]
    return Plot(
        "Decay of libration",
        _figure(lines, "Time, days", "Share of the starting amplitude", None, "linear"),
        "Small free swings about the lowest equilibrium, with no control.",
    )


def _stabiliser_plot(craft: Craft, ripple: Ripple | None) -> Plot:
    factors, momentum = np.geomspace(0.03, 30, 241), craft.stabilisers[0].momentum_nms
    results = [stabilise(craft, ripple, factor) for factor in factors]
    decays = np.array([each.decay_per_s for each in results])
    swings = np.array([abs(each.roots[0].imag) if each.roots else 0.0 for each in results])
    lines = [
        _line(name, momentum * factors, np.where(values > 0, values, np.nan))
        for name, values in (("decay", decays), ("growth", -decays), ("frequency", swings))
        if (values > 0).any()
    ]
    return Plot(
        "Gyrostabilisers against rotor momentum",
        _figure(lines, "Momentum of the first rotor, N m s", "Slowest root, 1/s", momentum),
        "All passive rotors are scaled together. The upright line is this vehicle.",
    )
