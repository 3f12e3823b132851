"""Teaches Numba to read and write records through plain pointers.

Numba's own record type turns each vector field into an array object, which is slow to compile and
cannot be assigned a tuple. Here a field access is one address computation.
"""

import operator
from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from astro.compiled import records
from astro.compiled.stages import MAX_ARGUMENTS, call_stage

_BYTES = ir.IntType(8).as_pointer()
_WORD = ir.IntType(64)


class RecordType(types.Type):
    def __init__(self, kind: type[records.Record]) -> None:
        self.kind = kind
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")


class ArrayType(types.Type):
    def __init__(self, item: records.Layout) -> None:
        self.item = item
        super().__init__(f"{type(item).__name__}{item.size}[{numba_type(item)}]")


register_model(RecordType)(models.OpaqueModel)
register_model(ArrayType)(models.OpaqueModel)


@cache
def numba_type(layout: records.Layout) -> Any:
    match layout:
        case records.Number():
            return types.int64 if layout.whole else types.float64
        case records.Rows():
            return types.UniTuple(types.UniTuple(types.float64, 3), 3)
        case records.Floats():
            return types.UniTuple(types.float64, layout.count)
        case records.Nested():
            return RecordType(layout.kind)
        case records.Inline() | records.Pointer():
            return ArrayType(layout.item)
    raise TypeError(layout)


def _load(context: Any, builder: Any, layout: records.Layout, place: Any) -> Any:
    if isinstance(layout, records.Nested | records.Inline):
        return place
    value_type = context.get_value_type(numba_type(layout))
    return builder.load(builder.bitcast(place, value_type.as_pointer()), align=records.WORD)


def _store(builder: Any, layout: records.Layout, place: Any, value: Any) -> None:
    if isinstance(layout, records.Nested | records.Inline):
        copy = builder.module.declare_intrinsic("llvm.memmove", [_BYTES, _BYTES, _WORD])
        builder.call(copy, [place, value, _WORD(layout.size), ir.IntType(1)(0)])
    else:
        builder.store(value, builder.bitcast(place, value.type.as_pointer()), align=records.WORD)


@infer_getattr
class _FieldTyping(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        field = record.kind.FIELDS.get(name)
        return None if field is None else numba_type(field.layout)


@lower_getattr_generic(RecordType)
def _get_field(context: Any, builder: Any, record: RecordType, base: Any, name: str) -> Any:
    field = record.kind.FIELDS[name]
    place = builder.gep(base, [_WORD(field.offset)], inbounds=True)
    return _load(context, builder, field.layout, place)


@lower_setattr_generic(RecordType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].kind.FIELDS[name]
    value = context.cast(builder, arguments[1], signature.args[1], numba_type(field.layout))
    place = builder.gep(arguments[0], [_WORD(field.offset)], inbounds=True)
    _store(builder, field.layout, place, value)


def _is_indexing(arguments: Any) -> bool:
    return isinstance(arguments[0], ArrayType) and isinstance(arguments[1], types.Integer)


@infer_global(operator.getitem)
class _GetItemTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        if not _is_indexing(arguments):
            return None
        return numba_type(arguments[0].item)(arguments[0], types.int64)


@infer_global(operator.setitem)
class _SetItemTyping(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        if not _is_indexing(arguments):
            return None
        return types.void(arguments[0], types.int64, numba_type(arguments[0].item))


def _item_place(builder: Any, item: records.Layout, arguments: Any) -> Any:
    return builder.gep(arguments[0], [builder.mul(arguments[1], _WORD(item.size))], inbounds=True)


@lower_builtin(operator.getitem, ArrayType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    return _load(context, builder, item, _item_place(builder, item, arguments))


@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    _store(builder, item, _item_place(builder, item, arguments), arguments[2])
    return context.get_dummy_value()


@type_callable(call_stage)
def _call_typing(context: Any) -> Any:
    return lambda entry, addresses: types.void


@lower_builtin(call_stage, types.Integer, ArrayType)
def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    # In every 64-bit C calling convention a function may be handed more pointers than it takes.
    function = ir.FunctionType(ir.VoidType(), [_BYTES] * MAX_ARGUMENTS)
    addresses = builder.bitcast(arguments[1], _BYTES.as_pointer())
    pointers = [builder.load(builder.gep(addresses, [_WORD(k)])) for k in range(MAX_ARGUMENTS)]
    builder.call(builder.inttoptr(arguments[0], function.as_pointer()), pointers)
    return context.get_dummy_value()
