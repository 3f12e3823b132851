"""MCAP: a channel a topic, with JSON messages under a JSON Schema."""

import heapq
from collections.abc import Iterator
from datetime import timedelta
from itertools import count
from typing import IO, Any

from pydantic_core import to_json

from telemetry.columns import Column
from telemetry.dates import UNIX_EPOCH
from telemetry.exports.selection import EVENT_COLUMNS, EVENTS, Selection

_EVENT_PROPERTIES = {
    name: {"type": "number" if name == "time_s" else "string"} for name in EVENT_COLUMNS
}


def write_mcap(selection: Selection, file: IO[bytes]) -> int:
    from mcap.writer import Writer

    writer = Writer(file)
    writer.start(library=str(selection.header.get("writer", "gyrodyne")))
    writer.add_metadata("gyrodyne", selection.description())
    streams = []
    for topic in [selection.asked] if selection.asked else [*selection.log.topics, EVENTS]:
        schema = writer.register_schema(
            f"gyrodyne.{topic}", "jsonschema", _schema(selection, topic)
        )
        channel = writer.register_channel(f"/{topic}", "json", schema)
        streams.append(_messages(selection, topic, channel))
    # MCAP has no time before 1970, so such a log is stamped from zero.
    since = (selection.log.epoch or UNIX_EPOCH) - UNIX_EPOCH
    start_ns, written = max(0, since // timedelta(microseconds=1) * 1000), 0
    for time_s, channel, sequence, message in heapq.merge(*streams):
        stamp = max(0, start_ns + round(time_s * 1e9))
        writer.add_message(channel, stamp, to_json(message, inf_nan_mode="null"), stamp, sequence)
        written += 1
    writer.finish()  # type: ignore[no-untyped-call]
    return written


def _schema(selection: Selection, topic: str) -> bytes:
    if topic == EVENTS:
        properties = _EVENT_PROPERTIES
    else:
        properties = {column.name: _property(column) for column in selection.columns(topic)}
    return to_json({"title": topic, "type": "object", "properties": properties})


def _property(column: Column) -> dict[str, str]:
    labels = ", ".join(f"{value} = {label}" for label, value in column.labels.items())
    kind = "integer" if column.type == "int64" else "number"
    return {"type": kind, "description": labels or column.unit}


def _messages(
    selection: Selection, topic: str, channel: int
) -> Iterator[tuple[float, int, int, dict[str, Any]]]:
    sequence = count()
    if topic == EVENTS:
        for event in selection.event_rows():
            yield event["time_s"], channel, next(sequence), event
        return
    names = list(selection.log.units(topic))
    for rows in selection.chunks(topic):
        for row in rows.tolist():
            # JSON has no NaN, and a null would break the schema: the key is left out.
            known = {name: value for name, value in zip(names, row, strict=True) if value * 0 == 0}
            yield row[0], channel, next(sequence), known
