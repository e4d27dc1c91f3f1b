"""Keep the answers to what Numba asks itself thousands of times while it compiles."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.core import base, types

_CALL_TYPE = types.BaseFunction.get_call_type


@contextmanager
def remembering() -> Iterator[None]:
    """Only within this, so that other code compiles as it always has."""
    before = [(owner, name, vars(owner)[name]) for owner, name, _ in _QUICKER]
    try:
        for replacement in _QUICKER:
            setattr(*replacement)
        yield
    finally:
        for original in before:
            setattr(*original)


def _call_type(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
    if keywords or getattr(function.typing_key, "__module__", "") != "_operator":
        return _CALL_TYPE(function, context, arguments, keywords)
    return _operator_type(function, context, tuple(arguments))


@cache
def _operator_type(function: Any, context: Any, arguments: Any) -> Any:
    return _CALL_TYPE(function, context, arguments, {})


_QUICKER: list[tuple[type, str, Any]] = [
    (types.BaseFunction, "get_call_type", _call_type),  # it tries every overload of each `+`
    (types.Record, "__repr__", cache(types.Record.__repr__)),  # for each pass of each kernel
    (base.BaseContext, "get_abi_sizeof", cache(base.BaseContext.get_abi_sizeof)),
]
