"""Compile kernels with Numba, on first use and once. `sb60_core.records` holds their data."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.registry import CPUDispatcher

from sb60_core.kernel_cache import KernelCache
from sb60_core.records import floats_from

__all__ = ["floats_from", "kernel", "new_record"]

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # of `new_record`
Boxed = Any

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile `function` on first use."""
    config: Any = numba.config
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function))


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record of a plain dtype, whose fields mypy cannot check."""
    return np.zeros(1, dtype)[0]


class _Inner(CPUDispatcher):
    """A kernel as other kernels call it. Without an entry for Python it compiles far sooner."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=dict(options))
        self._cache = KernelCache(function, options)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        # Left alone, Numba compiles a kernel again for each constant that another one passes it.
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), keywords)


class _Kernel(_Inner):
    """A kernel as Python calls it."""

    def __init__(self, function: Any) -> None:
        self._inner = _Inner(function, _OPTIONS | {"no_cpython_wrapper": True})
        super().__init__(function, _OPTIONS)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_


class _CompileNotice(event.Listener):
    """Explain the pause, once. Numba sends no event when it loads from the cache."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and isinstance(event.data["dispatcher"], _Kernel):
            self.said = True
            print("Compiling kernels; this happens once and can take a minute.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
