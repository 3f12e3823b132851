"""Puts what the log commands find into words."""

import json
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from gyrodyne.logs.overview import overview, provenance, scenario_text
from gyrodyne.pages import json_ready, numeric_columns, shown
from telemetry.reader import Log, contents_of

MOST_EVENTS = 60
MOST_DIFFERENCES = 40


def print_json(value: Any) -> None:
    print(json.dumps(json_ready(value), indent=2, default=str))


def print_overview(log: Log) -> None:
    told = overview(log)
    facts = {
        "Name": told.get("name"),
        "Written by": f"{told.get('writer', 'gyrodyne')}, in log format {told.get('format')}",
        "Origin": provenance(log),
        "Epoch": told.get("epoch"),
        "Span": _span(told),
        "Status": log.summary.get("status", "cut short"),
    }
    _table([(label, str(value)) for label, value in facts.items() if value])
    _section("Damage", told["damage"])
    lines = []
    for name, topic in told["topics"].items():
        lines.append(f"{name}: {topic['rows']} rows, {_span(topic) or 'empty'}")
        runs = groupby(topic["units"].items(), lambda column: column[1])
        for unit, columns in runs:
            names, margin = " ".join(column for column, _ in columns), f"  {unit or '-':8} "
            lines += textwrap.wrap(names, 96, initial_indent=margin, subsequent_indent=" " * 11)
    _section("Topics", lines)
    events = [f"{e.time_s:12.10g} s  {e.severity:7}  {e.source}: {e.text}" for e in log.events]
    if (hidden := len(events) - MOST_EVENTS) > 0:
        note = f"... {hidden} more: see --json, or export --topic events ..."
        events[MOST_EVENTS // 2 : -MOST_EVENTS // 2] = [note]
    _section("Events", events)
    _section("Summary", [f"{key}: {shown(value, 10)}" for key, value in log.summary.items()])
    _section("Scenario", scenario_text(log.scenario).splitlines() if log.scenario else [])


def print_replay(log: Log, summary: dict[str, Any], was_changed: bool) -> None:
    if "matches" not in summary:
        print(f"Ran the estimator on {summary['duration_s']:.10g} s of imported samples.")
        if not summary["attitude_found"]:
            print("It ended with no attitude. That needs a star tracker, or the Sun and the field.")
        return
    compared, contents = summary["cycles_compared"], contents_of(log)
    if first := summary["first_difference"]:
        print(f"The commands differ in {summary['cycles_different']} of {compared} cycles.")
        print(
            f"First at {first['time_s']:.10g} s (cycle {first['cycle']}) in {first['field']}: "
            f"logged {first['logged']!r}, replayed {first['replayed']!r}."
        )
        lost_s = contents.events_lost_after_s
        if lost_s is not None and lost_s <= first["time_s"]:
            print("The log has lost events, and a telecommand may have been among them.")
        elif not was_changed:
            print(
                f"The log was written by {_safe(str(contents.header.get('writer')))}. Another "
                "version, or another kind of processor, can give other bits."
            )
    else:
        print(f"The commands match bit for bit in {'all ' * summary['matches']}{compared} cycles.")
    if unchecked := summary["cycles_unchecked"]:
        print(f"{unchecked} cycles could not be checked, because the log is damaged.")


def print_differences(found: dict[str, Any]) -> None:
    columns = found["columns"]
    if found["same"]:
        print(f"The logs agree in all {found['values_compared']} values compared.")
    elif columns:
        first = columns[0]
        where = _safe(f"{first['topic']}.{first['column']}")
        print(f"{len(columns)} columns differ, first {where} at {first['first_s']:.10g} s.\n")
        rows = [
            (
                *(each["topic"], each["column"], shown(each["first_s"], 10)),
                "missing" if each["largest"] is None else shown(each["largest"], 4),
                *(shown(each["largest_at_s"], 10), shown(each["rms"], 4), each["unit"]),
            )
            for each in columns[:MOST_DIFFERENCES]
        ]
        _table(rows, ("Topic", "Column", "First (s)", "Largest", "At (s)", "RMS", "Unit"))
        if len(columns) > MOST_DIFFERENCES:
            print(f"... {len(columns) - MOST_DIFFERENCES} more: see --json, or choose a --topic.")
    else:
        print("The logs differ.")
    _section("Other differences", found["mismatches"])
    _section("Notes", found["notes"])
    keys = found["scenario"]
    _section(
        "Scenario", [f"{k['key']}: {_value(k['first'])} -> {_value(k['second'])}" for k in keys]
    )


def _value(value: Any) -> str:
    return "not set" if value is None else json.dumps(value, ensure_ascii=False, default=str)


def _span(told: dict[str, Any]) -> str:
    return "" if told["start_s"] is None else f"{told['start_s']:.10g} s to {told['end_s']:.10g} s"


def _section(heading: str, lines: Iterable[str]) -> None:
    if lines := list(lines):
        print(f"\n{heading}", *(f"  {_safe(line)}".rstrip() for line in lines), sep="\n")


def _table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    numeric, lines = numeric_columns(rows), [*([header] if header else []), *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.rjust(widths[index]) if index in numeric else cell.ljust(widths[index])
            for index, cell in enumerate(line)
        )
        print(_safe("  ".join(cells)).rstrip())


def _safe(text: str) -> str:
    """A log's text must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
