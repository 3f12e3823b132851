"""Compiles a stage, or loads it from the user's cache."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from astro.compiled.cache import cache_folder
from astro.compiled.lowering import RecordType
from astro.compiled.records import Record
from astro.compiled.stages import unregistered_kernels

# Without the runtime a kernel that allocates fails to compile. With NumPy's error model a division
# by zero gives NaN, which the plant catches, instead of an exception that nothing could.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def compile_stage(function: Callable[..., None], kinds: list[type[Record]]) -> Any:
    while unregistered_kernels:
        register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(unregistered_kernels.pop())
    signature = numba.types.void(*map(RecordType, kinds))
    folder = cache_folder(function, numba.__version__)
    if folder is None or not any(folder.rglob("*.nbc")):
        _announce(kept=folder is not None)
    elsewhere = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.cfunc(signature, cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = elsewhere


@cache
def _announce(kept: bool) -> None:
    after = "Later runs start at once." if kept else "Set GYRODYNE_CACHE to a folder to keep them."
    print(f"Compiling kernels, which takes up to a minute. {after}", file=sys.stderr, flush=True)
