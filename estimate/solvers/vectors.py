"""The LLVM instructions behind `lanes`, which says what each does.

numba supplies the first argument of an ``intrinsic``.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from estimate.solvers.lanes import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)  # type: ignore[no-untyped-call]


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, WIDTH)(order))


def _vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return _shuffle(builder, first, [0] * WIDTH)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table_type, (table, row, k) = signature.args[0], arguments[:3]
    if table_type.layout != "C" or table_type.dtype != types.float64:
        raise TypeError(f"lanes need a C-contiguous table of floats, not {table_type}")
    table = context.make_array(table_type)(context, builder, table)
    width = builder.extract_value(table.shape, table_type.ndim - 1)
    first = builder.gep(table.data, [builder.add(builder.mul(row, width), k)])
    return builder.bitcast(first, _VECTOR.as_pointer())


@intrinsic
def get(_: Any, table: Any, row: Any, k: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(table, types.intp, types.intp), generate


def _writer(adds: bool) -> Any:
    def write(_: Any, table: Any, row: Any, k: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            address = _address(context, builder, signature, arguments)
            new = _vector(builder, arguments[3])
            if adds:
                new = builder.fadd(builder.load(address, align=8), new)
            builder.store(new, address, align=8)

        return types.void(table, types.intp, types.intp, _operand(value)), generate

    return intrinsic(write)


@intrinsic
def spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _vector(builder, arguments[0])

    return _LANES(types.float64), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        for gap in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [i ^ gap for i in range(WIDTH)]))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(_LANES), generate


def _operand(numba_type: Any) -> Any:
    return _LANES if numba_type == _LANES else types.float64


def _define(python_operator: Any, instruction: str) -> None:
    def signature_for(left: Any, right: Any) -> Any:
        return _LANES(_operand(left), _operand(right)) if _LANES in (left, right) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_vector(builder, x) for x in arguments))

    type_callable(python_operator)(lambda context: signature_for)
    for operands in ((_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)):
        lower_builtin(python_operator, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

INSTRUCTIONS = {
    "get": get,
    "put": _writer(adds=False),
    "add": _writer(adds=True),
    "spread": spread,
    "total": total,
}
