"""CCSDS attitude ephemeris message, version 2, as keywords and values."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import IO

import numpy as np
from pydantic_core import to_json

from astro.epochs import Floats
from astro.errors import InputError
from telemetry.dates import utc_texts
from telemetry.exports.selection import EVENTS, Selection
from telemetry.reader import contents_of

_QUATERNION = [f"q_{part}" for part in "xyzw"]
_RATE = [f"rate_{axis}_rad_s" for axis in "xyz"]
_FRAME_NAMES = {"orbit": "LVLH"}


def write_aem(selection: Selection, file: IO[bytes]) -> int:
    """The quaternion from frame A to the body has the same four numbers as ours, scalar last."""
    log, topic, source = selection.log, selection.topic, contents_of(selection.log).name
    if topic == EVENTS or not set(_QUATERNION) <= set(log.units(topic)):
        raise InputError(f"{source}: {topic} has no attitude. Choose --topic truth or estimate.")
    if (epoch := log.epoch) is None:
        raise InputError(f"{source}: has no dates, which an AEM needs. Import it with an epoch.")
    has_rate, ends = set(_RATE) <= set(log.units(topic)), []
    for times, values in _states(selection, has_rate):
        has_rate = has_rate and bool(np.isfinite(values).all())
        ends += [times[0], times[-1]]
    if not ends:
        raise InputError(f"{source}: {topic} has no attitude in this span.")
    span = utc_texts(epoch, np.array([ends[0], ends[-1]]))
    file.write(_preamble(selection, span, has_rate).encode())
    count = 0
    for times, values in _states(selection, has_rate):
        numbers = to_json(values.tolist())[2:-2].decode().replace(",", " ").split("] [")
        lines = zip(utc_texts(epoch, times), numbers, strict=True)
        file.write("".join(f"{date} {line}\n" for date, line in lines).encode())
        count += len(times)
    file.write(b"DATA_STOP\n")
    return count


def _states(selection: Selection, has_rate: bool) -> Iterator[tuple[Floats, Floats]]:
    for rows in selection.chunks(selection.topic):
        values = np.column_stack([rows[name] for name in _QUATERNION + _RATE * has_rate])
        values[:, 4:] = np.degrees(values[:, 4:])
        known = abs(np.linalg.norm(values[:, :4], axis=1) - 1) < 1e-3
        if "attitude_valid" in (rows.dtype.names or ()):
            known &= rows["attitude_valid"] != 0
        if known.any():
            yield rows["time_s"][known], values[known]


def _preamble(selection: Selection, span: list[str], has_rate: bool) -> str:
    imported = selection.header.get("imported", {})
    frame = contents_of(selection.log).frame(selection.topic)
    keywords = {
        "OBJECT_NAME": selection.header.get("name", "UNKNOWN"),
        "OBJECT_ID": imported.get("object_id", "UNKNOWN"),
        "CENTER_NAME": imported.get("centre", "EARTH"),
        "REF_FRAME_A": _FRAME_NAMES.get(frame, frame),
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "START_TIME": span[0],
        "STOP_TIME": span[1],
        "ATTITUDE_TYPE": "QUATERNION/ANGVEL" if has_rate else "QUATERNION",
    } | ({"ANGVEL_FRAME": "SC_BODY_1"} if has_rate else {})
    lines = [
        "CCSDS_AEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = GYRODYNE",
        "",
        "META_START",
        *(f"{key} = {_printable(value)}" for key, value in keywords.items()),
        "META_STOP",
        "",
        "DATA_START\n",
    ]
    return "\n".join(lines)


def _printable(value: object) -> str:
    """The standard allows only printable ASCII, in lines of at most 254 characters."""
    return re.sub(r"[^ -~]|[\[\]]", "_", str(value)).strip()[:200] or "UNKNOWN"
