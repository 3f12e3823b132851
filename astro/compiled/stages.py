"""Kernels, and the stages through which Python and the batch loop enter compiled code."""

import ctypes
import inspect
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, Generic, ParamSpec, TypeVar

from astro.compiled.records import Array, Record

MAX_ARGUMENTS = 6

P = ParamSpec("P")
Function = TypeVar("Function", bound=Callable[..., Any])

unregistered_kernels: list[Callable[..., Any]] = []


def kernel(function: Function) -> Function:
    """Let stages and other kernels call this function. Called from Python, it runs uncompiled."""
    unregistered_kernels.append(function)
    return function


def call_stage(entry: int, addresses: Array[int]) -> None:
    """Run the stage compiled at `entry` on the records at `addresses`. For use in kernels."""
    _c_function(entry, MAX_ARGUMENTS)(*addresses)


def _c_function(entry: int, argument_count: int) -> Callable[..., None]:
    # PYFUNCTYPE keeps the interpreter lock: winning it back can cost a real-time loop 5 ms.
    return ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)(entry)


class Stage(Generic[P]):
    """A kernel that takes only records and returns nothing. It is compiled on first use."""

    def __init__(self, function: Callable[P, None]) -> None:
        self.function = function
        parameters = inspect.signature(function).parameters.values()
        self.kinds: list[type[Record]] = [parameter.annotation for parameter in parameters]
        if len(self.kinds) > MAX_ARGUMENTS:
            raise TypeError(f"{function.__name__}: a stage takes at most {MAX_ARGUMENTS} records")

    @cached_property
    def entry(self) -> int:
        from astro.compiled.loader import load_stage

        return load_stage(self.function, self.kinds)

    def bind(self, *records: P.args, **keywords: P.kwargs) -> "BoundStage":
        if keywords or [type(record) for record in records] != self.kinds:
            raise TypeError(f"{self.function.__name__} takes {self.kinds}, by position")
        return BoundStage(self, records)

    def __call__(self, *records: P.args, **keywords: P.kwargs) -> None:
        self.bind(*records, **keywords)()


class BoundStage:
    """A stage with its records. Holding it keeps their memory alive."""

    def __init__(self, stage: Stage[...], records: tuple[Any, ...]) -> None:
        self.stage, self.records = stage, records
        self.addresses: list[int] = [record.address for record in records]

    @cached_property
    def call(self) -> Callable[[], None]:
        """The quickest way to run it from Python."""
        function = _c_function(self.stage.entry, len(self.addresses))
        return partial(function, *map(ctypes.c_void_p, self.addresses))

    def __call__(self) -> None:
        self.call()


def stage(function: Callable[P, None]) -> Stage[P]:
    return Stage(function)
