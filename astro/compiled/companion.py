"""A second process that compiles a run's stages from the far end, while the first works forwards.

They meet in the cache, which nearly halves the first start, and neither grows as large.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from astro.compiled.loader import is_ready
from astro.compiled.stages import Stage

_ROOT = Path(__file__).resolve().parents[2]
# Fewer stages compile in about the time that a second Numba takes to start.
_WORTHWHILE = 4


def load_all(stages: list[Stage[...]]) -> None:
    """Bring these stages into the process, compiling those that are not cached."""
    missing = [each for each in dict.fromkeys(stages) if not is_ready(each.function)]
    with _companion([name for each in reversed(missing) if (name := _importable_name(each))]):
        for each in stages:
            _ = each.entry


def _importable_name(stage: Stage[...]) -> str | None:
    module, name = stage.function.__module__, stage.function.__name__
    is_ours = (_ROOT / module.partition(".")[0] / "__init__.py").exists()
    return f"{module}:{name}" if is_ours else None


@contextmanager
def _companion(names: list[str]) -> Iterator[None]:
    if len(names) < _WORTHWHILE or (os.cpu_count() or 1) < 2:
        yield
        return
    quiet = subprocess.DEVNULL  # Whatever it cannot compile, this process will, or will say why.
    command = [sys.executable, "-m", __name__, *names]
    with subprocess.Popen(
        command, cwd=_ROOT, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
    ) as process:
        try:
            yield
        finally:
            process.kill()


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    for module, _, name in (argument.partition(":") for argument in sys.argv[1:]):
        _ = getattr(import_module(module), name).entry
