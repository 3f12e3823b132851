"""Chooses the importer for a file, and writes its log."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from astro.errors import InputError, RunError
from astro.text import read_text
from gyrodyne import __version__
from gyrodyne.scenario import read_toml, validate
from telemetry.imports.aem import import_aem, is_aem
from telemetry.imports.column_map import ColumnMap, FileKeys
from telemetry.imports.series import Imported, write_imported
from telemetry.imports.table import import_tables
from telemetry.reader import Log
from telemetry.writer import create_file, is_log

MAX_IMPORT_BYTES = 512 * 2**20

MapSource = Mapping[str, Any] | str | os.PathLike[str]


def import_file(
    source: Path, out: Path | None, column_map: MapSource | None, segment: int | None, replace: bool
) -> Log:
    imported, inputs = _read(source, column_map, segment)
    memory = io.BytesIO()
    write_imported(imported, memory, f"gyrodyne {__version__}")
    if out is None:
        return Log(memory.getvalue())
    if os.path.exists(out) and any(map(out.samefile, inputs)):
        raise InputError(f"{out}: is one of the files to import. Choose another name.")
    try:
        with create_file(out, replace) as file:
            file.write(memory.getbuffer())
    except OSError as error:
        raise RunError(f"{out}: cannot be written: {error.strerror}.") from None
    return Log(out)


def _read(
    source: Path, given: MapSource | None, segment: int | None
) -> tuple[Imported, list[Path]]:
    if is_log(source):
        raise InputError(f"{source}: is a log already. Use it as it is.")
    is_map = source.suffix.lower() == ".toml"
    text = "" if is_map else read_text(source, MAX_IMPORT_BYTES)
    if given is not None and (is_map or is_aem(text)):
        raise InputError(f"{source}: needs no map. Leave out --map.")
    if is_aem(text):
        return import_aem(source, text, segment), [source]
    if segment is not None:
        raise InputError(f"{source}: is not an AEM, so it has no segments. Leave out --segment.")
    given = source if is_map else given or {}
    origin = "the map" if isinstance(given, Mapping) else os.fspath(given)
    document = dict(given) if isinstance(given, Mapping) else read_toml(Path(given))
    column_map = validate(ColumnMap, document, origin)
    if is_map != bool(column_map.files):
        raise InputError(
            f"{origin}: names no [[files]]. Add them, or import the CSV file with --map."
            if is_map
            else f"{origin}: names its own [[files]]. Import the map itself, with no CSV file."
        )
    files: list[tuple[Path, str, FileKeys]] = [] if is_map else [(source, text, column_map)]
    for each in column_map.files:
        path = source.parent / each.path
        files.append((path, read_text(path, MAX_IMPORT_BYTES), column_map.keys_for(each)))
    maps = [] if isinstance(given, Mapping) else [Path(given)]
    return import_tables(files, column_map, source.stem), maps + [path for path, _, _ in files]
