"""A named tuple of arrays that compiled code receives as one pointer.

numba passes a tuple by value, at seven words or more for each array, and converts it afresh on
every call from Python. With dozens of arrays that is most of the code to compile, and most of the
time of a small evaluation. Here the tuple is written once into a table of words:

    a number    its value
    an array    the address of its data, its shape, its strides
    a tuple     its fields, in order

Compiled code loads a field where it is named. A field that is a tuple is a pointer into the table.
"""

from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

_WORD = ir.IntType(64)
_TYPES: dict[object, "_PinnedType"] = {}
"""By `_kind`. numba takes longer to work out a large tuple's type than a small fit's gradients."""


class Pinned:
    """The table of words for a named tuple, whose arrays it keeps alive."""

    def __init__(self, fields: Any) -> None:
        self._fields, self._words = fields, np.array([*_words(fields)], dtype=np.int64)
        self.address = self._words.ctypes.data
        if (kind := _kind(fields)) not in _TYPES:
            _TYPES[kind] = _PinnedType(numba.typeof(fields))
        self._numba_type_ = _TYPES[kind]

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        """A copy has its arrays at other addresses."""
        return Pinned, (self._fields,)


def _words(value: Any) -> Iterator[int]:
    if isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        for field in value:
            yield from _words(field)
    elif isinstance(value, int | float | np.integer | np.bool_):
        yield int.from_bytes(np.array(value).tobytes(), "little", signed=True)
    else:
        raise TypeError(f"only arrays, numbers and named tuples can be pinned, not {value!r}")


def _kind(value: Any) -> object:
    """Return all that numba's type of a value depends on."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    return (type(value), *map(_kind, value)) if isinstance(value, tuple) else type(value)


def _n_words(numba_type: Any) -> int:
    if isinstance(numba_type, types.BaseNamedTuple):
        fields: Any = numba_type
        return sum(_n_words(field) for field in fields)
    return 1 + 2 * numba_type.ndim if isinstance(numba_type, types.Array) else 1


class _PinnedType(types.Type):
    def __init__(self, of: Any) -> None:
        self.of, self.instance_class = of, of.instance_class
        super().__init__(name=f"Pinned({of})")

    @property
    def key(self) -> Any:
        return self.of

    def field(self, name: str) -> tuple[Any, int]:
        """Return the type of a field, and the word at which it starts."""
        place = self.of.fields.index(name)
        own, start = self.of.types[place], sum(map(_n_words, self.of.types[:place]))
        return _PinnedType(own) if isinstance(own, types.BaseNamedTuple) else own, start


@register_model(_PinnedType)
class _PinnedModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORD.as_pointer())


@unbox(_PinnedType)
def _unbox(_: Any, pinned: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(pinned, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _Fields(AttributeTemplate):
    key = _PinnedType

    def generic_resolve(self, pinned: _PinnedType, name: str) -> Any:  # type: ignore[override]
        return pinned.field(name)[0] if name in pinned.of.fields else None


@lower_getattr_generic(_PinnedType)
def _load_field(context: Any, builder: Any, pinned: _PinnedType, table: Any, name: str) -> Any:
    field, start = pinned.field(name)

    def load(word: int, llvm_type: Any = _WORD) -> Any:
        address = builder.gep(table, [_WORD(start + word)])
        value = builder.load(builder.bitcast(address, llvm_type.as_pointer()))
        # No store can change the table, so LLVM may move this load out of a loop.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field, _PinnedType):
        return builder.gep(table, [_WORD(start)])
    if not isinstance(field, types.Array):
        model = context.data_model_manager[field]
        return model.from_data(builder, load(0, model.get_data_type()))
    array, item = context.make_array(field)(context, builder), context.get_data_type(field.dtype)
    populate_array(
        array,
        data=load(0, item.as_pointer()),
        shape=[load(1 + axis) for axis in range(field.ndim)],
        strides=[load(1 + field.ndim + axis) for axis in range(field.ndim)],
        itemsize=context.get_abi_sizeof(item),
        meminfo=None,
    )
    return array._getvalue()
