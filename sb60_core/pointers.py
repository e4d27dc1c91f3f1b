"""Let a record refer to an array of any length, such as the obstacles of a scene."""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from sb60_core.compiled import kernel
from sb60_core.records import Kind, Records, columns


def address_of(records: Records[Any]) -> int:
    """It holds for as long as somebody keeps `records`."""
    return columns(records).ctypes.data


def viewer(kind: type[Kind]) -> Callable[[int, int], Records[Kind]]:
    """A kernel that gives the `count` records at an `address_of` them."""
    dtype = kind.dtype
    config: Any = numba.config

    def view(address: int, count: int) -> Any:
        return numba.carray(_as_pointer(address), count, dtype)

    def view_in_python(address: int, count: int) -> Any:
        memory = (ctypes.c_byte * (count * dtype.itemsize)).from_address(address)
        return np.frombuffer(memoryview(memory), dtype)

    view.__qualname__ = f"view_{kind.__qualname__}"
    return view_in_python if config.DISABLE_JIT else kernel(view)


def _cast_to_pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


_as_pointer: Any = intrinsic(_cast_to_pointer)
