"""A numba type for 16 float32 values side by side, and its operations.

These are LLVM's portable vectors: one register with AVX-512, two with AVX2, four with SSE
or NEON. Loads and stores take a flat C-contiguous array and do not check bounds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 16
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
BYTES = ir.VectorType(ir.IntType(8), WIDTH)
TAG_MASK = 7


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(LanesType)
class LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOATS)


LANES = LanesType()
Lanes = Any  # in annotations: such values exist only inside compiled code


class Emitter:
    """Writes vector instructions into the function being compiled."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context = context
        self.builder = builder

    def data(self, array_type: Any, array: Any) -> Any:
        return self.context.make_array(array_type)(self.context, self.builder, array).data

    def _address(self, data: Any, index: Any, vector: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(data, [index]), vector.as_pointer())

    def load(self, data: Any, index: Any) -> Any:
        return self.builder.load(self._address(data, index, FLOATS), align=4, typ=FLOATS)

    def store(self, data: Any, index: Any, value: Any) -> None:
        self.builder.store(value, self._address(data, index, value.type), align=1)

    def constant(self, value: float, vector: Any = FLOATS) -> Any:
        return ir.Constant(vector, [value] * WIDTH)

    def shuffle(self, value: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(value, value, ir.Constant(INTEGERS, order))

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        signature = ir.FunctionType(FLOATS, [FLOATS] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f32"
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, [a, b, c])

    def if_greater(self, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), then, otherwise)

    def maximum(self, a: Any, b: Any) -> Any:
        return self.if_greater(a, b, a, b)


def operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn `emit(emitter, *values)` into a function that kernels can call.

    An array parameter arrives as a pointer to its first element.
    """

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            emitter = Emitter(context, builder)
            arguments = [
                emitter.data(kind, value) if isinstance(kind, types.Array) else value
                for kind, value in zip(parameters, values, strict=True)
            ]
            value = emit(emitter, *arguments)
            return context.get_dummy_value() if value is None else value

        typed = result(*parameters), generate
        # numba reads the number of arguments from the typing function's own signature.
        typers = {
            1: lambda _, a: typed,
            2: lambda _, a, b: typed,
            3: lambda _, a, b, c: typed,
            4: lambda _, a, b, c, d: typed,
            5: lambda _, a, b, c, d, e: typed,
        }
        return intrinsic(typers[len(parameters)])

    return define


@operation(LANES, types.float32[::1], types.intp)
def load(emit: Emitter, data: Any, index: Any) -> Any:
    return emit.load(data, index)


@operation(types.void, types.float32[::1], types.intp, LANES)
def store(emit: Emitter, data: Any, index: Any, value: Any) -> None:
    emit.store(data, index, value)


@operation(LANES, types.float32)
def splat(emit: Emitter, value: Any) -> Any:
    """The same value in every lane."""
    first = emit.builder.insert_element(emit.constant(0.0), value, ir.IntType(32)(0))
    return emit.shuffle(first, [0] * WIDTH)


@operation(LANES, LANES, LANES)
def add(emit: Emitter, a: Any, b: Any) -> Any:
    return emit.builder.fadd(a, b)


@operation(LANES, LANES, LANES, LANES)
def multiply_add(emit: Emitter, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return emit.multiply_add(a, b, c)


@operation(LANES, LANES, LANES, LANES, LANES)
def dot(emit: Emitter, ax: Any, ay: Any, bx: Any, by: Any) -> Any:
    """ax * bx + ay * by."""
    return emit.multiply_add(ax, bx, emit.builder.fmul(ay, by))


@operation(LANES, LANES, LANES)
def maximum(emit: Emitter, a: Any, b: Any) -> Any:
    return emit.maximum(a, b)


@operation(LANES, LANES, LANES, LANES, LANES)
def if_greater(emit: Emitter, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a > b, `otherwise` in the rest."""
    return emit.if_greater(a, b, then, otherwise)


@operation(LANES, LANES)
def running_maximum(emit: Emitter, value: Any) -> Any:
    """In each lane, the largest of it and the lanes before it."""
    for shift in (1, 2, 4, 8):
        earlier = emit.shuffle(value, [max(lane - shift, 0) for lane in range(WIDTH)])
        value = emit.maximum(value, earlier)
    return value


@operation(LANES, LANES)
def last(emit: Emitter, value: Any) -> Any:
    """The last lane's value in every lane."""
    return emit.shuffle(value, [WIDTH - 1] * WIDTH)


@operation(LANES, LANES, types.int32)
def tagged(emit: Emitter, value: Any, tag: Any) -> Any:
    """`value` with `tag` in its lowest three bits, so that a maximum says who won."""
    builder = emit.builder
    first = builder.insert_element(emit.constant(0, INTEGERS), tag, ir.IntType(32)(0))
    bits = builder.and_(builder.bitcast(value, INTEGERS), emit.constant(~TAG_MASK, INTEGERS))
    return builder.bitcast(builder.or_(bits, emit.shuffle(first, [0] * WIDTH)), FLOATS)


@operation(types.void, types.uint8[::1], types.intp, LANES)
def store_tags(emit: Emitter, data: Any, index: Any, value: Any) -> None:
    """Store the lowest byte of each lane; `& TAG_MASK` recovers the tag."""
    emit.store(data, index, emit.builder.trunc(emit.builder.bitcast(value, INTEGERS), BYTES))
