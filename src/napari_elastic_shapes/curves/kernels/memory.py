"""Working memory for kernels: bare pointers into one block that each thread keeps.

A kernel is given `free`, the address of the part that nobody uses, and takes what it needs with
`values, free = floats(free, count)`. That is given back when it returns. Pointers compile in half
the time of arrays, and cost no allocation. They do not check bounds. Under NUMBA_DISABLE_JIT=1
they are arrays, which do.
"""

import threading
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .jit import IS_PLAIN

ALIGNMENT = 64  # bytes: a vector then lies in one cache line
FIXED_BYTES, BYTES_A_NODE = 2**18, 1536

Pointer = Any  # in annotations: such values exist only inside compiled code

_kept = threading.local()


def block(nodes: int, extra_bytes: int = 0) -> np.ndarray:
    """Enough for any kernel on polygons and grids of so many nodes."""
    size = FIXED_BYTES + BYTES_A_NODE * nodes + extra_bytes
    if len(getattr(_kept, "block", ())) < size:
        _kept.block = np.empty(size, np.uint8)
    return _kept.block


def _taker(kind: Any) -> Any:
    if IS_PLAIN:
        return lambda free, count: (np.zeros(count, str(kind)), free)
    result = types.Tuple([types.CPointer(kind), types.intp])

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        free, count = values
        start = builder.and_(builder.add(free, free.type(ALIGNMENT - 1)), free.type(-ALIGNMENT))
        end = builder.add(start, builder.mul(count, free.type(kind.bitwidth // 8)))
        taken = builder.inttoptr(start, context.get_value_type(result[0]))
        return context.make_tuple(builder, result, [taken, end])

    return intrinsic(lambda _, free, count: (result(types.intp, types.intp), generate))


octets = _taker(types.uint8)
shorts = _taker(types.int16)
integers = _taker(types.int64)
floats = _taker(types.float32)
doubles = _taker(types.float64)
complexes = _taker(types.complex128)


def _pointer(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (types.CPointer(array.dtype)(array), generate) if array.layout == "C" else None


def _address(_: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(array), generate


def _after(_: Any, values: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return values(values, types.intp), generate


# To a contiguous array's elements; the first `free` of a block; and `values[count:]`.
pointer: Any = np.ravel if IS_PLAIN else intrinsic(_pointer)
address: Any = id if IS_PLAIN else intrinsic(_address)
after: Any = (lambda values, count: values[count:]) if IS_PLAIN else intrinsic(_after)
