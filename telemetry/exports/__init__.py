"""Writes a log's topics in other programs' formats."""

import math
import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from astro.errors import InputError, RunError
from telemetry.exports.aem import write_aem
from telemetry.exports.mcap_file import write_mcap
from telemetry.exports.parquet import write_parquet
from telemetry.exports.selection import Selection
from telemetry.exports.table import write_csv
from telemetry.reader import Log
from telemetry.writer import drafted, is_log

_WRITERS: dict[str, Callable[[Selection, IO[bytes]], int]] = {
    ".csv": write_csv,
    ".parquet": write_parquet,
    ".mcap": write_mcap,
    ".aem": write_aem,
}
_EXTRAS = {".parquet": ("pyarrow", "parquet"), ".mcap": ("mcap", "mcap")}


def export_log(
    log: Log,
    out: Path,
    topic: str | None = None,
    start_s: float = -math.inf,
    end_s: float = math.inf,
) -> int:
    """Write the whole file or nothing, and return how many rows it holds."""
    if (suffix := out.suffix.lower()) not in _WRITERS:
        raise InputError(f"{out}: unknown format. End the name in one of {', '.join(_WRITERS)}.")
    if suffix in _EXTRAS and find_spec(_EXTRAS[suffix][0]) is None:
        package, extra = _EXTRAS[suffix]
        raise InputError(
            f"{out}: this format needs {package}. Install it with `pip install {package}`, "
            f'or with `pip install ".[{extra}]"` in a clone of gyrodyne.'
        )
    if os.path.isfile(out) and is_log(out):
        raise InputError(f"{out}: is a log, which an export never replaces. Choose another name.")
    selection = Selection(log, topic, start_s, end_s)
    try:
        with drafted(out) as file:
            return _WRITERS[suffix](selection, file)
    except OSError as error:
        raise RunError(f"{out}: cannot be written: {error.strerror or error}.") from None
