"""Messages laid out once as msgpack, then filled from records and read back by compiled code.

Every number takes msgpack's 9-byte form, so each has a fixed place in the message. A peer may use
any other form: its messages are decoded in general, and their numbers given to `load`.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import msgpack
import numpy as np

from astro.compiled import Record, Table, kernel, stage
from astro.compiled.records import WORD
from telemetry.columns import columns_of
from telemetry.devices import DeviceCounts
from telemetry.wire import WireError

_FLOAT_64, _INT_64 = b"\xcb", b"\xd3"
_EXPONENT = 0x7FF << 52


class Rule(IntEnum):
    """What a received number must be, for its message to be taken."""

    ANY = 0
    FINITE = 1
    UNCHANGED = 2


@dataclass(frozen=True)
class Cell:
    """A number in a record, which must outlive every template that holds the cell."""

    name: str
    address: int
    whole: bool
    rule: Rule = Rule.ANY


def cells_of(record: Record, devices: DeviceCounts, finite: bool = False) -> dict[str, Cell]:
    """By the names of the record's log columns."""
    cells = {}
    for column, offset in columns_of(type(record), devices):
        whole = column.type == "int64"
        rule = Rule.FINITE if finite and not whole else Rule.ANY
        cells[column.name] = Cell(column.name, record.address + offset, whole, rule)
    return cells


def word_of(record: Record, name: str) -> "memoryview[int]":
    """A whole-number field as a one-item view, which Python reads ten times faster."""
    start = record.FIELDS[name].offset // WORD
    return record.words[start : start + 1].data.cast("B").cast("q")


class Passage(Record):
    """One number's places, in its record and in the message."""

    cell: Table[int]
    slot: Table[int]
    rule: int


class Plan(Record):
    taken: int
    count: int
    passages: Table[Passage]
    length: int
    message: Table[int]
    skeleton: Table[int]
    fixed_bits: Table[int]


@kernel
def _swap_bytes(word: int) -> int:
    word = ((word & 0x00FF00FF00FF00FF) << 8) | ((word >> 8) & 0x00FF00FF00FF00FF)
    word = ((word & 0x0000FFFF0000FFFF) << 16) | ((word >> 16) & 0x0000FFFF0000FFFF)
    return (word << 32) | ((word >> 32) & 0xFFFFFFFF)


@stage
def fill_message(plan: Plan) -> None:
    for index in range(plan.count):
        passage = plan.passages[index]
        passage.slot[0] = _swap_bytes(passage.cell[0])


@stage
def take_message(plan: Plan) -> None:
    """All of the numbers go to their records, or none."""
    plan.taken = False
    for index in range(plan.length):
        if plan.message[index] & plan.fixed_bits[index] != plan.skeleton[index]:
            return
    for index in range(plan.count):
        passage = plan.passages[index]
        value = _swap_bytes(passage.slot[0])
        if passage.rule == Rule.FINITE and value & _EXPONENT == _EXPONENT:
            return
        if passage.rule == Rule.UNCHANGED and value != passage.cell[0]:
            return
    for index in range(plan.count):
        passage = plan.passages[index]
        passage.cell[0] = _swap_bytes(passage.slot[0])
    plan.taken = True


class Template:
    """`shape` is lists, maps and constants, with a Cell wherever a number varies."""

    def __init__(self, shape: Any) -> None:
        self._skeleton = bytearray()
        self._places: list[tuple[Cell, int]] = []
        self._lay_out(shape, msgpack.Packer())
        self.size = len(self._skeleton)
        plan = self._make_plan()
        self.filling, self._reading = fill_message.bind(plan), take_message.bind(plan)
        self._fill, self._read = self.filling.call, self._reading.call
        self._taken = word_of(plan, "taken")
        self.message = _bytes_of(plan.message)[: self.size]
        self.message[:] = self._skeleton

    def encode(self) -> bytes:
        """A template that has been given to `read` cannot be trusted to encode."""
        self._fill()
        return self.message.tobytes()

    def read(self, payload: bytes) -> bool:
        """Take a message that has this very layout and keeps the rules; else change nothing."""
        if len(payload) != self.size:
            return False
        self.message[:] = payload
        self._read()
        return self._taken[0] != 0

    def load(self, values: Sequence[Any]) -> None:
        """Take one number for each cell, in order; or raise WireError and change nothing."""
        message = bytearray(self._skeleton)
        for (cell, place), value in zip(self._places, values, strict=True):
            message[place : place + WORD] = _as_word(cell, value)
        if not self.read(bytes(message)):
            raise WireError("it belongs to another cycle")

    def _lay_out(self, shape: Any, packer: Any) -> None:
        if isinstance(shape, Cell):
            self._skeleton += _INT_64 if shape.whole else _FLOAT_64
            self._places.append((shape, len(self._skeleton)))
            self._skeleton += bytes(WORD)
        elif isinstance(shape, list):
            self._skeleton += packer.pack_array_header(len(shape))
            for item in shape:
                self._lay_out(item, packer)
        elif isinstance(shape, dict):
            self._skeleton += packer.pack_map_header(len(shape))
            for key, item in shape.items():
                self._skeleton += packer.pack(key)
                self._lay_out(item, packer)
        else:
            self._skeleton += packer.pack(shape)

    def _make_plan(self) -> Plan:
        count, length = len(self._places), math.ceil(self.size / WORD)
        plan = Plan(count=count, passages=Table.of(Passage, count), length=length)
        plan.message, plan.skeleton, plan.fixed_bits = (Table.of(int, length) for _ in range(3))
        _bytes_of(plan.skeleton)[: self.size] = self._skeleton
        fixed = _bytes_of(plan.fixed_bits)
        fixed[: self.size] = b"\xff" * self.size
        passages = plan.passages.words.view(np.int64)
        for index, (cell, place) in enumerate(self._places):
            fixed[place : place + WORD] = bytes(WORD)
            # A slot is not aligned, which x86-64 and ARM64 both allow.
            passages[index] = cell.address, plan.message.address + place, cell.rule
        return plan


def _bytes_of(table: Table[int]) -> memoryview:
    return table.words.data.cast("B")


def _as_word(cell: Cell, value: Any) -> bytes:
    if not isinstance(value, int | float):
        raise WireError(f"{cell.name} is not a number")
    if cell.whole:
        if not (-(2**63) <= value < 2**63 and value == int(value)):
            raise WireError(f"{cell.name} is {value}, not a whole number of 64 bits")
        return struct.pack(">q", int(value))
    if cell.rule == Rule.FINITE and not math.isfinite(value):
        raise WireError(f"{cell.name} is {value}")
    return struct.pack(">d", value)
