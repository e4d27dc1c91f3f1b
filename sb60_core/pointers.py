"""Let a record refer to an array of any length, such as the obstacles of a scene."""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from sb60_core.records import Kind, Records, columns


def address_of(records: Records[Any]) -> int:
    """It holds for as long as somebody keeps `records`."""
    return columns(records).ctypes.data


def viewer(kind: type[Kind]) -> Callable[[int, int], Records[Kind]]:
    """For kernels: a function that gives the `count` records at an `address_of` them."""
    dtype = kind.dtype
    config: Any = numba.config

    def view(_: Any, address: Any, count: Any) -> Any:
        result = types.Array(numba.from_dtype(dtype), 1, "C")

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            array, size = context.make_array(result)(context, builder), dtype.itemsize
            data, stride = builder.inttoptr(values[0], array.data.type), cgutils.intp_t(size)
            layout = {"shape": [values[1]], "strides": [stride], "itemsize": stride}
            context.populate_array(array, data=data, meminfo=None, **layout)
            return array._getvalue()

        return result(types.intp, types.intp), generate

    def view_in_python(address: int, count: int) -> Any:
        memory = (ctypes.c_byte * int(count * dtype.itemsize)).from_address(int(address))
        return np.frombuffer(memoryview(memory), dtype)

    chosen: Any = view_in_python if config.DISABLE_JIT else intrinsic(view)
    return chosen
