"""IERS files made from the shipped series, and an independent reading of that series."""

from functools import cache
from pathlib import Path

import astropy_iers_data
import numpy as np

from astro.eop.series import mjd_of


@cache
def _lines(name):
    return Path(name).read_text().splitlines()


def c04_lines(first, last):
    lines = _lines(astropy_iers_data.IERS_B_FILE)
    rows = [line for line in lines if not line.startswith("#")]
    start = mjd_of("1962-01-01")
    return lines[: -len(rows)] + rows[mjd_of(first) - start : mjd_of(last) - start + 1]


def finals_lines(first, last=None):
    start = mjd_of("1973-01-02")
    end = last and mjd_of(last) - start + 1
    return _lines(astropy_iers_data.IERS_A_FILE)[mjd_of(first) - start : end]


def c04(first, last):
    """MJD, x and y in mas, UT1-UTC in s and LOD in ms, as columns."""
    return (np.loadtxt(c04_lines(first, last), usecols=(4, 5, 6, 7, 12)) * (1, 1e3, 1e3, 1, 1e3)).T


def saved(path, lines, encoding="utf-8", newline="\n"):
    path.write_bytes((newline.join(lines) + newline).encode(encoding))
    return path


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
