"""Records: the data that kernels share, declared once for NumPy and for mypy.

    class Wheel(Record):
        centre: Array = array(3)  # m
        radius: float  # m

Fields are attributes, in a kernel and outside. Python reads them faster as items, and fastest
through a view that it keeps. A record that Python hands over each tick goes in its `box`, because
Numba needs tens of microseconds to accept a bare one.
"""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Kind = TypeVar("Kind", bound="Record")

_NUMBERS: dict[Any, Any] = {float: np.float64, int: np.int64, bool: np.int64}


class Record:
    """A field is a float, an int, a bool, another record, or an `array` of one of those."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        fields = []
        for name, hint in inspect.get_annotations(cls).items():
            if hasattr(np.record, name):
                raise TypeError(f"{cls.__name__}.{name} would be hidden by NumPy's own attribute")
            fields.append((name, _dtype(hint), vars(cls).get(name, _Shape(())).sizes))
        cls.dtype = np.dtype((np.record, fields))

    @classmethod
    def new(cls: type[Kind]) -> Kind:
        """All zero. Its arrays are views, so kernels and Python share them."""
        return cls.many(1)[0]

    @classmethod
    def many(cls: type[Kind], count: int) -> "Records[Kind]":
        records: Any = np.zeros(count, cls.dtype)
        return records

    if TYPE_CHECKING:

        def __getitem__(self, field: str) -> Any: ...
        def __setitem__(self, field: str, value: Any) -> None: ...


class Records(Protocol[Kind]):
    """A NumPy array of records of one class."""

    def __getitem__(self, index: int) -> Kind: ...
    def __setitem__(self, index: int, record: Kind) -> None: ...
    def __iter__(self) -> Iterator[Kind]: ...
    def __len__(self) -> int: ...


Box = Records  # of one record


def array(*sizes: int) -> Any:
    """The shape of a field that is an Array, Integers or Records."""
    return _Shape(sizes)


def box(record: Kind) -> Box[Kind]:
    """The array that holds a record from `new`."""
    return record.base  # type: ignore[attr-defined]


def columns(records: Records[Kind]) -> np.ndarray:
    """The same array, typed for NumPy's indexing: by field, by slice or by mask."""
    return np.asarray(records)


def floats_from(record: Record, field: str, count: int) -> np.ndarray:
    """A view of `count` floats from `field` on, which Python reads faster than the fields."""
    fields: Any = record.dtype.fields
    first = fields[field][1] // 8
    return columns(box(record)).view(np.float64)[first : first + count]


@dataclass(frozen=True)
class _Shape:
    sizes: tuple[int, ...]


def _dtype(hint: Any) -> Any:
    if get_origin(hint) is Records:
        return get_args(hint)[0].dtype
    if get_origin(hint):
        return np.int64 if hint == Integers else np.float64
    return _NUMBERS.get(hint) or hint.dtype
