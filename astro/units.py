"""Units as the endings of names: `rate_rad_s` is a rate in rad/s."""

import math
from functools import cache

_WORDS = frozenset(
    "a arcsec cm deg g h hz j k kg km m m2 m3 m4 mas ms n nm nm3 nms nt pa ppm "
    "rad rpm s s2 sqrt t us v".split()
)
_SYMBOLS = {
    "a": "A",
    "a_m2": "A m^2",
    "deg_s": "deg/s",
    "hz": "Hz",
    "j": "J",
    "kg_m2": "kg m^2",
    "kg_m3": "kg/m^3",
    "m_s": "m/s",
    "m_s2": "m/s^2",
    "n": "N",
    "nm": "N m",
    "nm3": "(N m)^3",
    "nms": "N m s",
    "nt": "nT",
    "rad_s": "rad/s",
    "rad_s2": "rad/s^2",
    "t": "T",
    "v": "V",
}
_DEGREE = math.pi / 180
# SI ending -> the other usual endings, each with its size in SI.
_ALTERNATIVES = {
    "rad": {"deg": _DEGREE},
    "rad_s": {"deg_s": _DEGREE, "rpm": math.pi / 30},
    "rad_s2": {"deg_s2": _DEGREE},
    "m": {"km": 1000.0},
    "m_s": {"km_s": 1000.0},
}


@cache
def split_unit(name: str) -> tuple[str, str]:
    """`rate_rad_s` gives ("rate", "rad_s"); a name with no unit gives (name, "")."""
    words = name.split("_")
    end = len(words)
    while end > 1 and words[end - 1] in _WORDS:
        end -= 1
    return "_".join(words[:end]), "_".join(words[end:])


def unit_symbol(name: str) -> str:
    """The unit that a name ends in, as people write it."""
    unit = split_unit(name)[1]
    return _SYMBOLS.get(unit, unit.replace("_", " "))


def spellings(name: str) -> dict[str, float]:
    """Every key that gives the same quantity as `name`, with its unit's size in SI."""
    stem, unit = split_unit(name)
    for si, others in _ALTERNATIVES.items():
        if unit == si or unit in others:
            return {f"{stem}_{ending}": size for ending, size in {**others, si: 1.0}.items()}
    return {name: 1.0}
