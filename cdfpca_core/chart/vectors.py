"""Short float32 vectors for numba kernels, which stay in the processor's registers.

On arrays of a few scores, numba's loops spend most of their time on the loop itself.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_FLOAT = ir.FloatType()


def _compiled(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A definition gets a typing context and types; a kernel calls it with the values alone."""
    return intrinsic(prefer_literal=True)(definition)


class Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector({width})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(_FLOAT, kind.width))


def padded_width(count: int) -> int:
    """A power of two. Kernels are compiled once for each."""
    return max(4, 1 << (count - 1).bit_length())


@_compiled
def load(_: Any, table: Any, row: Any, width: Any) -> Any:
    """A row of a C-ordered float32 table, whose ``width`` is a constant. Bounds are not checked."""
    kind = Vector(width.literal_value)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        vector = context.get_value_type(kind)
        first = builder.gep(data, [builder.mul(arguments[1], arguments[1].type(kind.width))])
        return builder.load(builder.bitcast(first, vector.as_pointer()), align=4)

    return kind(table, types.uint64, width), build


@_compiled
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, element by element."""

    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[0], arguments[1], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return a(a, b, c), build


@_compiled
def squared_length(_: Any, vector: Any) -> Any:
    def build(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        squares = builder.fmul(arguments[0], arguments[0])
        signature = ir.FunctionType(_FLOAT, [_FLOAT, squares.type])
        name = f"llvm.vector.reduce.fadd.v{vector.width}f32"
        total = cgutils.get_or_insert_function(builder.module, signature, name)
        return builder.call(total, [_FLOAT(-0.0), squares], fastmath=["reassoc"])

    return types.float32(vector), build
