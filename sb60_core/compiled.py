"""Compile kernels with Numba, and keep the result in the user's cache folder.

Kernels take their data as NumPy records: one record costs a tenth of the call overhead of the
arrays in it.
"""

import hashlib
import os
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

_ROOT = Path(__file__).parents[1]


def new_record(dtype: np.dtype) -> Record:
    """A zeroed record. Its array fields are views, so kernels and Python share them."""
    return np.zeros(1, dtype)[0]


@cache
def _cache_dir(package: str) -> str:
    # Numba notices a change only in a kernel's own file, not in the kernels that it calls.
    digest = hashlib.sha256()
    for name in dict.fromkeys(["sb60_core", "sb60_description", package]):
        for path in sorted((_ROOT / name).glob("*.py")):
            source = path.read_bytes()
            if b"@kernel" in source or b"np.dtype(" in source:
                digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    preferred = os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "sb60"
    for base in (preferred, Path(tempfile.gettempdir()) / f"sb60-{os.getuid()}"):
        folder = Path(base) / f"{package}-{digest.hexdigest()[:16]}"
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
    previous, config.CACHE_DIR = config.CACHE_DIR, _cache_dir(function.__module__.split(".")[0])
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        return cast(Function, compile_(function))
    finally:
        config.CACHE_DIR = previous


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
