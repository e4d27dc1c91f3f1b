"""The type of `lanes` in Numba, and the LLVM instructions of their functions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable

from sb60_core.joints import DOF


class Type(types.Type):
    pass


LANES, _VECTOR = Type("lanes"), ir.VectorType(ir.DoubleType(), DOF)
_INDICES, _PLACES = ir.VectorType(ir.IntType(32), DOF), [*map(ir.IntType(32), range(DOF))]


@register_model(Type)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def define(function: Any, result: Any, *kinds: Any) -> Callable[[Callable], None]:
    """Teach Numba `function`. Its code is made from a builder, and its arguments as vectors."""

    def register(build: Callable) -> None:
        def typer(a: Any, b: Any = None) -> Any:
            given = [kind for kind in (a, b) if kind is not None]
            fits = len(given) == len(kinds) and all(map(_fits, given, kinds))
            return result(*given) if fits else None

        def lower(context: Any, builder: Any, form: Any, values: Any) -> Any:
            made = build(builder, *_operands(context, builder, kinds, form.args, values))
            return context.get_dummy_value() if result == types.none else made

        type_callable(function)(lambda _: typer if len(kinds) == 2 else lambda a: typer(a))
        lower_builtin(function, *kinds)(lower)

    return register


def _fits(given: Any, kind: Any) -> bool:
    return isinstance(given, kind) and getattr(given, "ndim", 1) == 1


def _operands(context: Any, builder: Any, kinds: Any, given: Any, values: Any) -> Iterator[Any]:
    """A number becomes a float, and beside lanes one with itself in every lane."""
    for due, kind, value in zip(kinds, given, values, strict=True):
        if due is types.Array:
            value = _Row(context, builder, kind, context.make_array(kind)(context, builder, value))
        elif due is types.Number:
            value = context.cast(builder, value, kind, types.float64)
            if Type in kinds:
                first = builder.insert_element(_VECTOR(ir.Undefined), value, _PLACES[0])
                value = builder.shuffle_vector(first, first, _INDICES([0] * DOF))
        yield value


class _Row:
    """An array of one dimension. Floats that lie side by side move as one, and others singly."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any) -> None:
        self._item = partial(cgutils.get_item_pointer, context, builder, kind, array)
        self._cast, self._dtype = partial(context.cast, builder), kind.dtype
        is_plain = (kind.dtype, kind.layout) == (types.float64, "C")
        self._whole = builder.bitcast(array.data, _VECTOR.as_pointer()) if is_plain else None

    def load(self, builder: Any) -> Any:
        if self._whole is not None:
            return builder.load(self._whole, align=8)
        items = (builder.load(self._item([cgutils.intp_t(lane)])) for lane in range(DOF))
        return _joined(builder, [self._cast(item, self._dtype, types.float64) for item in items])

    def store(self, builder: Any, values: Any) -> None:
        if self._whole is not None:
            builder.store(values, self._whole, align=8)
            return
        for lane, place in enumerate(_PLACES):
            item = self._cast(builder.extract_element(values, place), types.float64, self._dtype)
            builder.store(item, self._item([cgutils.intp_t(lane)]))

    def pick(self, builder: Any, indices: Any) -> Any:
        whole = builder.fptosi(indices, _INDICES)
        each = (builder.sext(builder.extract_element(whole, at), cgutils.intp_t) for at in _PLACES)
        floats = (builder.bitcast(self._item([i]), ir.DoubleType().as_pointer()) for i in each)
        return _joined(builder, [*map(builder.load, floats)])


def _joined(builder: Any, floats: list[Any]) -> Any:
    result = _VECTOR(None)
    for value, place in zip(floats, _PLACES, strict=True):
        result = builder.insert_element(result, value, place)
    return result


def llvm(name: str) -> Callable:
    def build(builder: Any, values: Any) -> Any:
        form, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{DOF}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, form, full_name), [values]
        )

    return build


def shifted(builder: Any, values: Any, places: Any) -> Any:
    result = zeros = _VECTOR(None)
    for apart in (1, 2, 4):
        sources = _INDICES([DOF + lane - apart for lane in range(DOF)])
        is_meant = builder.icmp_signed("==", places, places.type(apart))
        result = builder.select(is_meant, builder.shuffle_vector(zeros, values, sources), result)
    return result


def at_least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">=", a, b), _VECTOR([1.0] * DOF), _VECTOR(None))


def pick(order: str) -> Callable:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(order, b, a), b, a)


def below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(DOF))
    return builder.zext(bits, cgutils.intp_t)


def fold(join: Callable) -> Callable:
    def build(builder: Any, values: Any) -> Any:
        for apart in (4, 2, 1):
            partners = _INDICES([lane ^ apart for lane in range(DOF)])
            values = join(builder, values, builder.shuffle_vector(values, values, partners))
        return builder.extract_element(values, _PLACES[0])

    return build
