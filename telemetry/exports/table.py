"""CSV, with the shortest digits that read back to the same bits."""

import csv
import io
from collections.abc import Iterable
from typing import IO, Any

from pydantic_core import to_json

from telemetry.exports.selection import EVENT_COLUMNS, EVENTS, Selection


def write_csv(selection: Selection, file: IO[bytes]) -> int:
    if selection.topic == EVENTS:
        events = selection.event_rows()
        file.write(_lines([EVENT_COLUMNS, *(event.values() for event in events)]))
        return len(events)
    file.write(_lines([selection.log.units(selection.topic)]))
    count = 0
    for rows in selection.chunks(selection.topic):
        # A JSON list of lists is nearly CSV, and this encoder is several times faster than repr.
        lists = to_json(rows.tolist(), inf_nan_mode="constants")
        file.write(lists[2:-2].replace(b"],[", b"\n") + b"\n")
        count += len(rows)
    return count


def inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gains an apostrophe."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(inert, row))  # With this ending it quotes both CR and LF.
        text.write(line.getvalue().removesuffix("\r\n") + "\n")
    return text.getvalue().encode()
