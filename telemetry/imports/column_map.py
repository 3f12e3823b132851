"""The map that says what the columns of CSV files hold."""

from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator

from astro.epochs import Epoch
from astro.settings import SettingError, Settings
from telemetry.imports.quantities import Quantity, example_keys, extra_quantity, known_quantity

Heading = str | Annotated[StrictInt, Field(ge=1)]
TimeFormat = Literal[
    "seconds", "milliseconds", "unix", "unix-ms", "jd", "mjd", "excel", "dmy", "mdy"
]


class FileKeys(Settings):
    """Keys that a file's own table may give, or the map may give for all its files."""

    time: Heading | list[str] | None = Field(
        None, description="The time's heading, or the date's and the time's; by default the first."
    )
    time_format: TimeFormat | None = Field(None, description="Where the cells do not tell.")
    utc_offset_h: float = Field(0.0, ge=-14, le=14, description="Of dates that have no zone.")
    decimal: Literal[".", ","] | None = Field(None, description="Where the cells do not tell.")
    columns: dict[str, Heading] = Field({}, description="For each quantity, its heading.")
    extra: dict[str, Heading] = Field({}, description="Other columns, under names of your own.")

    def quantities(self) -> dict[Quantity, Heading]:
        named = (self.columns | self.extra).items()
        return {known_quantity(key) or extra_quantity(key): heading for key, heading in named}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for key in self.columns:
            if known_quantity(key) is None:
                raise SettingError(f"columns.{key}", _advice(key))
        for key in self.extra:
            if not key.isidentifier() or key == "time_s":
                raise SettingError(f"extra.{key}", "cannot name a column. Use a name like bus_v.")
        names = [(known_quantity(key) or extra_quantity(key)).name for key in self.columns]
        names += [(known_quantity(key) or extra_quantity(key)).name for key in self.extra]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise SettingError("columns", f"{repeated[0]} is given twice. Keep one.")
        return self


class MappedFile(FileKeys):
    path: str = Field(description="The CSV file, from the map's folder.")


class ColumnMap(FileKeys):
    name: str | None = Field(None, description="Of the vehicle or the pass.")
    epoch: Epoch | None = Field(None, description="UTC at time zero; by default the first date.")
    frame: str = Field("GCRF", description="What the attitude is relative to, such as `orbit`.")
    quaternion_turns: Literal["body-to-frame", "frame-to-body"] = Field(
        "body-to-frame", description="Which way the Hamilton product q v q* takes a vector."
    )
    files: list[MappedFile] = Field([], description="For data in several files.")

    def keys_for(self, file: MappedFile) -> FileKeys:
        return file.model_copy(
            update={
                key: getattr(self, key)
                for key in FileKeys.model_fields
                if key not in file.model_fields_set
            }
        )


def _advice(key: str) -> str:
    if key.lower().startswith("q"):
        return (
            "a quaternion's order is never guessed. Name the scalar's column as q_w, and the "
            "others as q_x, q_y and q_z."
        )
    close = get_close_matches(key.lower(), example_keys(), 1)
    guess = f"Did you mean {close[0]}? " if close else ""
    return f"not a known quantity. {guess}Any other column goes under [extra]."
