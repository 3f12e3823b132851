"""Words a failed validation by file and key, as the user spelt the key."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from astro.settings import SettingError
from astro.units import spellings

_MOST_LINES = 12
_EXPECTED = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": "a list. For tables, write each under [[{key}]]",
    "model_type": "a table. Write its keys under [{key}]",
    "finite_number": "a finite number",
}


def explain(origin: str, error: ValidationError, document: Any) -> str:
    details = error.errors()
    # The flight software's copy of a bad plant key is bad too, which says nothing new.
    causes = [each for each in details if each["loc"][:1] != ("fsw",)]
    details = causes + [each for each in details if each["loc"][:1] == ("fsw",)]
    if causes:
        details = [each for each in details if each["loc"][:2] != ("fsw", "vehicle")]
    lines = dict.fromkeys(f"{origin}: {_describe(each, document)}" for each in details)
    return "\n".join(list(lines)[:_MOST_LINES])


def _describe(details: ErrorDetails, document: Any) -> str:
    path = [str(part + 1) if isinstance(part, int) else part for part in details["loc"]]
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        path += cause.key.split(".")
    key, given = _as_written(path, document)
    if isinstance(cause, SettingError):
        text = cause.cause
    elif cause is not None:
        text = str(cause)
    elif details["type"] == "missing":
        text = f"missing. Add {' or '.join(spellings(path[-1]))}."
    elif details["type"] == "too_long":
        text = f"has more than the limit of {details['ctx']['max_length']} items."
    elif details["type"] in _EXPECTED:
        expected, _, remedy = _EXPECTED[details["type"]].format(key=key).partition(". ")
        text = f"must be {expected}, not {_brief(given)}. {remedy + '.' if remedy else ''}".strip()
    else:
        text = f"{details['msg'].replace('Input should', 'must')}, not {_brief(given)}."
    return f"{key}: {text}" if key else text


def _brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _as_written(path: list[str], value: Any) -> tuple[str, Any]:
    """The dotted key in the units that the document uses, and the value there."""
    written = []
    for part in path:
        name = part
        if isinstance(value, dict):
            name = next((key for key in (part, *spellings(part)) if key in value), part)
            value = value.get(name)
        elif isinstance(value, list) and part.isdigit() and 0 < int(part) <= len(value):
            value = value[int(part) - 1]
        written.append(name)
    return ".".join(written), value
