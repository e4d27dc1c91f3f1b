import numpy as np
import pytest

from sb60_core.compiled import kernel
from sb60_core.lanes import (
    at_least,
    below,
    greater,
    lanes,
    least,
    lesser,
    picked,
    put,
    root,
    rounded,
    shifted,
    summed,
)


@kernel
def mixed(first, second, out):
    a, b = lanes(first), lanes(second)
    put(out[0], lesser(a, b) * 2.0 + 0.5 * greater(a, 0.1) - abs(b) * a)
    put(out[1], at_least(a, b) * root(abs(a)))
    put(out[5], picked(second, rounded(lesser(abs(a) * 3.0, 7.0))))
    for row in range(3):
        put(out[2 + row], shifted(a, 1 << row))
    return below(a, b), least(a / b), lesser(first[0], greater(second[0], 0.0)), summed(b)


@kernel
def doubled(values, out):
    put(out, lanes(values) * 2)


def test_lanes_read_and_write_other_numbers_and_strides():
    out = np.zeros(20, np.float32)
    doubled(np.arange(8), out[:16:2])
    assert out.tolist() == [index * (index % 2 == 0 and index < 16) for index in range(20)]


@pytest.mark.parametrize("function", [mixed, getattr(mixed, "py_func", mixed)])
def test_lanes_compute_as_numpy_does(function):
    for a, b in np.random.default_rng(0).normal(size=(20, 2, 8)):
        out = np.zeros((7, 8))
        bits, scalar = sum(2 ** np.flatnonzero(a < b)), min(a[0], max(b[0], 0))
        assert function(a, b, out) == pytest.approx((bits, (a / b).min(), scalar, b.sum()))
        assert out[0] == pytest.approx(2 * np.minimum(a, b) + np.maximum(a, 0.1) / 2 - abs(b) * a)
        assert out[1] == pytest.approx(np.where(a >= b, np.sqrt(abs(a)), 0))
        assert out[2:5].tolist() == [[0] * places + [*a[:-places]] for places in (1, 2, 4)]
        assert (out[5] == b[np.rint(3 * abs(a)).clip(max=7).astype(int)]).all()
        assert not out[6].any()
