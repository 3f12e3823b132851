"""Models of the Earth's rotation: the pole, the length of day and UT1.

>>> rows = gyrodyne.eop.forecast("2016-12-01", 60)
>>> rows["ut1_utc_s"]

`model` is "default", "harmonic", or a `Harmonic` with its options. `data` names a C04 or finals
file; without it the series in astropy-iers-data is used.
"""

from astro.eop.harmonic import Harmonic
from gyrodyne.eop.fitting import Fit, fit, forecast
from gyrodyne.eop.scoring import Score, score

__all__ = ["Fit", "Harmonic", "Score", "fit", "forecast", "score"]
