"""Fixed-layout records in NumPy memory, declared once as annotated classes.

Every value is a whole number of 8-byte words, and a field reads the same way in Python and in a
kernel: numbers, vectors and matrices by value, records and arrays by reference.
"""

import operator
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated, Any, ClassVar, Generic, Self, SupportsIndex, TypeVar, get_args
from typing import get_origin as origin_of

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
Matrix = tuple[Vector, Vector, Vector]

WORD = 8
T = TypeVar("T")


class Memory:
    """Zeroed words that never move, and the tables that they point to."""

    def __init__(self, size: int) -> None:
        self.words = np.zeros(max(1, size // WORD))
        self.view = self.words.data.cast("B")
        self.address: int = self.words.ctypes.data
        self.tables: dict[int, Array[Any]] = {}


class Layout:
    """How one kind of value lies in memory."""

    size: int

    def read(self, memory: Memory, offset: int) -> Any:
        raise NotImplementedError

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        raise NotImplementedError


class Number(Layout):
    def __init__(self, whole: bool, labels: type[IntEnum] | None = None) -> None:
        self.whole, self.labels, self.size = whole, labels, WORD
        self._format = "q" if whole else "d"

    def read(self, memory: Memory, offset: int) -> Any:
        return struct.unpack_from(self._format, memory.view, offset)[0]

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        struct.pack_into(self._format, memory.view, offset, int(value) if self.whole else value)


class Floats(Layout):
    """A vector or a quaternion."""

    def __init__(self, count: int) -> None:
        self.count, self.size = count, count * WORD
        self._format = f"{count}d"

    def read(self, memory: Memory, offset: int) -> Any:
        return struct.unpack_from(self._format, memory.view, offset)

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        struct.pack_into(self._format, memory.view, offset, *value)


class Rows(Floats):
    """A 3-by-3 matrix."""

    def __init__(self) -> None:
        super().__init__(9)

    def read(self, memory: Memory, offset: int) -> Any:
        flat = super().read(memory, offset)
        return flat[:3], flat[3:6], flat[6:]

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        super().write(memory, offset, [element for row in value for element in row])


class Nested(Layout):
    def __init__(self, kind: "type[Record]") -> None:
        self.kind, self.size = kind, kind.SIZE

    def read(self, memory: Memory, offset: int) -> Any:
        record = object.__new__(self.kind)
        record._memory, record._offset = memory, offset
        return record

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        source, start = value._memory, value._offset
        memory.view[offset : offset + self.size] = source.view[start : start + self.size]
        for place, table in list(source.tables.items()):
            if start <= place < start + self.size:
                memory.tables[place - start + offset] = table


class Inline(Layout):
    """An array inside its record. `capacity` is the annotation that gave its length."""

    def __init__(self, item: Layout, capacity: SupportsIndex) -> None:
        self.item, self.capacity = item, capacity
        self.length = operator.index(capacity)
        self.size = self.length * item.size

    def read(self, memory: Memory, offset: int) -> Any:
        return Array(self.item, self.length, memory, offset)

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        self.read(memory, offset).fill(value)


class Pointer(Layout):
    def __init__(self, item: Layout) -> None:
        self.item, self.size = item, WORD

    def read(self, memory: Memory, offset: int) -> Any:
        return memory.tables[offset]

    def write(self, memory: Memory, offset: int, value: Any) -> None:
        memory.tables[offset] = value
        struct.pack_into("q", memory.view, offset, value.address)


class Array(Generic[T]):
    """A field `Annotated[Array[T], length]`. Kernels index it with no bounds check or `len`."""

    __slots__ = ("_item", "_length", "_memory", "_offset")

    def __init__(self, item: Layout, length: int, memory: Memory, offset: int) -> None:
        self._item, self._length, self._memory, self._offset = item, length, memory, offset

    def _place(self, index: int) -> int:
        if not 0 <= index < self._length:
            raise IndexError(f"index {index} is outside an array of {self._length}")
        return self._offset + index * self._item.size

    def __getitem__(self, index: int) -> T:
        item: T = self._item.read(self._memory, self._place(index))
        return item

    def __setitem__(self, index: int, value: T) -> None:
        self._item.write(self._memory, self._place(index), value)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[T]:
        return (self[index] for index in range(self._length))

    def fill(self, values: Iterable[T]) -> None:
        """Set the leading items."""
        for index, value in enumerate(values):
            self[index] = value

    @property
    def address(self) -> int:
        return self._memory.address + self._offset

    @property
    def words(self) -> NDArray[np.float64]:
        """The same memory as floats, one row an item."""
        start, width = self._offset // WORD, self._item.size // WORD
        return self._memory.words[start : start + self._length * width].reshape(-1, width)


class Table(Array[T]):
    """A field that points to an array whose length is chosen at set-up."""

    __slots__ = ()

    @staticmethod
    def of(item: Any, length: int) -> "Table[Any]":
        """A zeroed table of `length` items of the annotated type `item`."""
        layout = layout_of(item)
        return Table(layout, length, Memory(layout.size * length), 0)


@dataclass(frozen=True, slots=True)
class Field:
    layout: Layout
    offset: int

    def __get__(self, record: "Record | None", owner: type) -> Any:
        if record is None:
            return self
        return self.layout.read(record._memory, record._offset + self.offset)

    def __set__(self, record: "Record", value: Any) -> None:
        self.layout.write(record._memory, record._offset + self.offset, value)


class _Slotted(type):
    """Gives records no instance dictionary, so that a misspelt field is an error."""

    def __new__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> "_Slotted":
        return super().__new__(cls, name, bases, {"__slots__": (), **namespace})


class Record(metaclass=_Slotted):
    """Base of all records. Fields start at zero; flags are ints."""

    __slots__ = ("_memory", "_offset")
    FIELDS: ClassVar[dict[str, Field]] = {}
    SIZE: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        cls.FIELDS = dict(cls.FIELDS)
        for name, annotation in cls.__annotations__.items():
            cls.FIELDS[name] = field = Field(layout_of(annotation), cls.SIZE)
            cls.SIZE += field.layout.size
            setattr(cls, name, field)

    def __init__(self, **values: Any) -> None:
        self._memory, self._offset = Memory(self.SIZE), 0
        for name, value in values.items():
            setattr(self, name, value)

    def take(self, source: object, *names: str) -> Self:
        """Copy the named attributes of `source`, such as a settings model, into like fields."""
        for name in names:
            setattr(self, name, getattr(source, name))
        return self

    @property
    def address(self) -> int:
        return self._memory.address + self._offset

    @property
    def words(self) -> NDArray[np.float64]:
        """The same memory as floats. View it as int64 to read whole numbers."""
        start = self._offset // WORD
        return self._memory.words[start : start + self.SIZE // WORD]


_PLAIN: dict[Any, Layout] = {
    float: Number(whole=False),
    int: Number(whole=True),
    Vector: Floats(3),
    Quaternion: Floats(4),
    Matrix: Rows(),
}


def layout_of(annotation: Any) -> Layout:
    if origin_of(annotation) is Annotated:
        inner, detail = get_args(annotation)
        if inner is int:
            return Number(whole=True, labels=detail)
        return Inline(layout_of(get_args(inner)[0]), detail)
    if origin_of(annotation) is Table:
        return Pointer(layout_of(get_args(annotation)[0]))
    if annotation in _PLAIN:
        return _PLAIN[annotation]
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return Nested(annotation)
    raise TypeError(f"a record cannot hold {annotation!r}")
