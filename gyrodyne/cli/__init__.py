"""The command line.

Each module of `gyrodyne.cli.commands` adds its commands to `app`. All are imported at every start,
so they import anything heavy inside their functions.
"""

import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Any, NoReturn

from astro.errors import InputError, RunError
from gyrodyne.cli import commands
from gyrodyne.cli.common import app

_HELP_PANELS = {
    "Simulate": "run init list check schema campaign study",
    "Logs": "report info export import replay diff",
    "Links and hardware": "plant fsw keys watch command playback board",
    "Earth rotation": "ranging eop",
}


def main() -> None:
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
    _arrange_help()
    warnings.showwarning = _show_warning
    try:
        app(prog_name="gyrodyne")
    except InputError as error:
        _exit(2, error)
    except RunError as error:
        _exit(1, error)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _exit(1, f"{place}{error.strerror or error}.")


def _arrange_help() -> None:
    places = {name: title for title, names in _HELP_PANELS.items() for name in names.split()}

    def name_of(info: Any) -> str:
        return str(info.name or info.callback.__name__)

    app.registered_commands.sort(key=lambda info: list(places).index(name_of(info)))
    for command in app.registered_commands:
        command.rich_help_panel = places[name_of(command)]
    for group in app.registered_groups:
        group.rich_help_panel = places[name_of(group)]


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _exit(code: int, message: object) -> NoReturn:
    print(message, file=sys.stderr)
    raise SystemExit(code)
