"""Where compiled stages are kept.

Numba's own cache misses an edit to a callee in another file, and runs the stale code. Here a stage
is named by a hash of its file and of all that the file imports from this project, however
indirectly.
"""

import hashlib
import inspect
import os
import re
import time
import warnings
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
_DIGEST_BYTES = 32


def cache_key(function: Callable[..., None], platform: str) -> str:
    if function.__closure__:
        raise TypeError(f"{function.__name__}: a stage takes its settings in records, not closures")
    digest = hashlib.sha256(f"{function.__module__} {function.__qualname__} {platform}".encode())
    compiler = Path(__file__).with_name("compiler.py")
    paths = source_files(Path(inspect.getfile(function))) | source_files(compiler)
    for source in sorted(map(_source, paths)):
        digest.update(source)
    return digest.hexdigest()[:24]


def cache_folder() -> Path:
    return Path(os.environ.get("GYRODYNE_CACHE") or user_cache_path("gyrodyne"))


def is_stored(name: str) -> bool:
    return os.path.isfile(cache_folder() / "code" / name)


def fetch(name: str) -> tuple[bytes, list[str]] | None:
    """A stage's code and the functions that it calls; None if it is absent or damaged."""
    path = cache_folder() / "code" / name
    try:
        content = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(content[_DIGEST_BYTES:]).digest() != content[:_DIGEST_BYTES]:
        return None
    with suppress(OSError):
        os.utime(path)
    outside, _, code = content[_DIGEST_BYTES:].partition(b"\n")
    return code, outside.decode().split()


def store(name: str, code: bytes, outside: list[str]) -> None:
    folder, content = cache_folder() / "code", " ".join(outside).encode() + b"\n" + code
    draft = folder / f"{name}.{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(folder / name)
        _prune(folder)
    except OSError as error:
        warnings.warn(
            f"{folder}: {error.strerror}, so every run will compile again. "
            "Set GYRODYNE_CACHE to a folder that can be written.",
            stacklevel=1,
        )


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


def _prune(folder: Path) -> None:
    for path in folder.iterdir():
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _UNUSED_FOR_S:
                path.unlink()
