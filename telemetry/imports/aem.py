"""Imports a CCSDS attitude ephemeris message, version 1 or 2, written as keywords and values."""

import math
import re
import warnings
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from astro.epochs import JulianDates
from astro.errors import InputError
from telemetry.columns import Column
from telemetry.dates import TIME_SYSTEMS, earliest_utc, julian_tt, seconds_since
from telemetry.events import Event
from telemetry.imports.aem_states import WIDTHS, Layout, euler_sequence, states
from telemetry.imports.series import Imported, Series, normalise_quaternions
from telemetry.imports.timestamps import parse_date

_ON_BOARD = re.compile(
    "SC_BODY|ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|IMU|INSTRUMENT|MTA|RW|SA_|SENSOR|STARTRACKER|TAM"
)
_COLUMNS = [Column(f"q_{part}", "") for part in "wxyz"]
_COLUMNS += [Column(f"rate_{axis}_rad_s", "rad/s") for axis in "xyz"]
_NEXT_MARK = {
    "header": "META_START",
    "META_START": "META_STOP",
    "META_STOP": "DATA_START",
    "DATA_START": "DATA_STOP",
    "DATA_STOP": "META_START",
}


@dataclass
class _Segment:
    path: Path
    line: int
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)

    def get(self, key: str, default: str | None = None) -> str:
        if key not in self.keywords and default is None:
            raise InputError(f"{self.path}: line {self.line}: the segment lacks {key}. Add it.")
        return self.keywords.get(key, (0, default or ""))[1]

    def choice(self, key: str, allowed: tuple[str, ...], default: str | None = None) -> str:
        if (value := self.get(key, default).upper()) not in allowed:
            raise self.refusal(key, f"is not one of {', '.join(allowed)}")
        return value

    def refusal(self, key: str, cause: str) -> InputError:
        line, value = self.keywords[key]
        return InputError(f"{self.path}: line {line}: {key} = {value} {cause}.")

    @property
    def frames(self) -> tuple[str, str]:
        """The outer one, and the vehicle's."""
        first, second = self.get("REF_FRAME_A").upper(), self.get("REF_FRAME_B").upper()
        is_reversed = _ON_BOARD.match(first) and not _ON_BOARD.match(second)
        return (second, first) if is_reversed else (first, second)


def is_aem(text: str) -> bool:
    return "CCSDS_AEM_VERS" in text[:20_000].upper()


def import_aem(path: Path, text: str, only: int | None = None) -> Imported:
    """Segments that follow one another become `truth`, and each other one a topic of its own."""
    version, segments = _split(path, text)
    numbered = dict(enumerate(segments, 1))
    if only is not None:
        if only not in numbered:
            raise InputError(f"{path}: has no segment {only}. Choose from 1 to {len(segments)}.")
        numbered = {only: numbered[only]}
    read = {number: _read(segment, version) for number, segment in numbered.items()}
    epoch = earliest_utc([moments for _, moments in read.values()])
    first = next(iter(numbered.values()))
    frames: dict[str, str] = {}
    about = {
        "files": [path.name],
        "object_id": first.get("OBJECT_ID", "UNKNOWN"),
        "centre": first.get("CENTER_NAME", "EARTH"),
        "frames": frames,
    }
    imported = Imported(first.get("OBJECT_NAME", path.stem), epoch, about, {})
    for number, (series, moments) in read.items():
        series.times, segment = seconds_since(epoch, moments), numbered[number]
        alike = segment.get("OBJECT_ID", "") == first.get("OBJECT_ID", "")
        follows = not any(_overlap(series, other) for other in imported.topics.get("truth", []))
        topic = (
            "truth" if alike and follows and segment.frames == first.frames else f"segment_{number}"
        )
        imported.topics.setdefault(topic, []).append(series)
        frames[topic] = segment.frames[0]
        words = f"Segment {number} begins: {segment.get('ATTITUDE_TYPE')}, in the topic {topic}."
        imported.events.append(Event(float(series.times.min()), "import", "segment", words))
    if apart := [topic for topic in imported.topics if topic != "truth"]:
        warnings.warn(
            f"{path}: segments that overlap an earlier one, or have another object or frame, are "
            f"topics of their own: {', '.join(apart)}. --segment N imports one as truth.",
            stacklevel=2,
        )
    return imported


