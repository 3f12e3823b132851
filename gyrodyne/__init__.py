"""Spacecraft attitude-control simulation, with hardware in the loop.

>>> scenario = gyrodyne.load("cubesat")
>>> scenario["initial.rate_deg_s"] = [2, -3, 1]
>>> truth = gyrodyne.run(scenario).log["truth"]

The names in `__all__`, here and in `eop`, `logs`, `ranging` and `studies`, are the public API.
They are imported on first use, to start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gyrodyne.shadowing import refuse_shadowed_layers

if TYPE_CHECKING:
    from astro.errors import InputError, RunError
    from gyrodyne.campaigns.conduct import campaign
    from gyrodyne.runner import Result, run
    from gyrodyne.scenario import Scenario, load
    from telemetry.reader import Log

__version__ = "0.1.0"
__all__ = ["InputError", "Log", "Result", "RunError", "Scenario", "campaign", "load", "run"]

_HOMES = {
    "InputError": "astro.errors",
    "Log": "telemetry.reader",
    "Result": "gyrodyne.runner",
    "RunError": "astro.errors",
    "Scenario": "gyrodyne.scenario",
    "campaign": "gyrodyne.campaigns.conduct",
    "load": "gyrodyne.scenario",
    "run": "gyrodyne.runner",
}
_MODULES = ("eop", "logs", "ranging", "studies")

refuse_shadowed_layers()


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'gyrodyne' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
