"""Writes scenario-reference.md from the settings models: python docs/generate_reference.py"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from astro.units import spellings
from gyrodyne.campaigns.settings import CampaignSettings
from gyrodyne.schema import Schema, scenario_schema, schema_of

INTRODUCTION = """# Scenario reference

Generated from the settings models by `python docs/generate_reference.py`.

A key that ends in `_rad`, `_rad_s`, `_rad_s2`, `_m` or `_m_s` may end in `_deg`, `_deg_s` or
`_rpm`, `_deg_s2`, `_km` or `_km_s` instead. Defaults and bounds are in the unit shown. Files named
in a scenario are found beside it. A file may be at most 16 MiB, and a list at most 100,000 items
unless its row gives another limit.

`[fsw.vehicle]` takes the plant's own keys, such as `fsw.vehicle.body.inertia_kg_m2`, for the values
that the flight software should believe instead.
"""
_BOUNDS = {"minimum": ">=", "exclusiveMinimum": ">", "maximum": "<=", "exclusiveMaximum": "<"}
_NAMES = {
    "integer": "whole number",
    "string": "text",
    "boolean": "true or false",
    "object": "table",
}


def reference() -> str:
    scenario, campaign = scenario_schema(), schema_of(CampaignSettings)
    lines = [INTRODUCTION, *_table("", scenario, scenario["$defs"], {}, "Top level")]
    lines += _table("", campaign, campaign["$defs"], {}, "Campaign file")
    return "\n".join(lines)


def _table(
    path: str, table: Schema, known: Schema, seen: dict[str, str], title: str
) -> Iterator[str]:
    required = {
        each["required"][0] for choice in table.get("allOf", []) for each in choice["anyOf"]
    }
    yield f"## {title}\n"
    if about := table.get("description"):
        yield " ".join(about.split()) + "\n"
    yield "| Key | Value | Default | Meaning |\n|---|---|---|---|"
    nested = []
    for key, field in table["properties"].items():
        if key != list(spellings(key))[-1] or f"{path}{key}" == "fsw.vehicle":
            continue
        inner = field.get("items") or field.get("additionalProperties") or field
        name = inner.get("$ref", "").rpartition("/")[2] if isinstance(inner, dict) else ""
        value = _kind(field)
        if "properties" in known.get(name, {}):
            place = f"{path}{key}" + (".KEY" if "additionalProperties" in field else "")
            heading = f"`[[{place}]]`" if "items" in field else f"`[{place}]`"
            value = f"as {seen[name]}" if name in seen else value
            if name not in seen:
                seen[name] = heading
                nested.append((f"{place}.", known[name], heading))
        default = "required" if key in required else _shown(field.get("default"))
        meaning = " ".join(field.get("description", "").split()).replace("|", "\\|")
        yield f"| `{key}` | {value} | {default} | {meaning} |"
    yield ""
    for place, inner_table, heading in nested:
        yield from _table(place, inner_table, known, seen, heading)


def _kind(field: Schema) -> str:
    if "enum" in field or "const" in field:
        return ", ".join(f"`{choice}`" for choice in field.get("enum", [field.get("const")]))
    if "anyOf" in field:
        return " or ".join(dict.fromkeys(map(_kind, field["anyOf"])))
    if "prefixItems" in field:
        is_matrix = "prefixItems" in field["prefixItems"][0]
        return f"{len(field['prefixItems'])} {'rows of 3' if is_matrix else 'numbers'}"
    if field.get("type") == "array":
        items = "tables" if "$ref" in field["items"] else "list"
        return items + (f", at most {field['maxItems']}" if "maxItems" in field else "")
    kind = "date" if field.get("format") == "date-time" else field.get("type", "table")
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if key in field]
    return " ".join([_NAMES.get(kind, kind), ", ".join(bounds)]).strip()


def _shown(value: Any) -> str:
    if value is None or value in ([], {}):
        return ""
    return f"`{value:.6g}`" if isinstance(value, float) else f"`{json.dumps(value)}`"


if __name__ == "__main__":
    Path(__file__).with_name("scenario-reference.md").write_text(reference(), encoding="utf-8")