def _overlap(one: Series, other: Series) -> bool:
    starts, ends = (one.times.min(), other.times.min()), (one.times.max(), other.times.max())
    return bool(max(starts) < min(ends) or starts[0] == starts[1])


def _split(path: Path, text: str) -> tuple[int, list[_Segment]]:
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: is an AEM in XML. Export it as keywords and values (KVN).")
    header, mark, number = _Segment(path, 1), "header", 0
    segments: list[_Segment] = []
    for number, raw in enumerate(text.rstrip().split("\n"), 1):
        words = raw.split()
        if not words or words[0].upper() == "COMMENT":
            continue
        key, equals, value = (part.strip() for part in raw.partition("="))
        if key.upper() == _NEXT_MARK[mark] and not equals:
            mark = key.upper()
            segments += [_Segment(path, number)] if mark == "META_START" else []
        elif equals and mark in ("header", "META_START"):
            (segments[-1] if segments else header).keywords[key.upper()] = number, value
        elif mark == "DATA_START" and key.upper() not in _NEXT_MARK:
            segments[-1].rows.append((number, words))
        else:
            found = raw.strip()[:60]
            raise InputError(f"{path}: line {number}: expected {_NEXT_MARK[mark]}, not {found!r}.")
    if mark != "DATA_STOP":
        raise InputError(f"{path}: line {number}: ends before {_NEXT_MARK[mark]}. Is it cut short?")
    return int(header.choice("CCSDS_AEM_VERS", ("1.0", "2.0", "1", "2"))[0]), segments


def _layout(segment: _Segment, version: int) -> Layout:
    kind, (outer, body) = segment.choice("ATTITUDE_TYPE", tuple(WIDTHS)), segment.frames
    a_is_body = segment.get("REF_FRAME_A").upper() == body
    direction = segment.choice("ATTITUDE_DIR", ("A2B", "B2A"), "A2B" if version > 1 else None)
    order, sequence, rate_in_body = "LAST", "", True
    if kind.startswith("QUATERNION"):  # Version 2 fixes the order; version 1 must state it.
        order = segment.choice("QUATERNION_TYPE", ("FIRST", "LAST"), order if version > 1 else None)
    if kind.startswith("EULER") and not (sequence := euler_sequence(segment.get("EULER_ROT_SEQ"))):
        raise segment.refusal("EULER_ROT_SEQ", "is not a sequence such as ZXZ or 321")
    if kind.endswith(("ANGVEL", "RATE")):
        key = "ANGVEL_FRAME" if kind.endswith("ANGVEL") else "RATE_FRAME"
        named = segment.choice(key, ("REF_FRAME_A", "REF_FRAME_B", outer, body))
        rate_in_body = segment.get(named, named).upper() == body
    return Layout(kind, order == "FIRST", sequence, a_is_body == (direction == "A2B"), rate_in_body)


def _read(segment: _Segment, version: int) -> tuple[Series, JulianDates]:
    layout, system = _layout(segment, version), segment.choice("TIME_SYSTEM", TIME_SYSTEMS)
    if not segment.rows:
        raise InputError(f"{segment.path}: line {segment.line}: the segment has no data.")
    dates, numbers, width = [], [], WIDTHS[layout.kind]
    for line, (date, *words) in segment.rows:
        where = f"{segment.path}: line {line}"
        if len(words) != width:
            raise InputError(f"{where}: has {len(words)} numbers, but {layout.kind} needs {width}.")
        try:
            dates.append(parse_date(date))
        except ValueError as error:
            raise InputError(f"{where}: {date[:60]!r} {error}") from None
        numbers.append([_number(word, where) for word in words])
    lines = np.array([line for line, _ in segment.rows])
    series = Series(str(segment.path), lines, np.zeros(0), [], np.zeros(0))
    q, rate = states(layout, np.array(numbers), partial(normalise_quaternions, series))
    series.values = q if rate is None else np.hstack([q, rate])
    series.columns = _COLUMNS[: series.values.shape[1]]
    return series, julian_tt(dates, system)


def _number(word: str, where: str) -> float:
    try:
        if math.isfinite(value := float(word.upper().replace("D", "E"))):
            return value
    except ValueError:
        pass
    raise InputError(f"{where}: {word[:60]!r} is not a number such as -0.25.")
