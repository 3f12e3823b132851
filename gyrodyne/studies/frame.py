"""What every study returns, and how it is shown as text, as JSON and as a page."""

import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from astro.errors import InputError
from astro.units import split_unit, unit_symbol
from gyrodyne.pages import Page, Tone, json_ready, numeric_columns, shown
from gyrodyne.scenario import Scenario

ScenarioSource = Scenario | str | os.PathLike[str]
TEXT_WIDTH = 96


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


@dataclass(frozen=True)
class Plot:
    title: str
    figure: Any  # A plotly figure, or a dict of `data` and `layout`.
    caption: str = ""


@dataclass(frozen=True)
class Presentation:
    """`figures` maps keys of the summary to labels. The first four head the page."""

    title: str
    verdict: str
    tone: Tone
    figures: Mapping[str, str]
    tables: Sequence[Table] = ()
    plots: Callable[[], Iterable[Plot]] = tuple  # Called only when a page is written.


class Study:
    """A study's answer. `summary` is what `--json` prints, and `study[key]` one of its entries.

    `print(study)` gives the tables, and `write_html` the page with its plots.
    """

    def __init__(
        self, scenario: Scenario, summary: Mapping[str, Any], presentation: Presentation
    ) -> None:
        self.summary: dict[str, Any] = json_ready(
            {"scenario": scenario.name, "verdict": presentation.verdict, **summary}
        )
        self._shown = presentation

    def __getitem__(self, key: str) -> Any:
        return self.summary[key]

    def __repr__(self) -> str:
        return f"<{self._shown.title} of {self['scenario']}>"

    def __str__(self) -> str:
        blocks = [
            f"{self._shown.title}: {self['scenario']}",
            textwrap.fill(self._shown.verdict, TEXT_WIDTH),
            _aligned([], self._figures()),
        ]
        for table in self._tables():
            note = textwrap.fill(table.note, TEXT_WIDTH)
            blocks.append(f"{table.title}\n{_aligned(table.header, table.rows)}\n{note}".rstrip())
        return "\n\n".join(blocks)

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write the figures, plots and tables to one file that works offline."""
        page = Page(self._shown.title, self["scenario"])
        page.verdict(self._shown.verdict, self._shown.tone)
        page.key_figures(dict(self._figures(digits=4)[:4]))
        for plot in self._shown.plots():
            page.heading(plot.title)
            page.plot(plot.figure, plot.caption)
        for table in [Table("Figures", [], self._figures()), *self._tables()]:
            page.heading(table.title)
            page.table(table.header, table.rows)
            if table.note:
                page.text(table.note)
        page.write(path)

    def _figures(self, digits: int = 6) -> list[tuple[str, str]]:
        return [
            (label, f"{shown(self[key], digits)} {_unit(key)}".rstrip())
            for key, label in self._shown.figures.items()
            if self[key] is not None
        ]

    def _tables(self) -> list[Table]:
        return [table for table in self._shown.tables if len(table.rows)]


def refusal(scenario: Scenario, key: str, cause: str) -> InputError:
    """The error for a scenario that a study cannot answer. `cause` ends with the remedy."""
    return InputError(f"{scenario._origin}: {key}: {cause}")


def _unit(key: str) -> str:
    inverse = split_unit(key)[0].endswith("_per")
    return f"per {unit_symbol(key)}" if inverse else unit_symbol(key)


def _aligned(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    cells = [[shown(value) for value in row] for row in rows]
    numeric = numeric_columns(cells)
    lines = [list(header), *cells] if header else cells
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  "
        + "  ".join(
            cell.rjust(width) if index in numeric else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )
