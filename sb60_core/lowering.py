"""Turn `record.field[i, j]` into plain address arithmetic, for kernels that count no references.

Numba builds an array on the stack for each such access, and tests every index for being negative.
That is most of a kernel's intermediate code. Here an index does not count from the end, unless it
is a constant in the subscript. With NUMBA_BOUNDSCHECK=1, a negative one raises IndexError.
"""

from collections.abc import Sequence
from typing import Any

from numba.core import cgutils, ir, lowering, types
from numba.extending import lower_cast

_ITEMS, _ITEM_SIZE, _DATA, _SHAPE, _STRIDES = range(2, 7)  # the fields of Numba's arrays


def plain(kind: Any) -> Any:
    """One type for arrays in and outside records, and for constants, so one kernel serves all."""
    if isinstance(kind, types.NestedArray):
        return types.Array(kind.dtype, kind.ndim, "C")
    return types.unliteral(kind)


@lower_cast(types.NestedArray, types.Array)
def _same_array(context: Any, builder: Any, given: Any, due: Any, value: Any) -> Any:
    return value


class DirectLower(lowering.Lower):
    def delvar(self, name: str) -> None:
        """There is no reference to release."""

    def lower_expr(self, result: Any, expression: Any) -> Any:
        owner: Any = expression.op == "getattr" and self.typeof(expression.value.name)
        if not (isinstance(owner, types.Record) and isinstance(result, types.Array)):
            return super().lower_expr(result, expression)
        field: Any = owner.typeof(expression.attr)
        offset = owner.offset(expression.attr)
        record, item = self.loadvar(expression.value.name), self.context.get_data_type(field.dtype)
        data = cgutils.get_record_member(self.builder, record, offset, item)
        return self._array(field, data, [*map(cgutils.intp_t, field.shape)])

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, form: Any) -> Any:
        if not self._is_direct(array, index):
            return super().lower_getitem(result, expression, array, index, form)
        (pointer, rest), kind = self._locate(array, index), form.return_type
        if rest:
            return self._array(kind, pointer, rest)
        item = self.context.unpack_value(self.builder, kind, pointer)
        return self.context.cast(self.builder, item, kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, form: Any) -> Any:
        kind = self.typeof(array.name)
        if not (self._is_direct(array, index) and len(self._kinds(index)) == kind.ndim):
            return super().lower_setitem(array, index, value, form)
        item = self._cast_var(value, kind.dtype)
        return self.context.pack_value(
            self.builder, kind.dtype, item, self._locate(array, index)[0]
        )

    def _kinds(self, index: ir.Var) -> Sequence[Any]:
        kind = self.typeof(index.name)
        return getattr(kind, "types", (kind,))

    def _is_direct(self, array: ir.Var, index: ir.Var) -> bool:
        kind, parts = self.typeof(array.name), self._kinds(index)
        if not (isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned and parts):
            return False
        whole = all(types.unliteral(part) == types.intp for part in parts)
        return whole and all(getattr(part, "literal_value", 0) >= 0 for part in parts)

    def _locate(self, array: ir.Var, index: ir.Var) -> tuple[Any, list[Any]]:
        """The address of what is indexed, and the sizes of the axes that are left."""
        builder, whole, given = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        sizes = cgutils.unpack_tuple(builder, builder.extract_value(whole, _SHAPE))
        indices = [given] if given.type == cgutils.intp_t else cgutils.unpack_tuple(builder, given)
        if self.context.enable_boundscheck:
            for one, size in zip(indices, sizes, strict=False):
                cgutils.do_boundscheck(self.context, builder, one, size)
        offset = indices[0]
        for axis in range(1, len(sizes)):
            offset = builder.mul(offset, sizes[axis], flags=["nsw"])
            if axis < len(indices):
                offset = builder.add(offset, indices[axis], flags=["nsw"])
        data = builder.extract_value(whole, _DATA)
        return builder.gep(data, [offset], inbounds=True), sizes[len(indices) :]

    def _array(self, kind: Any, data: Any, sizes: list[Any]) -> Any:
        builder, array = self.builder, self.context.get_value_type(kind)(None)
        item_size = self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype))
        items, array = cgutils.intp_t(1), builder.insert_value(array, data, _DATA)
        for axis in reversed(range(len(sizes))):
            stride = builder.mul(items, cgutils.intp_t(item_size))
            array = builder.insert_value(array, stride, [_STRIDES, axis])
            array = builder.insert_value(array, sizes[axis], [_SHAPE, axis])
            items = builder.mul(items, sizes[axis])
        array = builder.insert_value(array, cgutils.intp_t(item_size), _ITEM_SIZE)
        return builder.insert_value(array, items, _ITEMS)
