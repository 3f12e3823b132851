"""What differs between two logs."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from astro.epochs import seconds_between
from astro.errors import InputError
from telemetry.comparison import SAME_TIME_S, compare_topic
from telemetry.contents import INERTIAL_FRAMES
from telemetry.reader import Log, contents_of

Pair = tuple[Log, Log]


def compare_logs(logs: Pair, topic: str | None, tolerance: float) -> dict[str, Any]:
    if not tolerance >= 0:
        raise InputError(f"The tolerance is {tolerance}. Give zero or more.")
    for log in logs if topic else ():
        log.units(str(topic))
    topics = [topic] if topic else [name for name in logs[0] if name in logs[1]]
    imported = any("imported" in contents_of(log).header for log in logs)
    epochs = [log.epoch for log in logs]
    lag_s = seconds_between(epochs[0], epochs[1]) if imported and epochs[0] and epochs[1] else 0.0
    notes = [f"Aligned by date: the second log starts {lag_s:.10g} s later."] if lag_s else []
    mismatches = [] if topics else ["The logs have no topic in common."]
    columns, compared = [], 0
    for name in topics:
        found = compare_topic(logs, name, lag_s, tolerance)
        compared += sum(each.compared for each in found)
        columns += [{"topic": name, **e.figures()} for e in found if e.first_s is not None]
        # Other people's data seldom has all of a run's columns, or the whole of its span.
        (notes if imported else mismatches).extend(_shape_differences(logs, name, lag_s))
        mismatches += _frame_differences(logs, name)
    if topics and not compared:
        mismatches.append("The logs have no column with values at the same times.")
    if not topic:
        (notes if imported else mismatches).extend(_lone("Topics", *(log.topics for log in logs)))
        mismatches += [] if imported else _event_differences(logs)
    scenarios = [log.scenario for log in logs]
    return {
        "same": not (columns or mismatches),
        "values_compared": compared,
        "columns": sorted(columns, key=lambda column: column["first_s"]),
        "mismatches": mismatches,
        "notes": notes,
        "scenario": list(changed_keys(scenarios[0], scenarios[1])) if all(scenarios) else [],
    }


def changed_keys(first: Any, second: Any, key: str = "") -> Iterator[dict[str, Any]]:
    if isinstance(first, dict) and isinstance(second, dict):
        for name in first | second:
            yield from changed_keys(first.get(name), second.get(name), f"{key}.{name}".lstrip("."))
    elif _are_tables(first) and _are_tables(second):
        for number, pair in enumerate(zip_longest(first, second), 1):
            yield from changed_keys(pair[0], pair[1], f"{key}.{number}")
    elif first != second:
        yield {"key": key, "first": first, "second": second}


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _lone(what: str, first: list[str], second: list[str]) -> Iterator[str]:
    for which, ours, theirs in (("first", first, second), ("second", second, first)):
        if names := [name for name in ours if name not in theirs]:
            more = f" and {len(names) - 8} more" if len(names) > 8 else ""
            yield f"{what} only in the {which} log: {', '.join(names[:8])}{more}."


def _shape_differences(logs: Pair, topic: str, lag_s: float) -> Iterator[str]:
    yield from _lone(f"Columns of {topic}", *(list(log.units(topic)) for log in logs))
    first, second = (contents_of(log) for log in logs)
    ours, theirs = first.span_s(topic) or (0.0, 0.0), second.span_s(topic) or (0.0, 0.0)
    theirs = (theirs[0] + lag_s, theirs[1] + lag_s)
    counts = first.row_count(topic), second.row_count(topic)
    if counts[0] != counts[1] or max(abs(ours[k] - theirs[k]) for k in (0, 1)) > SAME_TIME_S:
        yield (
            f"{topic} has {counts[0]} rows from {ours[0]:.10g} s to {ours[1]:.10g} s in the first "
            f"log, and {counts[1]} from {theirs[0]:.10g} s to {theirs[1]:.10g} s in the second."
        )
    for contents in (first, second):
        if any(loss.startswith(f"{topic} is damaged") for loss in contents.losses):
            yield f"Part of {topic} is damaged in {contents.name}, and was not compared."


def _frame_differences(logs: Pair, topic: str) -> Iterator[str]:
    frames = [contents_of(log).frame(topic) for log in logs]
    if frames[0] != frames[1] and not set(frames) <= set(INERTIAL_FRAMES):
        yield f"The attitudes of {topic} are in different frames: {' and '.join(frames)}."


def _event_differences(logs: Pair) -> Iterator[str]:
    told = (sorted((e.time_s, e.text) for e in log.events) for log in logs)
    for pair in zip_longest(*told):
        if pair[0] != pair[1]:
            ours, theirs = (f"{e[1]!r} at {e[0]:.10g} s" if e else "nothing more" for e in pair)
            yield f"The events differ: the first log has {ours} where the second has {theirs}."
            return
