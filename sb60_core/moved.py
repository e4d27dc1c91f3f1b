"""Keep a released name or module importable from the place that it has left."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any


def moved(module: str, **homes: str) -> Callable[[str], Any]:
    """A `__getattr__` for `module`. It imports on demand, so a new home may import the old."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name]), name)

    return find


def moved_modules(package: str, **homes: str) -> None:
    """Let each old name in `package` stand for its new one, in an import and in `python -m`."""
    full = {f"{package}.{old}": f"{package}.{new}" for old, new in homes.items()}
    sys.meta_path.insert(0, _Forwarder(full))  # before a file that an older install has left


class _Forwarder:
    """A finder and loader. Both names give the same module, so its classes exist only once."""

    def __init__(self, homes: dict[str, str]) -> None:
        self._homes = homes

    def find_spec(self: Any, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        home = importlib.util.find_spec(self._homes[name]) if name in self._homes else None
        return home and ModuleSpec(name, self, origin=home.origin)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._homes[module.__name__])

    def get_code(self, name: str) -> CodeType:
        spec: Any = importlib.util.find_spec(self._homes[name])
        return spec.loader.get_code(spec.name)
