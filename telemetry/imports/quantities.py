"""The columns that an import understands, and the units that people write beside numbers."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache

from astro.units import split_unit, unit_symbol

_DEGREE = math.pi / 180
_ANGLES = {"rad": 1.0, "radians": 1.0, "deg": _DEGREE, "degrees": _DEGREE, "°": _DEGREE}
_ANGLES |= {"o": _DEGREE}  # What the ordinal sign, often typed for a degree, is normalised to.
_TIMES = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0}
_RATES = {f"{a}/{t}": angle / time for a, angle in _ANGLES.items() for t, time in _TIMES.items()}
_RATES |= {"dps": _DEGREE, "rpm": math.pi / 30, "RPM": math.pi / 30, "U/min": math.pi / 30}
# For the ending of each SI column, the symbols of its dimension with their sizes.
_SYMBOLS = {
    "rad": _ANGLES | {"arcsec": _DEGREE / 3600},
    "rad_s": _RATES,
    "s": _TIMES,
    "m": {"m": 1.0},
    "m_s": {"m/s": 1.0},
    "t": {"T": 1.0, "G": 1e-4, "gauss": 1e-4, "Gauss": 1e-4},
    "nm": {"Nm": 1.0},
    "a_m2": {"Am2": 1.0},
}
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9}
_ENDINGS = {
    "rad": {"rad": "rad", "deg": "deg"},
    "rad_s": {"rad_s": "rad/s", "deg_s": "deg/s", "rpm": "rpm"},
    "m": {"m": "m", "km": "km"},
    "m_s": {"m_s": "m/s", "km_s": "km/s"},
    "t": {"t": "T", "ut": "uT", "nt": "nT", "gauss": "G"},
    "nm": {"nm": "Nm"},
    "a_m2": {"a_m2": "Am2"},
    "": {},
}
TRUTH_STEMS = {
    "q_{wxyz}": "",
    "rate_{xyz}": "rad_s",
    "position_{xyz}": "m",
    "velocity_{xyz}": "m_s",
    "field_{xyz}": "t",
    "sun_{xyz}": "",
    "wheel_{n}_speed": "rad_s",
    "wheel_{n}_torque": "nm",
    "magnetorquer_{n}_dipole": "a_m2",
    "gyrodyne_{n}_angle": "rad",
}
SENSOR_STEMS = {
    "gyro_{n}_rate_{xyz}": "rad_s",
    "magnetometer_{n}_field_{xyz}": "t",
    "sun_sensor_{n}_direction_{xyz}": "",
    "star_tracker_{n}_q_{wxyz}": "",
    "gnss_{n}_position_{xyz}": "m",
    "gnss_{n}_velocity_{xyz}": "m_s",
}


@dataclass(frozen=True)
class Quantity:
    """What a key of a column map asks for."""

    name: str
    """Of the log's column."""
    dimension: str | None
    """The ending of its SI unit; None for an extra column whose unit is not converted."""
    stated: float | None = None
    """The size in SI of the unit that the key ends in."""
    stored: float = 1.0
    """The size in SI of the unit in the log."""
    topic: str = "truth"


def known_quantity(key: str) -> Quantity | None:
    for stem, dimension in (TRUTH_STEMS | SENSOR_STEMS).items():
        pattern = stem.format(n="[1-9][0-9]?", xyz="[xyz]", wxyz="[wxyz]")
        if match := re.fullmatch(f"({pattern})(?:_(.+))?", key):
            if match[2] is not None and match[2] not in _ENDINGS[dimension]:
                return None
            stated = size_of(_ENDINGS[dimension][match[2]], dimension) if match[2] else None
            topic = "sensors" if stem in SENSOR_STEMS else "truth"
            return Quantity(f"{match[1]}_{dimension}".rstrip("_"), dimension, stated, topic=topic)
    return None


def extra_quantity(key: str) -> Quantity:
    """It keeps its name, and so its unit."""
    for dimension, endings in _ENDINGS.items():
        if (symbol := endings.get(split_unit(key)[1])) and (size := size_of(symbol, dimension)):
            return Quantity(key, dimension, size, size)
    return Quantity(key, None)


def example_keys() -> list[str]:
    return [
        f"{stem.format(n=1, xyz=part, wxyz=part)}_{ending}".rstrip("_")
        for stem, dimension in (TRUTH_STEMS | SENSOR_STEMS).items()
        for part in ("wxyz" if "{w" in stem else "xyz" if "{x" in stem else "x")
        for ending in _ENDINGS[dimension] or [""]
    ]


def usual_key(quantity: Quantity) -> str:
    """The keys that state this quantity's unit, for a message."""
    stem = quantity.name.removesuffix(f"_{quantity.dimension}")
    return " or ".join(f"{stem}_{ending}" for ending in _ENDINGS[quantity.dimension or ""])


def symbol_of(quantity: Quantity) -> str:
    return unit_symbol(quantity.name)


@cache
def size_of(symbol: str, dimension: str) -> float | None:
    """The size in SI of a unit as people write it; None if it is not of this dimension."""
    plain = re.sub(r"[\s^*·]", "", unicodedata.normalize("NFKC", symbol))
    symbols = _SYMBOLS.get(dimension, {})
    for spelling in (plain, plain.lower()) if dimension in ("rad", "rad_s") else (plain,):
        for prefix, factor in _PREFIXES.items():
            if spelling.startswith(prefix) and spelling[len(prefix) :] in symbols:
                return factor * symbols[spelling[len(prefix) :]]
    return None
