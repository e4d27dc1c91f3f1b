"""Keep compiled kernels on disk, by everything that their machine code depends on.

Numba's own cache goes by the file that a kernel stands in. It misses a change to a kernel, constant
or record of another file, and compiles again for each place that the same file is installed in.
"""

import dis
import fcntl
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys


class KernelCache(caching.NullCache):
    """A file for each kernel and signature. It is written whole, so processes can share it.

    Of processes that miss the same kernel, one compiles it and the others wait for that.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, options
        self._claimed: Path | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        path = self._path(signature, context)
        if not path.exists():
            self._claimed = path
            _lock(path, fcntl.LOCK_EX)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, payload = stored[:32], stored[32:]
        if hashlib.sha256(payload).digest() != checksum:
            return None
        rtsys.initialize(context)  # `context.refresh` would load all of the compiler too
        return compiler.CompileResult._rebuild(context, *pickle.loads(payload))

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.target_context)
        part, payload = path.with_suffix(f".{os.getpid()}"), serialize.dumps(result._reduce())
        with suppress(OSError):  # a full disk costs the next run its time, and no more
            try:
                part.write_bytes(hashlib.sha256(payload).digest() + payload)
                part.replace(path)
            finally:
                part.unlink(missing_ok=True)

    def end_claim(self) -> None:
        if self._claimed:
            _lock(self._claimed, fcntl.LOCK_UN)
            self._claimed = None

    def _path(self, signature: Any, context: Any) -> Path:
        tools = sys.version, numba.__version__, np.__version__, context.codegen().magic_tuple()
        config: Any = numba.config
        choices = self._options, config.BOUNDSCHECK, int(config.OPT)
        arguments, result = sigutils.normalize_signature(signature)
        kinds = [*map(str, arguments), str(result)]  # a record's name has its whole layout
        key = _digest([fingerprint(self._function), kinds, tools, choices])
        return cache_folder() / f"{self._function.__name__}-{key[:32]}.kernel"


@cache
def fingerprint(function: FunctionType) -> str:
    """A hash of a function's instructions and of all that they read, other kernels included."""
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    values = [*_reads(function.__code__, function.__globals__), *closure]
    name = function.__module__, function.__qualname__  # loading a kernel imports its module
    return _digest([name, function.__defaults__, *map(_describe, values)])


@cache
def cache_folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    preferred = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home) / "sb60")
    for folder in (preferred, Path(tempfile.gettempdir()) / f"sb60-{os.getuid()}"):
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            trusted = folder is preferred or folder.stat().st_uid == os.getuid()
        except OSError:
            continue
        if trusted and os.access(folder, os.W_OK):
            return folder
    return Path(tempfile.mkdtemp(prefix="sb60-"))


def _lock(kernel_file: Path, action: int) -> None:
    """Each kernel has a byte of one file. The system unlocks it if its process dies."""
    with suppress(OSError):  # without locks, work is only done twice
        fcntl.lockf(_lock_file(), action, 1, zlib.crc32(kernel_file.name.encode()))


@cache
def _lock_file() -> int:
    return os.open(cache_folder() / "lock", os.O_WRONLY | os.O_CREAT, 0o600)


def _reads(code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
    """The instructions, their constants, and the globals that Numba would freeze into them."""
    yield code.co_code, code.co_names
    owner = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            owner = names.get(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(owner, ModuleType | type):
            owner = getattr(owner, step.argval)
        elif step.opcode in dis.hasconst:
            owner = step.argval
        else:
            owner = None
        if isinstance(owner, CodeType):
            yield from _reads(owner, names)
        elif owner is not None:
            yield owner


def _describe(value: Any) -> Any:
    """The same in every process and installation, unless the meaning differs."""
    if isinstance(value, tuple | list):
        return [*map(_describe, value)]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType) and value.__module__.startswith("sb60_"):
        return value.__name__, inspect.getsource(sys.modules[value.__module__])  # it extends Numba
    if callable(value):
        # A kernel, an intrinsic, or else something of Numba's own.
        function = getattr(value, "py_func", None) or getattr(value, "_defn", None)
        return fingerprint(function) if function else getattr(value, "__name__", None)
    return value


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
