"""What `gyrodyne info` tells of a log."""

import json
import re
from collections.abc import Iterator
from typing import Any

from telemetry.reader import Log, contents_of


def overview(log: Log) -> dict[str, Any]:
    """Reads every block, so that `damage` is complete."""
    contents, topics = contents_of(log), {}
    for topic in log:
        count = sum(len(rows) for rows in log.chunks(topic))
        start_s, end_s = contents.span_s(topic) or (None, None)
        topics[topic] = {
            "rows": count,
            "start_s": start_s,
            "end_s": end_s,
            "units": log.units(topic),
        }
    told = ("name", "format", "writer", "epoch", "imported", "what_if", "conventions")
    start_s, end_s = contents.span_s() or (None, None)
    return {
        **{key: contents.header[key] for key in told if key in contents.header},
        "start_s": start_s,
        "end_s": end_s,
        "topics": topics,
        "events": [vars(event) for event in log.events],
        "summary": log.summary,
        "damage": contents.losses,
        "scenario": log.scenario,
    }


def provenance(log: Log) -> str:
    """Where a log's data came from, if not from a run of its own."""
    header = contents_of(log).header
    if what_if := header.get("what_if"):
        return (
            f"Open-loop replay of {what_if['log']}: the sensors are those recorded there, and did "
            "not respond to these commands."
        )
    if imported := header.get("imported"):
        frame = imported.get("frames", {}).get("truth")
        relative = f" Its attitude is relative to the {frame} frame." if frame else ""
        return f"Imported from {', '.join(imported['files'])}.{relative}"
    return ""


def scenario_text(scenario: dict[str, Any]) -> str:
    """TOML that loads to the same scenario."""
    return "\n".join(_table_lines(scenario, "")).strip() + "\n"


def _table_lines(table: dict[str, Any], path: str) -> Iterator[str]:
    inner: list[tuple[str, str, dict[str, Any]]] = []
    for key, value in table.items():
        name = f"{path}.{_key(key)}".removeprefix(".")
        if isinstance(value, dict):
            inner.append((f"[{name}]", name, value))
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            inner += [(f"[[{name}]]", name, item) for item in value]
        elif value is not None:
            yield f"{_key(key)} = {_value(value)}"
    for heading, name, value in inner:
        yield f"\n{heading}"
        yield from _table_lines(value, name)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", str(key), re.ASCII) else _value(str(key))


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(k)} = {_value(item)}" for k, item in value.items()) + "}"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False, default=str)
