"""Parquet, with each column's unit and the log's header as metadata."""

from typing import IO

from telemetry.exports.selection import EVENT_COLUMNS, EVENTS, Selection, as_json
from telemetry.reader import joined


def write_parquet(selection: Selection, file: IO[bytes]) -> int:
    import pyarrow as pa
    import pyarrow.parquet as pq

    topic, about = selection.topic, selection.description()
    if topic == EVENTS:
        fields = [(name, "float64" if name == "time_s" else "string") for name in EVENT_COLUMNS]
        events = selection.event_rows()
        pq.write_table(pa.Table.from_pylist(events, pa.schema(fields, about)), file)
        return len(events)
    fields = [
        pa.field(
            each.name,
            each.type,
            metadata={"unit": each.unit}
            | ({"labels": as_json(each.labels)} if each.labels else {}),
        )
        for each in selection.columns(topic)
    ]
    schema, count = pa.schema(fields, about), 0
    with pq.ParquetWriter(file, schema, use_dictionary=False) as writer:
        for rows in joined(selection.chunks(topic)):
            writer.write_table(pa.table([rows[name] for name in schema.names], schema=schema))
            count += len(rows)
    return count
