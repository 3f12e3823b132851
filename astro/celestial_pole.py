"""Precession and nutation as a short series, for a flight computer that has no ERFA."""

import math

from astro.compiled import Quaternion, kernel
from astro.earth import MAS_RAD
from astro.quaternions import multiply, normalise

# The Delaunay arguments l, l', F, D and Omega at J2000, rad, and their rates a century.
DELAUNAY_PHASES = (2.355555743, 6.240060127, 1.627905082, 5.198466589, 2.182439197)
DELAUNAY_RATES = (8328.691425723, 628.301955172, 8433.466156920, 7771.377145597, -33.757045954)

# A least-squares fit to ERFA's xy06 over 1970-2080, in mas and centuries.
_X_POWERS = (-17.2, 2004192.4, -430.8, -199.0)
_Y_POWERS = (-5.2, -25.0, -22413.1, 9.2)
# Multiples of the arguments; then X's sine and t cosine, and Y's cosine and t sine.
_TERMS = (
    ((0, 0, 0, 0, 1), -6844.8, 207.8, 9205.0, 155.1),
    ((0, 0, 2, -2, 2), -524.4, 12.4, 572.9, 11.2),
    ((0, 0, 2, 0, 2), -90.5, 2.2, 97.8, 2.2),
    ((0, 0, 0, 0, 2), 82.2, -1.8, -89.5, -2.0),
    ((0, -1, 0, 0, 0), -57.4, -1.1, 7.0, 1.2),
    ((0, 1, 2, -2, 2), -20.7, 0.4, 22.4, 0.4),
    ((-1, 0, 0, 0, 0), -28.3, -0.2, -0.7, 0.5),
    ((0, 0, 2, 0, 1), -15.4, 0.2, 20.0, 0.4),
    ((1, 0, 2, 0, 2), -11.9, 0.4, 12.9, 0.2),
    ((0, 0, 2, -2, 1), 5.1, 0.0, -6.9, 0.0),
    ((-1, 0, 2, 0, 2), 4.9, -0.1, -5.3, -0.1),
    ((-1, 0, 0, 2, 0), 6.2, 0.0, -0.1, 0.1),
    ((1, 0, 0, 0, 1), 2.5, -0.2, -3.2, -0.1),
    ((-1, 0, 0, 0, 1), -2.3, 0.2, 3.2, 0.1),
    ((-1, 0, 2, 2, 2), -2.3, 0.2, 2.6, 0.3),
    ((1, 0, 2, 0, 1), -2.0, 0.0, 2.6, 0.1),
    ((-2, 0, 2, 0, 1), 1.8, 0.0, -2.4, 0.0),
    ((0, 0, 0, -2, 0), -2.5, -0.1, -0.1, 0.1),
    ((0, 0, 2, 2, 2), -1.5, 0.3, 1.7, 0.0),
    ((2, 0, 2, 0, 2), -1.2, 0.0, 1.4, 0.0),
    ((-2, 0, 0, 2, 0), -1.8, -0.1, 0.0, 0.0),
    ((1, 0, 2, -2, 2), 1.1, -0.1, -1.3, 0.0),
    ((0, -1, 2, -2, 2), 7.1, -0.9, -10.0, 0.0),
    ((-1, 0, 2, 0, 1), 0.9, 0.2, -1.1, 0.0),
)


@kernel
def celestial_pole(centuries: float) -> Quaternion:
    """Turns the intermediate frame into the GCRF, at a TT since J2000. Good to 10 mas."""
    t = centuries
    x = _X_POWERS[0] + t * (_X_POWERS[1] + t * (_X_POWERS[2] + t * _X_POWERS[3]))
    y = _Y_POWERS[0] + t * (_Y_POWERS[1] + t * (_Y_POWERS[2] + t * _Y_POWERS[3]))
    for multiples, x_sine, x_drift, y_cosine, y_drift in _TERMS:
        angle = 0.0
        for index in range(5):
            angle += multiples[index] * (DELAUNAY_PHASES[index] + DELAUNAY_RATES[index] * t)
        x += x_sine * math.sin(angle) + x_drift * t * math.cos(angle)
        y += y_cosine * math.cos(angle) + y_drift * t * math.sin(angle)
    x, y = x * MAS_RAD, y * MAS_RAD
    node = DELAUNAY_PHASES[4] + DELAUNAY_RATES[4] * t
    locator = -0.5 * x * y + (0.1 + 3.81 * t - 72.6 * t**3 - 2.64 * math.sin(node)) * MAS_RAD
    tilt = normalise((1.0 + math.sqrt(1.0 - x * x - y * y), -y, x, 0.0))
    return multiply(tilt, (1.0, 0.0, 0.0, -0.5 * locator))
