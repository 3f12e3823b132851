"""Where compiled stages are kept.

Numba notices an edit only in the file of the function that it caches, and would run stale callees.
So a stage's folder is named by a hash of its file and of all that the file imports from this
project, however indirectly.
"""

import hashlib
import inspect
import os
import re
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_ROOT = Path(__file__).resolve().parents[2]
_LAYERS = "astro|telemetry|sim|fsw|hil|gyrodyne"
_IMPORT = re.compile(
    rf"^(?:from|import) ((?:{_LAYERS})[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)
_UNUSED_FOR_S = 30 * 86400


def cache_folder(function: Callable[..., None], compiler_version: str) -> Path | None:
    """The folder for this version of a stage, or None where nothing can be written."""
    stages = Path(os.environ.get("GYRODYNE_CACHE") or user_cache_path("gyrodyne")) / "stages"
    digest = hashlib.sha256(f"{compiler_version} {_ROOT}".encode())
    lowering = Path(__file__).with_name("compiler.py")
    for path in sorted(source_files(Path(inspect.getfile(function))) | source_files(lowering)):
        digest.update(_source(path))
    folder = stages / f"{function.__name__}-{digest.hexdigest()[:20]}"
    try:
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _prune(stages)
        os.utime(folder)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


@cache
def source_files(start: Path) -> frozenset[Path]:
    """A file and every file of this project that it imports at its top level."""
    found, waiting = set(), [start]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += _imports(path)
    return frozenset(found)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@cache
def _imports(path: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(_source(path).decode()):
        base = _ROOT.joinpath(*module.split("."))
        candidates += [base.with_suffix(".py"), base / "__init__.py"]
        if base.is_dir():
            candidates += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [candidate for candidate in candidates if candidate.is_file()]


def _prune(stages: Path) -> None:
    for folder in stages.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _UNUSED_FOR_S:
                shutil.rmtree(folder)
