"""Compile kernels with Numba, and keep the result in the user's cache folder.

Kernels share their data as NumPy records. One that Python calls each tick takes `record.base`, the
array that holds the record, because Numba needs tens of microseconds to accept a bare record.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # fields are attributes inside a kernel, and items outside
Boxed = Any  # `record.base`

_ROOT = Path(__file__).parents[1]
_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record. Its array fields are views, so kernels and Python share them."""
    return np.zeros(1, dtype)[0]


def floats_from(record: Record, field: str, count: int) -> np.ndarray:
    """A view of `count` floats from `field` on, which Python reads faster than the fields."""
    first = record.dtype.fields[field][1] // 8
    return record.base.view(np.float64)[first : first + count]


@cache
def _fingerprint(module: str) -> str:
    """A hash of the module and of those that it imports. Numba itself checks only the first."""
    path = _ROOT.joinpath(*module.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    source = files[0].read_text(encoding="utf-8") if files else ""
    if not re.search(r"@kernel|np\.dtype\(|^[A-Z_, ]+ = [\d(r]", source, re.MULTILINE):
        return ""  # neither kernels, nor records or numbers that a kernel would freeze
    imports = re.findall(r"^from (sb60_[\w.]+) import", source, re.MULTILINE)
    return hashlib.sha256("".join([source, *map(_fingerprint, imports)]).encode()).hexdigest()


@cache
def _cache_dir(module: str) -> str:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    preferred = os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "sb60"
    for base in (preferred, Path(tempfile.gettempdir()) / f"sb60-{os.getuid()}"):
        folder = Path(base) / f"{module}-{_fingerprint(module)[:16]}"
        try:
            Path(base).mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
            trusted = base is preferred or Path(base).stat().st_uid == os.getuid()
        except OSError:
            continue
        if trusted and os.access(folder, os.W_OK):
            return str(folder)
    return tempfile.mkdtemp(prefix="sb60-")


def kernel(function: Function) -> Function:
    """Compile `function` on first use."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_dir(function.__module__)
    try:
        dispatcher = numba.njit(**_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
    _ignore_literals(dispatcher)
    return cast(Function, dispatcher)


def _ignore_literals(dispatcher: Any) -> None:
    """Left alone, Numba compiles a kernel again for each constant that another one passes it."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(
        tuple(map(numba.types.unliteral, args)), keywords
    )


class _CompileNotice(event.Listener):
    """Explain the pause, once. Numba sends no event when it loads from the cache."""

    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("sb60_"):
            self.said = True
            print("Compiling kernels; this happens once and can take a minute.", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
