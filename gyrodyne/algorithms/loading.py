"""Finds users' code, and only when they have asked for it to be run."""

import importlib
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import Any

from astro.errors import InputError
from astro.text import read_text
from gyrodyne.algorithms.settings import ROLES, AlgorithmSettings

Algorithm = Callable[..., Any]


@dataclass(frozen=True)
class UserCode:
    """What the user has allowed to run."""

    allowed: bool = False
    """Whether the code that a scenario or a log names may be imported."""
    given: Mapping[str, Algorithm] = field(default_factory=dict)
    """Passed through the API, by role. Passing it is the permission."""
    sources: Mapping[str, str] = field(default_factory=dict)
    """The text of named files, for a worker that cannot read them."""

    def references(self) -> dict[str, str]:
        """Scenario keys that tell a log's reader which code was given."""
        return {f"algorithms.{role}": _reference_to(each) for role, each in self.given.items()}

    def require_permission(
        self, settings: AlgorithmSettings, roles: tuple[str, ...] = ROLES
    ) -> None:
        for role in roles:
            if (named := getattr(settings, role)) and role not in self.given and not self.allowed:
                raise InputError(
                    f"algorithms.{role}: names Python code, {named}. If you trust it, pass "
                    "--allow-code (in Python, allow_code=True)."
                )

    def start(self, settings: AlgorithmSettings, role: str) -> Algorithm | None:
        """The callable for a role, fresh for one run; None if the role is ours."""
        self.require_permission(settings, (role,))
        named = getattr(settings, role)
        if role not in self.given and named is None:
            return None
        try:
            found: Any = self.given[role] if role in self.given else self._import(named)
            found = found() if inspect.isclass(found) else found
        except InputError as error:
            raise InputError(f"algorithms.{role}: {error}") from None
        except (Exception, SystemExit) as error:
            raise InputError(
                f"algorithms.{role}: failed to start.\n{user_traceback(error)}"
            ) from None
        if not callable(found):
            raise InputError(
                f"algorithms.{role}: must be a function, or a class with a __call__ method."
            )
        algorithm: Algorithm = found
        return algorithm

    def _import(self, reference: str) -> Any:
        place, _, name = reference.rpartition(":")
        if place.endswith(".py"):
            module = _run_file(place, self.sources.get(place) or read_text(Path(place)))
        else:
            module = importlib.import_module(place)
        try:
            return reduce(getattr, name.split("."), module)
        except AttributeError:
            raise InputError(f"{place} defines no {name}.") from None


NO_CODE = UserCode()


def user_code(allowed: bool, **given: Algorithm | None) -> UserCode:
    return UserCode(allowed, {role: each for role, each in given.items() if each is not None})


def user_traceback(error: BaseException) -> str:
    """Python's report of an exception, from the first frame that is not ours."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("gyrodyne."):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


def _run_file(path: str, source: str) -> types.ModuleType:
    """Afresh for each run, so that no state passes between runs. It may import its neighbours."""
    module = types.ModuleType(f"_gyrodyne_user_{Path(path).stem}")
    module.__file__, sys.modules[module.__name__] = path, module
    if (folder := str(Path(path).parent)) not in sys.path:
        sys.path.append(folder)
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _reference_to(algorithm: Algorithm) -> str:
    named: Any = algorithm if hasattr(algorithm, "__qualname__") else type(algorithm)
    file = getattr(sys.modules.get(named.__module__), "__file__", None) or ""
    is_script = named.__module__ == "__main__" and file.endswith(".py")
    return f"{file if is_script else named.__module__}:{named.__qualname__}"
