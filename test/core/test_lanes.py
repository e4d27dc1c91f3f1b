import numpy as np
import pytest

from sb60_core.compiled import kernel
from sb60_core.lanes import column, greater, greatest, lanes, lesser, put, root, summed


@kernel
def mixed(first, second, out):
    a, b = lanes(first), lanes(second)
    put(out[0], lesser(a, b) * 2.0 + 0.5 * greater(a, 0.1) - abs(b) * a)
    return greatest(a), summed(b)


def test_lanes_compute_as_numpy_does():
    for a, b in np.random.default_rng(0).normal(size=(20, 2, 8)):
        out = np.zeros((2, 8))
        assert mixed(a, b, out) == pytest.approx((a.max(), b.sum()))
        assert out[0] == pytest.approx(2 * np.minimum(a, b) + np.maximum(a, 0.1) / 2 - abs(b) * a)
        assert not out[1].any()


@kernel
def roots_of_a_column(matrix, out):
    put(out, root(column(matrix, 1)))


def test_a_column_becomes_lanes():
    matrix, out = np.arange(24.0).reshape(8, 3), np.zeros(8)
    roots_of_a_column(matrix, out)
    assert (out == np.sqrt(matrix[:, 1])).all()
