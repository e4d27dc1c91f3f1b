"""Call a kernel by its address, from within another one.

The caller is then compiled once, whichever kernels it will meet, and those only if a job has them.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, get_args, get_origin

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from sb60_core.records import Records

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_INTERPRETED: list[Callable] = []  # stands in for memory while Numba is switched off


class Indirect(Generic[Arguments, Result]):
    """Kernels with the annotations of `like`. `ranks` are those of `signature_of`."""

    def __init__(self, like: Callable[Arguments, Result], **ranks: int) -> None:
        self._form = signature_of(like, **ranks)
        config: Any = numba.config
        # `call(address, ...)` is for kernels.
        self.call: Callable[Concatenate[int, Arguments], Result] = (
            _interpret if config.DISABLE_JIT else _caller(self._form)
        )

    def address(self, kernel: Callable[Arguments, Result]) -> int:
        """Compiles `kernel`. The address holds in this process alone."""
        return _address(kernel, self._form)


def signature_of(kernel: Callable, **ranks: int) -> Any:
    """Numba's types, from the annotations. `ranks` gives the dimensions of each array."""
    hints = inspect.get_annotations(getattr(kernel, "py_func", kernel))
    kinds = {name: _numba_type(hint, ranks.get(name, 0)) for name, hint in hints.items()}
    return kinds.pop("return")(*kinds.values())


def unchecked(kernel: Callable[Arguments, Result], **ranks: int) -> Callable[Arguments, Result]:
    """Compiles `kernel` for its annotations, and gives an entry that does not look at the types.

    That look takes longer than the call. Arrays must be `shaped`.
    """
    compile_for = getattr(kernel, "compile", None)
    return compile_for(signature_of(kernel, **ranks).args) if compile_for else kernel


@cache
def _address(kernel: Any, form: Any) -> int:
    if not hasattr(kernel, "py_func"):
        _INTERPRETED.append(kernel)
        return len(_INTERPRETED) - 1
    kernel.addressed.compile(form)
    compiled = kernel.addressed.overloads[form.args]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _caller(form: Any) -> Any:
    def call(_: Any, address: Any, *given: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            parts = zip(cgutils.unpack_tuple(builder, values[1]), given, form.args, strict=True)
            # An array in a record differs from any other in its type alone.
            arguments = [
                value if isinstance(due, types.Array) else context.cast(builder, value, kind, due)
                for value, kind, due in parts
            ]
            convention = context.call_conv
            kind = convention.get_function_type(form.return_type, form.args)
            callee = builder.inttoptr(values[0], kind.as_pointer())
            status, result = convention.call_function(
                builder, callee, form.return_type, form.args, arguments
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return form.return_type(types.intp, types.StarArgTuple.from_types(given)), generate

    return intrinsic(call)


def _interpret(address: int, /, *arguments: Any, **named: Any) -> Any:
    return _INTERPRETED[address](*arguments, **named)


def _numba_type(hint: Any, rank: int) -> Any:
    if rank:
        return types.Array(types.float64, rank, "C")
    if get_origin(hint) is Records:
        return types.Array(_numba_type(get_args(hint)[0], 0), 1, "C")
    if parts := get_args(hint):
        return types.Tuple([_numba_type(part, 0) for part in parts])
    plain = {None: types.none, bool: types.boolean, int: types.intp, float: types.float64}
    return plain[hint] if hint in plain else numba.from_dtype(hint.dtype)
