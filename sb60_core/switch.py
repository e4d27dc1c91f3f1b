"""Call one of several kernels by its number, from within a kernel."""

from collections.abc import Callable, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def switch(
    kernels: Sequence[Callable[Arguments, Result]],
) -> Callable[Concatenate[int, Arguments], Result]:
    """`switch(kernels)(i, ...)` is `kernels[i](...)`, as direct calls that can be cached."""
    config: Any = numba.config
    if config.DISABLE_JIT:
        return lambda index, *arguments, **named: kernels[index](*arguments, **named)

    def call(typing: Any, index: Any, *arguments: Any) -> Any:
        callees = [numba.typeof(kernel) for kernel in kernels]
        forms = [typing.resolve_function_type(callee, arguments, {}) for callee in callees]
        result = typing.unify_types(*(form.return_type for form in forms))

        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            unpacked = cgutils.unpack_tuple(builder, values[1])
            answer = cgutils.alloca_once(builder, context.get_value_type(result), zfill=True)
            for number, (callee, form) in enumerate(zip(callees, forms, strict=True)):
                with builder.if_then(builder.icmp_signed("==", values[0], values[0].type(number))):
                    given = context.get_function(callee, form)(builder, unpacked)
                    builder.store(context.cast(builder, given, form.return_type, result), answer)
            return builder.load(answer)

        return result(types.intp, types.StarArgTuple.from_types(arguments)), generate

    return cast(Any, intrinsic(call))
