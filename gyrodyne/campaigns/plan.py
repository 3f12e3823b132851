"""Reads a campaign file, checks it, and says what each of its runs is."""

import json
import os
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from astro.errors import InputError
from astro.text import read_text
from gyrodyne.algorithms.loading import UserCode
from gyrodyne.algorithms.settings import ROLES
from gyrodyne.assembly import Simulation, assemble
from gyrodyne.campaigns.draws import expand
from gyrodyne.campaigns.settings import CampaignSettings
from gyrodyne.campaigns.trial import Trial
from gyrodyne.scenario import load, read_toml, settings_of, validate

# One draw out of range is a failed run; so many in a row is a wrong key or law.
_TRIED_BEFORE_REFUSING = 30


class Plan:
    """Runs are numbered from 1. The sweep turns fastest, so that more runs only add rows."""

    def __init__(self, path: Path, allow_code: bool) -> None:
        self.name, self._folder = path.stem, path.parent
        self.settings = validate(CampaignSettings, read_toml(path), str(path))
        self.total = self.settings.runs * self.settings.points
        self._nominal = lru_cache(maxsize=1024)(self._resolve)
        try:
            beside = path.parent / self.settings.scenario
            self.scenario = load(beside if beside.is_file() else self.settings.scenario)
            for key, value in self.settings.set.items():
                self.scenario[key] = self._located(value)
            self.code = UserCode(allow_code, sources=self._read_sources())
            self.sample = self._check()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def trial(self, number: int) -> Trial:
        swept, nominal = self._nominal((number - 1) % self.settings.points)
        return Trial(number, self.settings.seed, nominal, swept, self.settings.disperse, self.code)

    def identity(self) -> dict[str, Any]:
        """All that decides a run's outcome, and so whether a folder's runs are this plan's."""
        decisive = self.settings.model_dump(
            include={"seed", "sweep", "disperse"}, exclude_none=True
        )
        sweep = [list(each) for each in decisive["sweep"].items()]
        sources = sorted(self.code.sources.values())
        return decisive | {"sweep": sweep, "scenario": self.scenario.to_dict(), "code": sources}

    def _resolve(self, point: int) -> tuple[dict[str, Any], str]:
        """A swept value is a design, so unlike a draw the flight software knows of it."""
        sweep, scenario = self.settings.sweep, self.scenario.copy()
        places = (
            np.unravel_index(point, [len(values) for values in sweep.values()]) if sweep else ()
        )
        swept = {key: sweep[key][place] for key, place in zip(sweep, places, strict=True)}
        for pattern, value in swept.items():
            for key in list(expand(self.scenario.to_dict(), pattern)):
                scenario[key] = self._located(value)
        return swept, json.dumps(scenario.to_dict())

    def _located(self, value: Any) -> Any:
        """A file that the campaign names is the one beside it, if it is there."""
        file, colon, name = value.partition(":") if isinstance(value, str) else ("", "", "")
        if Path(file).suffix and os.path.isfile(self._folder / file):
            return f"{os.path.abspath(self._folder / file)}{colon}{name}"
        return value

    def _read_sources(self) -> dict[str, str]:
        swept = any(key.startswith("algorithms") for key in self.settings.sweep)
        points = range(self.settings.points if swept else 1)
        tables = (json.loads(self._nominal(point)[1])["algorithms"] for point in points)
        places = {(table.get(role) or "").rpartition(":")[0] for table in tables for role in ROLES}
        return {place: read_text(Path(place)) for place in places if place.endswith(".py")}

    def _check(self) -> Simulation:
        """Refuse a bad plan before any run. Returns one that assembles."""
        if settings_of(self.scenario).boards:
            raise InputError("boards: a campaign drives no hardware. Add boards = [] under [set].")
        for point in range(self.settings.points):
            self._nominal(point)
        for number in range(_TRIED_BEFORE_REFUSING, 1, -1):
            with suppress(InputError):
                return self._assemble(number)
        try:
            return self._assemble(1)
        except InputError as error:
            raise InputError(str(error).replace("run-1: ", "disperse: ")) from None

    def _assemble(self, number: int) -> Simulation:
        return assemble(settings_of(self.trial(number).scenario()[0]), self.code)
