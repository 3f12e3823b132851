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


def main() -> None:
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}")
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


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def _exit(code: int, message: object) -> NoReturn:
    print(message, file=sys.stderr)
    raise SystemExit(code)
