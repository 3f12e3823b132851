"""Plays a logged topic into a record, or checks a record against it, inside the cycle."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from astro.compiled import Record, Table, stage
from astro.compiled.records import WORD
from telemetry.columns import columns_of
from telemetry.schedule import NEVER, Clock, Schedule

Blocks = Iterator[tuple[int, NDArray[np.void]]]
"""Rows, one a cycle, each run of them with the cycle of its first."""


class Tape(Record):
    first_cycle: int
    rows: int
    width: int
    cells: Table[int]
    fields: int
    places: Table[int]
    """For each field of the record that the log has, its place in a row."""
    targets: Table[Table[int]]


class Tally(Record):
    compared: int
    different: int
    first_cycle: int
    first_field: int
    logged_bits: int
    replayed_bits: int


@stage
def play_row(tape: Tape, clock: Clock) -> None:
    cells, places, targets = tape.cells, tape.places, tape.targets
    start = (clock.cycle - tape.first_cycle) * tape.width
    for field in range(tape.fields):
        targets[field][0] = cells[start + places[field]]


@stage
def check_row(tape: Tape, clock: Clock, tally: Tally) -> None:
    """Words are compared as whole numbers, which tells -0 from 0 and finds NaN equal to itself."""
    row = clock.cycle - tape.first_cycle
    if row < 0 or row >= tape.rows:
        return
    tally.compared += 1
    for field in range(tape.fields):
        logged, replayed = tape.cells[row * tape.width + tape.places[field]], tape.targets[field][0]
        if logged != replayed:
            if tally.different == 0:
                tally.first_cycle, tally.first_field = clock.cycle, field
                tally.logged_bits, tally.replayed_bits = logged, replayed
            tally.different += 1
            return


class Deck:
    """Keeps a tape loaded with the block that holds the coming cycle, or else the next block.

    Fields are matched to columns by name. `when_missing` is called for a cycle that has no row.
    """

    def __init__(
        self,
        schedule: Schedule,
        record: Record,
        names: list[str],
        blocks: Blocks,
        when_missing: Callable[[int], None] = lambda cycle: None,
    ) -> None:
        located = columns_of(type(record), schedule.devices)
        shared = [(column, offset) for column, offset in located if column.name in names]
        self.columns = [column for column, _ in shared]
        self.tape = tape = Tape(width=len(names), fields=len(shared), cells=Table.of(int, 0))
        tape.places, tape.targets = Table.of(int, len(shared)), Table.of(int, len(shared))
        tape.places.fill(names.index(column.name) for column in self.columns)
        tape.targets.words.view(np.int64)[:, 0] = [record.address + offset for _, offset in shared]
        self._record, self._blocks, self._when_missing = record, blocks, when_missing
        schedule.chores.append(self._load)

    def _load(self, cycle: int) -> int:
        tape = self.tape
        for first_cycle, rows in self._blocks:
            if first_cycle + len(rows) <= cycle:
                continue
            if len(tape.cells) < rows.nbytes // WORD:
                tape.cells = Table.of(int, rows.nbytes // WORD)
            tape.cells.words.view(np.int64)[: rows.nbytes // WORD, 0] = rows.view(np.int64)
            tape.first_cycle, tape.rows = first_cycle, len(rows)
            if first_cycle > cycle:
                self._when_missing(cycle)
            return first_cycle + len(rows)
        tape.rows = 0
        self._when_missing(cycle)
        return NEVER
