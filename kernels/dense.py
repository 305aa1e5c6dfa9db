"""One layer of a small network, as vector instructions.

Numba's own loops keep the running sums in memory, which makes the trunk judge several times slower.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

Singles = NDArray[np.float32]


def dense(outputs: Singles, bias: Singles, inputs: Singles, weights: Singles, rows: int) -> None:
    """`outputs = bias + inputs[:rows] @ weights[:rows]`. In a kernel, `outputs` must be a field of a record."""
    outputs[:] = bias + inputs[:rows] @ weights[:rows]


@intrinsic
def _dense_vectors(_typing: Any, outputs: Any, bias: Any, inputs: Any, weights: Any, rows: Any) -> Any:
    width = outputs.shape[0]
    lanes = ir.VectorType(ir.FloatType(), width)
    index_lanes = ir.VectorType(ir.IntType(32), width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, start, values, table = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args[:4], arguments[:4], strict=True)
        )

        def row_at(data: Any, row: Any) -> Any:
            return builder.gep(builder.bitcast(data, lanes.as_pointer()), [row])

        first = context.get_constant(numba.int64, 0)
        total = cgutils.alloca_once_value(builder, builder.load(row_at(start, first), align=4))  # type: ignore[no-untyped-call]
        with cgutils.for_range(builder, arguments[4]) as loop:
            value = builder.insert_element(lanes(None), builder.load(builder.gep(values, [loop.index])), first)
            spread = builder.shuffle_vector(value, value, index_lanes(None))
            product = builder.fmul(spread, builder.load(row_at(table, loop.index), align=4))
            builder.store(builder.fadd(builder.load(total), product), total)
        builder.store(builder.load(total), row_at(to, first), align=4)
        return context.get_dummy_value()

    return numba.void(outputs, bias, inputs, weights, numba.int64), generate


@overload(dense, jit_options={"_nrt": False, "forceinline": True})  # type: ignore[typeddict-unknown-key]
def _compile_dense(outputs: Any, bias: Any, inputs: Any, weights: Any, rows: Any) -> Any:
    def compiled(outputs: Any, bias: Any, inputs: Any, weights: Any, rows: Any) -> None:
        _dense_vectors(outputs, bias, inputs, weights, rows)  # type: ignore[call-arg]

    return compiled
