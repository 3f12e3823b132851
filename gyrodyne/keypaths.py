"""Dotted keys into a scenario's tables, with list items counted from 1."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

from astro.errors import InputError
from astro.settings import rescale, unknown_key_advice
from astro.units import spellings


def parse_assignment(text: str) -> tuple[str, Any]:
    """`KEY=VALUE`, with the value in TOML. A bare word needs no quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set {text}: write KEY=VALUE, such as run.duration_s=600.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[^\s\[\]{}\"',]+", value):
            return key, value
        raise InputError(
            f'--set {key}: {value!r} is not a TOML value, such as 1.5, "text" or [1, 2, 3].'
        ) from None


def look_up(value: Any, key: str) -> Any:
    """The value at a key, converted to the unit that the key ends in."""
    for part in key.split("."):
        if isinstance(value, list):
            value = value[_index(value, part, key)]
        elif not isinstance(value, dict):
            raise InputError(f"{key}: nothing is set at {part}.")
        elif (held := _held_as(value, part)) is None:
            raise InputError(f"{key}: {unknown_key_advice(part, value)}")
        else:
            value = _convert(value[held], held, part)
    return value


def assign(document: dict[str, Any], key: str, value: Any, default: Callable[[str], Any]) -> None:
    """Set a key, replacing its spelling in any other unit. None removes it.

    `default` gives the value of a list that the document leaves out but the key indexes.
    """
    *parents, last = parts = key.split(".")
    holder: Any = document
    for depth, part in enumerate(parents):
        holds_list = parts[depth + 1].isdigit()
        if isinstance(holder, list):
            holder = holder[_index(holder, part, key)]
            continue
        _require_table(holder, key)
        if (held := _held_as(holder, part)) is not None:
            holder[part] = _convert(holder.pop(held), held, part)
        else:
            holder[part] = _blank(default(".".join(parts[: depth + 1]))) if holds_list else {}
        holder = holder[part]
    if isinstance(holder, list):
        index = len(holder) if last == str(len(holder) + 1) else _index(holder, last, key)
        holder[index : index + 1] = [] if value is None else [value]
        return
    _require_table(holder, key)
    for name in spellings(last):
        holder.pop(name, None)
    if value is not None:
        holder[last] = value


def _blank(value: Any) -> Any:
    """Tables are left empty, so that their keys go on following their defaults."""
    if isinstance(value, list):
        return [{} if isinstance(item, dict) else item for item in value]
    return value


def _require_table(holder: Any, key: str) -> None:
    if not isinstance(holder, dict):
        raise InputError(f"{key}: leads into {holder!r}, which has no parts. Shorten the key.")


def _held_as(table: dict[str, Any], name: str) -> str | None:
    return next((key for key in (name, *spellings(name)) if key in table), None)


def _convert(value: Any, held: str, wanted: str) -> Any:
    sizes = spellings(wanted)
    return rescale(value, sizes[held] / sizes[wanted])


def _index(items: list[Any], part: str, key: str) -> int:
    if not (part.isdecimal() and 1 <= int(part) <= len(items)):
        raise InputError(f"{key}: {part} is not an item of a list of {len(items)}, counted from 1.")
    return int(part) - 1
