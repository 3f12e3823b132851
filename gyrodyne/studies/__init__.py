"""Studies: each answers a designer's question from a scenario.

>>> from gyrodyne.studies import study_gyrodynes
>>> study = study_gyrodynes("station-gyrodynes")
>>> study["least_torque_nm"]

Each takes a Scenario, a file or a shipped scenario's name, and returns a Study.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gyrodyne.studies.flexible import study_flexible
    from gyrodyne.studies.frame import Study
    from gyrodyne.studies.gyrodynes import study_gyrodynes
    from gyrodyne.studies.pitch_wheel import study_pitch_wheel
    from gyrodyne.studies.tether import study_tether

__all__ = ["Study", "study_flexible", "study_gyrodynes", "study_pitch_wheel", "study_tether"]

_HOMES = {
    "Study": "frame",
    "study_flexible": "flexible",
    "study_gyrodynes": "gyrodynes",
    "study_pitch_wheel": "pitch_wheel",
    "study_tether": "tether",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
