"""Compile kernels with Numba, on first use and once. `sb60_core.records` holds their data."""

import inspect
import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from sb60_core import lane_code, lowering, pipelines
from sb60_core.kernel_cache import KernelCache
from sb60_core.pipelines import DeferringCompiler, DirectCompiler, EntryCompiler
from sb60_core.records import floats_from

__all__ = ["floats_from", "kernel", "new_record", "on_first_compile"]

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # of `new_record`
Boxed = Any

_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Our own kernels neither make nor return arrays, so they need not count references.
_OURS = _OPTIONS | {"_nrt": False, "fastmath": {"contract"}}
_OUR_INNER = _OURS | {"no_cpython_wrapper": True, "no_rewrites": True}
_COMPILERS = [*map(inspect.getsource, (lane_code, lowering, pipelines))]  # for the cache's key


def kernel(function: Function) -> Function:
    """Compile `function` on first use."""
    config: Any = numba.config
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function))


def on_first_compile(action: Callable[[], None]) -> None:
    """Call `action` when a kernel first has to be compiled, if one ever does."""
    _PROGRESS.on_first.append(action)


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record of a plain dtype, whose fields mypy cannot check."""
    return np.zeros(1, dtype)[0]


class _Inner(CPUDispatcher):
    """A kernel as other kernels call it."""

    def __init__(self, function: Any, options: dict[str, Any], compiler: Any) -> None:
        super().__init__(function, targetoptions=dict(options), pipeline_class=compiler)
        self._cache = KernelCache(function, options | {compiler.__name__: _COMPILERS})

    def compile(self, signature: Any) -> Any:
        try:
            return super().compile(signature)
        finally:
            self._cache.end_claim()

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        return super().get_call_template(tuple(map(lowering.plain, args)), keywords)


class _Kernel(_Inner):
    """A kernel as Python calls it."""

    def __init__(self, function: Any) -> None:
        self._is_ours = function.__module__.startswith("sb60_")
        options, compiler = (_OURS, EntryCompiler) if self._is_ours else (_OPTIONS, Compiler)
        super().__init__(function, options, compiler)

    # Made on demand: a process that only loads kernels needs few of these.
    @cached_property
    def addressed(self) -> _Inner:
        return _Inner(self.py_func, _OUR_INNER, DirectCompiler) if self._is_ours else self._inner

    @cached_property
    def _inner(self) -> Any:
        if self._is_ours:
            return _Inner(self.py_func, _OUR_INNER, DeferringCompiler)
        return _Inner(self.py_func, _OPTIONS, Compiler)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_


class _Progress(event.Listener):
    """Explain the pause once, and count the kernels on a terminal. A cached one is silent."""

    def __init__(self) -> None:
        self.on_first: list[Callable[[], None]] = []
        self._count = self._depth = 0

    def on_start(self, event: Any) -> None:
        if not isinstance(event.data["dispatcher"], _Inner):
            return
        if not self._count:
            print("Compiling kernels; this happens once, for up to a minute.", file=sys.stderr)
            for action in self.on_first:
                action()
        self._count, self._depth = self._count + 1, self._depth + 1
        self._show(f"  kernel {self._count}: {event.data['dispatcher'].py_func.__name__}")

    def on_end(self, event: Any) -> None:
        self._depth -= isinstance(event.data["dispatcher"], _Inner)
        if self._count and not self._depth:
            self._show("")

    def _show(self, line: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)


_PROGRESS = _Progress()
event.register("numba:compile", _PROGRESS)
