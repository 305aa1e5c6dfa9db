"""One layer of the network in 16-bit integers: `outputs = inputs @ weights`, with the rows taken two at a time.

Processors multiply and add such pairs in one instruction, and most weights then fit the first-level cache. Numba's own
loops do not find that instruction, so it is spelled out where Numba's code generator offers what that takes. Integer
sums are exact, so both forms give the same result.
"""

from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import core
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..jit import WITHOUT, inline_kernel

_LANES = 16  # LLVM finds the instruction only for sums that fit one register
# As many as the processor's registers hold. With fewer, each addition waits for the one before.
_SUMS_IN_FLIGHT = 12 if binding.get_host_cpu_features().get("avx512bw") else 6

cgutils: Any = getattr(core, "cgutils", None)
_IS_VECTORISED = (
    all(hasattr(cgutils, name) for name in ("alloca_once_value", "for_range"))
    and "vector-layers" not in WITHOUT
    and not numba.config.DISABLE_JIT  # type: ignore[attr-defined]
)


@inline_kernel
def dense(outputs: NDArray[np.int32], inputs: NDArray[np.int16], weights: NDArray[np.int16]) -> None:
    """`weights[pair, 2 * unit + k]` is for input `2 * pair + k`. It must be a field of a record."""
    if _IS_VECTORISED:
        _dense_vectors(outputs, inputs, weights)  # type: ignore[call-arg]
        return
    units = weights.shape[1] // 2
    for unit in range(units):
        outputs[unit] = 0
    for pair in range(len(weights)):
        first, second = np.int32(inputs[2 * pair]), np.int32(inputs[2 * pair + 1])
        for unit in range(units):
            outputs[unit] += first * weights[pair, 2 * unit] + second * weights[pair, 2 * unit + 1]


@intrinsic
def _dense_vectors(_typing: Any, outputs: Any, inputs: Any, weights: Any) -> Any:
    registers, pairs, word = weights.shape[1] // 2 // _LANES, weights.shape[0], ir.IntType(32)
    width = max(count for count in range(1, _SUMS_IN_FLIGHT + 1) if registers % count == 0)  # of a pass over the rows
    ways = max(count for count in (1, 2, 4) if pairs % count == 0 and count * width <= _SUMS_IN_FLIGHT)
    sums, row, wide_row = ir.VectorType(word, _LANES), *(ir.VectorType(ir.IntType(n), 2 * _LANES) for n in (16, 32))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        to, values, table = (
            builder.bitcast(context.make_array(kind)(context, builder, array).data, element.as_pointer())
            for kind, array, element in zip(
                signature.args, arguments, (sums, word, ir.ArrayType(row, registers)), strict=True
            )
        )
        with cgutils.for_range(builder, word(registers // width)) as passes:
            first = builder.mul(passes.index, word(width))
            columns = [builder.add(first, word(index)) for index in range(width)]
            totals = [[cgutils.alloca_once_value(builder, sums(None)) for _ in columns] for _ in range(ways)]
            with cgutils.for_range(builder, word(pairs // ways)) as loop:
                for way in range(ways):
                    at = builder.add(loop.index, word(way * pairs // ways))
                    pair = builder.insert_element(sums(None), builder.load(builder.gep(values, [at]), align=2), word(0))
                    factors = builder.bitcast(builder.shuffle_vector(pair, pair, sums(None)), row)
                    for column, total in zip(columns, totals[way], strict=True):
                        weights = builder.load(builder.gep(table, [at, column]), align=2)
                        both = builder.mul(builder.sext(factors, wide_row), builder.sext(weights, wide_row))
                        halves = (builder.shuffle_vector(both, both, sums([*range(k, 2 * _LANES, 2)])) for k in (0, 1))
                        builder.store(builder.add(builder.load(total), builder.add(*halves)), total)
            for column, parts in zip(columns, zip(*totals, strict=True), strict=True):
                builder.store(reduce(builder.add, map(builder.load, parts)), builder.gep(to, [column]), align=4)
        return context.get_dummy_value()

    return numba.void(outputs, inputs, weights), generate
