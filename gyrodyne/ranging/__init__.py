"""Satellite laser ranging: residuals against an orbit, and what Earth-rotation errors add to them.

>>> result = gyrodyne.ranging.residuals("lageos2.npt", orbit="lageos2.cpf", stations="slrf.snx")
>>> result.summary["rms_m"], result.points["residual_m"]

Wherever a file is asked for, a list of files will do.
"""

from gyrodyne.ranging.budget import RangeError, range_error
from gyrodyne.ranging.comparison import Residuals, residuals

__all__ = ["RangeError", "Residuals", "range_error", "residuals"]
