"""Lets commands share a list of options, declared once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees a dataclass's fields in place of its parameter. Groups may share a field."""
    groups: dict[str, Any] = {}
    shown: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            shown |= inspect.signature(groups[name]).parameters
        else:
            shown[name] = parameter

    def gather(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given[field.name] for field in fields(group)})
        command(**{name: given[name] for name in inspect.signature(command).parameters})

    wrapper: Any = functools.update_wrapper(gather, command)
    wrapper.__signature__ = inspect.Signature(list(shown.values()))
    wrapper.__annotations__ = {name: parameter.annotation for name, parameter in shown.items()}
    return gather
