"""Check an array's shape before it reaches a kernel, which would read past its end unawares."""

import numpy as np
from numpy.typing import ArrayLike

from sb60_core.errors import InputError
from sb60_core.joints import DOF, Array


def shaped(values: ArrayLike, what: str, *shape: int | None) -> Array:
    """`values` as the one array type that kernels are compiled for. None stands for any size."""
    array = as_floats(values, what)
    fits = all(due in (None, size) for due, size in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not fits:
        due = str(shape).replace("None", "n")
        raise InputError(f"{what} must have the shape {due}, not {array.shape}")
    return array


def as_floats(values: ArrayLike, what: str) -> Array:
    try:
        return np.require(values, float, ["C", "W", "A", "E"])
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers, in rows of one length") from None


def joint_row(values: Array, what: str) -> Array:
    """One value for each joint. Quick enough for every tick."""
    return values if getattr(values, "shape", None) == (DOF,) else shaped(values, what, DOF)
