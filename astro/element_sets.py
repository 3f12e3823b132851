"""Mean elements for SGP4, read from a TLE or from a CCSDS OMM in KVN, XML, CSV or JSON."""

import csv
import json
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from xml.etree import ElementTree

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec
from sgp4.io import compute_checksum

from astro.constants import DAY_S
from astro.earth import teme_to_gcrf
from astro.epochs import Floats, parse_utc, seconds_between, terrestrial_time

_SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
_TLE_LINES = (
    re.compile(r"1 .{16}[ \d]{5}\.\d{8} [ +\-0]\.\d{8}( [ +-][ \d]{5}[ +-]\d){2} . [ \d]{4}\d"),
    re.compile(
        r"2 .{5}( [ \d]{3}\.\d{4}){2} [ \d]{7}( [ \d]{3}\.\d{4}){2} [ \d]{2}\.\d{8}[ \d]{5}\d"
    ),
)
_OMM_REQUIRES = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC"}


@dataclass(frozen=True)
class ElementSet:
    model: Any
    epoch: datetime

    def states(self, start: datetime, elapsed_s: Floats) -> tuple[Floats, Floats]:
        """GCRF positions and velocities; NaN at times where SGP4 has no answer."""
        days = (seconds_between(self.epoch, start) + elapsed_s) / DAY_S
        errors, positions, velocities = self.model.sgp4_array(
            np.full_like(days, self.model.jdsatepoch), self.model.jdsatepochF + days
        )
        # The frames drift apart by 1e-11 rad/s, so hourly nodes serve every time between them.
        nodes = 3600.0 * np.arange(elapsed_s.min() // 3600, elapsed_s.max() // 3600 + 2)
        elements = teme_to_gcrf(terrestrial_time(start, nodes)).reshape(-1, 9).T
        turns = np.stack([np.interp(elapsed_s, nodes, row) for row in elements], -1)
        turns = np.where(errors[:, None] == 0, 1000.0 * turns, np.nan).reshape(-1, 3, 3)
        return np.einsum("nij,nj->ni", turns, positions), np.einsum("nij,nj->ni", turns, velocities)

    def fault_at(self, moment: datetime) -> str | None:
        error = self.model.sgp4_tsince(seconds_between(self.epoch, moment) / 60)[0]
        return str(SGP4_ERRORS[error]) if error else None


def read_tle(text: str) -> ElementSet:
    """Two lines, after an optional name line."""
    lines = [line.strip() for line in text.replace("\xa0", " ").splitlines() if line.strip()]
    if len(lines) > 3:
        raise ValueError(f"has {len(lines)} lines. Keep one element set: two lines and a name.")
    if len(lines) < 2 or not (lines[-2].startswith("1 ") and lines[-1].startswith("2 ")):
        raise ValueError('needs two lines that begin with "1 " and "2 ".')
    for number, (line, pattern) in enumerate(zip(lines[-2:], _TLE_LINES, strict=True), 1):
        if len(line) != 69:
            raise ValueError(
                f"line {number} has {len(line)} characters, not 69. Copy it again with its spaces."
            )
        if line[-1] != str(compute_checksum(line)):
            raise ValueError(
                f"line {number} has checksum {line[-1]}, but its digits give "
                f"{compute_checksum(line)}. Copy the line again from its source."
            )
        if not pattern.fullmatch(line):
            raise ValueError(f"line {number} has a field out of its columns. Copy it again.")
    if lines[-2][2:7] != lines[-1][2:7]:
        raise ValueError("the two lines are of different satellites. Copy both from one set.")
    model = Satrec.twoline2rv(lines[-2], lines[-1], WGS72)
    midnight = _SGP4_ORIGIN + timedelta(days=model.jdsatepoch - 2433281.5)
    return ElementSet(model, midnight + timedelta(days=model.jdsatepochF))


def read_omm(text: str) -> ElementSet:
    fields = _omm_fields(text.strip())
    for key, required in _OMM_REQUIRES.items():
        if fields.get(key, required).upper() != required:
            raise ValueError(f"{key} is {fields[key]}, but SGP4 elements need {required}.")
    theory = fields.get("MEAN_ELEMENT_THEORY", "SGP4")
    if theory.upper() not in ("SGP4", "SGP/SGP4", "TLE"):
        raise ValueError(f"MEAN_ELEMENT_THEORY is {theory}. Only SGP4 elements can be read.")
    if "EPOCH" not in fields:
        raise ValueError("has no EPOCH. Give an OMM in KVN, XML, CSV or JSON.")

    def number(key: str) -> float:
        try:
            value = float(fields[key].partition("[")[0])
        except KeyError:
            raise ValueError(f"has no {key}, which SGP4 needs.") from None
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"{key} is {fields[key]!r}. Write a number, with a decimal point.")
        return value

    epoch, model = parse_utc(fields["EPOCH"]), Satrec()
    model.sgp4init(
        WGS72,
        "i",
        0,
        (epoch - _SGP4_ORIGIN).total_seconds() / DAY_S,
        number("BSTAR"),
        0.0,  # SGP4 ignores the two derivatives of the mean motion.
        0.0,
        number("ECCENTRICITY"),
        math.radians(number("ARG_OF_PERICENTER")),
        math.radians(number("INCLINATION")),
        math.radians(number("MEAN_ANOMALY")),
        number("MEAN_MOTION") * math.tau / 1440,
        math.radians(number("RA_OF_ASC_NODE")),
    )
    return ElementSet(model, epoch)


def _omm_fields(text: str) -> dict[str, str]:
    try:
        if text.startswith("<"):
            nodes = ElementTree.fromstring(text).iter()
            pairs = [(node.tag.rpartition("}")[2], node.text or "") for node in nodes]
        elif text.startswith(("[", "{")):
            sets = json.loads(text if text[0] == "[" else f"[{text}]")
            pairs = [(key, str(value)) for entry in sets for key, value in entry.items()]
        elif re.search(r"^\s*EPOCH\s*=", text, re.MULTILINE | re.IGNORECASE):
            pairs = re.findall(r"^\s*(\w+)[ \t]*=(.*)$", text, re.MULTILINE)
        else:
            pairs = _csv_pairs(text)
    except (ElementTree.ParseError, json.JSONDecodeError, csv.Error, AttributeError) as error:
        raise ValueError(f"is not a well-formed OMM: {error}.") from None
    fields = [(key.strip().upper(), value.strip()) for key, value in pairs if value.strip()]
    if (count := sum(key == "EPOCH" for key, _ in fields)) > 1:
        raise ValueError(f"holds {count} element sets. Keep one.")
    return dict(fields)


def _csv_pairs(text: str) -> list[tuple[str, str]]:
    lines = text.splitlines()
    start = next((k for k, line in enumerate(lines) if "EPOCH" in line.upper()), None)
    if start is None:
        return []
    delimiter = max(",;\t", key=lines[start].count)
    header, *rows = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    return [pair for row in rows for pair in zip(header, row, strict=False)]
