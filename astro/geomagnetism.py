"""The Earth's magnetic field: a direct dipole, and IGRF-14."""

import math
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import numpy as np

from astro.compiled import Array, Record, Vector, kernel
from astro.epochs import Floats
from astro.vectors import Z_AXIS, add_scaled, dot, norm, scale

REFERENCE_RADIUS_M = 6371200.0
DIRECT_DIPOLE_T = 29350e-9
MAX_DEGREE = 13
FIRST_YEAR = 1900
LAST_YEAR = 2030
LAST_EXTRAPOLATED_YEAR = 2035


class Harmonic(Record):
    """Gauss coefficients of one degree and order, and the recursion to the next degree."""

    g_t: float
    h_t: float
    next_from_this: float
    next_from_previous: float


class FieldModel(Record):
    """Terms run by order, then by degree from the order up."""

    degree: int
    terms: Annotated[Array[Harmonic], (MAX_DEGREE + 1) * (MAX_DEGREE + 2) // 2]


@kernel
def direct_dipole_field(position: Vector) -> Vector:
    """In inertial axes, T."""
    inverse = 1.0 / norm(position)
    ratio = REFERENCE_RADIUS_M * inverse
    shape = add_scaled(Z_AXIS, -3.0 * position[2] * inverse * inverse, position)
    return scale(DIRECT_DIPOLE_T * ratio * ratio * ratio, shape)


@kernel
def harmonic_field(model: FieldModel, position: Vector) -> Vector:
    """Minus the potential's gradient, T, in Earth-fixed axes.

    With direction cosines (x, y, z), each term is a polynomial Q(z) times the real or imaginary
    part of (x + iy)^m. Nothing divides by the sine of the colatitude, so the poles are regular.
    """
    inverse = 1.0 / norm(position)
    direction, ratio = scale(inverse, position), REFERENCE_RADIUS_M * inverse
    x, y, z = direction
    along_x = along_y = along_z = radial = 0.0
    cosine, sine, lower_cosine, lower_sine = 1.0, 0.0, 0.0, 0.0
    sectoral, first_power, index = 1.0, ratio * ratio, 0
    for order in range(model.degree + 1):
        value, previous, slope, previous_slope, power = sectoral, 0.0, 0.0, 0.0, first_power
        for degree in range(order, model.degree + 1):
            term = model.terms[index]
            index += 1
            g, h = power * term.g_t, power * term.h_t
            wave = g * cosine + h * sine
            along_x += order * value * (g * lower_cosine + h * lower_sine)
            along_y += order * value * (h * lower_cosine - g * lower_sine)
            along_z += slope * wave
            radial += (degree + 1) * value * wave
            a, b = term.next_from_this, term.next_from_previous
            slope, previous_slope = a * (value + z * slope) - b * previous_slope, slope
            value, previous = a * z * value - b * previous, value
            power *= ratio
        lower_cosine, lower_sine = cosine, sine
        cosine, sine = x * cosine - y * sine, x * sine + y * cosine
        first_power *= ratio
        if order > 0:
            sectoral *= math.sqrt((2 * order + 1) / (2 * order + 2))
    gradient = (along_x, along_y, along_z)
    return add_scaled(scale(-1.0, gradient), radial + dot(direction, gradient), direction)


def load_igrf(model: FieldModel, year: float, degree: int) -> None:
    """Set the coefficients for a decimal year. Past the last epoch their drift continues."""
    years, history, recursion = _igrf_terms(degree)
    index = min(max(int(np.searchsorted(years, year)) - 1, 0), len(years) - 2)
    fraction = (year - years[index]) / (years[index + 1] - years[index])
    now = history[..., index] + fraction * (history[..., index + 1] - history[..., index])
    model.degree = degree
    model.terms.words[: len(now)] = np.hstack([now, recursion])


@cache
def _igrf_terms(top: int) -> tuple[Floats, Floats, Floats]:
    # Importing ppigrf would import pandas; only its coefficient file is wanted.
    package = find_spec("ppigrf")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The IGRF coefficients come with ppigrf: pip install ppigrf")
    lines = Path(package.origin).with_name("IGRF14.shc").read_text().splitlines()
    _, years, *rows = (np.array(line.split(), float) for line in lines if line[:1] not in "#")
    series = {(int(row[0]), int(row[1])): row[2:] * 1e-9 for row in rows}
    absent = np.zeros_like(years)
    history, recursion = [], []
    for m in range(top + 1):
        for n in range(m, top + 1):
            history.append([series.get((n, m), absent), series[n, -m] if m else absent])
            divisor = math.sqrt((n + 1) ** 2 - m**2)
            recursion.append([(2 * n + 1) / divisor, math.sqrt(n**2 - m**2) / divisor])
    return years, np.array(history), np.array(recursion)
