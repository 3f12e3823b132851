"""Finds, reads and changes scenarios."""

import copy
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from astro.errors import InputError
from astro.settings import Settings
from astro.text import read_text
from gyrodyne.explain import explain
from gyrodyne.keypaths import assign, look_up, parse_assignment
from gyrodyne.settings import ScenarioSettings

Model = TypeVar("Model", bound=Settings)


class Scenario:
    """A scenario's tables, read and changed by dotted key: `scenario["wheels.2.speed_rpm"] = 300`.

    A key may end in any usual unit. Setting None removes a key. Changes are checked together, when
    the scenario is next read or run.
    """

    def __init__(self, tables: Mapping[str, Any], name: str = "scenario") -> None:
        self.name = name
        self._document: dict[str, Any] = _plain(tables)
        self._origin, self._folder = name, Path.cwd()
        self._settings: ScenarioSettings | None = None

    def __getitem__(self, key: str) -> Any:
        return look_up(self.to_dict(), key)

    def __setitem__(self, key: str, value: Any) -> None:
        changed = copy.deepcopy(self._document)
        try:
            assign(changed, key, _plain(value), default=self.__getitem__)
        except InputError as error:
            raise InputError(
                f"{self._origin}: {str(error).removeprefix(f'{self._origin}: ')}"
            ) from None
        self._document, self._settings = changed, None

    def __repr__(self) -> str:
        return f"<Scenario {self.name}>"

    def copy(self) -> "Scenario":
        return copy.copy(self)  # A change replaces the document, so copies can share it.

    def to_dict(self) -> dict[str, Any]:
        """Every key with its default filled in, in SI units, as a log stores it."""
        return settings_of(self).resolved()


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read and check a scenario file, or a shipped scenario by name. Raises InputError."""
    return load_changed(source, [])


def load_changed(source: str | os.PathLike[str], assignments: list[str]) -> Scenario:
    """Load with the command line's `--set` applied before anything is checked."""
    path = find_scenario(Path(source))
    scenario = Scenario(read_toml(path), path.stem)
    scenario._origin = path.name if path.parent == shipped_folder() else str(path)
    scenario._folder = path.parent.absolute()
    apply_assignments(scenario, assignments)
    settings_of(scenario)
    return scenario


def apply_assignments(scenario: Scenario, assignments: list[str]) -> None:
    for key, value in map(parse_assignment, assignments):
        scenario[key] = _from_here(value)


def _from_here(value: Any) -> Any:
    """A file named on the command line is the one in the current folder, if it is there."""
    if not isinstance(value, str) or not Path(file := value.partition(":")[0]).suffix:
        return value
    return os.path.abspath(file) + value[len(file) :] if os.path.isfile(file) else value


def as_scenario(source: Scenario | str | os.PathLike[str]) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def settings_of(scenario: Scenario) -> ScenarioSettings:
    if scenario._settings is None:
        scenario._settings = validate(
            ScenarioSettings, scenario._document, scenario._origin, scenario._folder
        )
    return scenario._settings


def validate(model: type[Model], document: Any, origin: str, folder: Path | None = None) -> Model:
    try:
        return model.model_validate(document, context={"folder": folder or Path()})
    except ValidationError as error:
        raise InputError(explain(origin, error, document)) from None


def read_toml(path: Path) -> dict[str, Any]:
    try:
        # A no-break space, as pasted from a web page, looks like a space but is not TOML's.
        return tomllib.loads(read_text(path).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply.") from None


def shipped_folder() -> Path:
    package = Path(__file__).resolve().parent
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def shipped_scenarios() -> dict[str, Path]:
    return {file.stem: file for file in sorted(shipped_folder().glob("*.toml"))}


def find_scenario(path: Path) -> Path:
    if os.path.isfile(path):
        return path
    shipped = shipped_scenarios()
    if len(path.parts) == 1 and (name := path.name.removesuffix(".toml")) in shipped:
        return shipped[name]
    raise InputError(f"{path}: no such file. The shipped scenarios are {', '.join(shipped)}.")


def _plain(value: Any) -> Any:
    """A deep copy in the types that TOML has."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.path.abspath(value)
    return value.tolist() if hasattr(value, "tolist") else value
