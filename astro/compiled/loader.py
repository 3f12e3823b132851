"""Brings a stage's machine code into the process, compiling it first if it is not cached.

Importing Numba takes a second, so a run whose stages are all cached does without it.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from astro.compiled.cache import cache_key, fetch, is_stored, store
from astro.compiled.records import Record

_ONE_AT_A_TIME = threading.Lock()
_LOADED: dict[Callable[..., None], int] = {}


def load_stage(function: Callable[..., None], kinds: list[type[Record]]) -> int:
    """The address of the stage's entry point."""
    with _ONE_AT_A_TIME:
        if function not in _LOADED:
            _LOADED[function] = _load(function, kinds)
        return _LOADED[function]


def is_ready(function: Callable[..., None]) -> bool:
    return function in _LOADED or is_stored(_symbol(function))


@cache
def _symbol(function: Callable[..., None]) -> str:
    return f"{function.__name__}_{cache_key(function, f'{llvmlite.__version__} {_processor()}')}"


def _load(function: Callable[..., None], kinds: list[type[Record]]) -> int:
    symbol, engine = _symbol(function), _engine()
    if address := engine.get_function_address(symbol):
        return int(address)
    if (found := fetch(symbol)) is None:
        _announce()
        from astro.compiled.compiler import compile_stage

        found = compile_stage(function, kinds, symbol)
        store(symbol, *found)
    code, outside = found
    if sys.platform != "linux" or not all(map(llvm.address_of_symbol, outside)):
        _register_numba_helpers()
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return int(engine.get_function_address(symbol))


def target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = _processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


@cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some platforms cannot list their features.
        return llvm.get_host_cpu_name(), ""


@cache
def _engine() -> Any:
    # Under names of our own, because Numba gives Python's names other meanings.
    for ours, name in (
        ("raise_stage_error", "PyErr_SetString"),
        ("stage_error", "PyExc_RuntimeError"),
    ):
        llvm.add_symbol(ours, ctypes.addressof(ctypes.c_char.in_dll(ctypes.pythonapi, name)))
    machine = target_machine()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)


@cache
def _register_numba_helpers() -> None:
    """Numba supplies its own helpers, and on some platforms the mathematical functions."""
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()


@cache
def _announce() -> None:
    text = "Compiling kernels, which takes up to a minute. Later runs start at once."
    print(text, file=sys.stderr, flush=True)
