"""The kernels that the table of margins replaced give the figures that d1110cf gave."""

import numpy as np
import pytest

from sb60 import Carrier, Hole, Scene, Tunnel, load_settings
from sb60_cbf_controller.allowance import tip_shifts
from sb60_description.distance import pair_gradient
from sb60_description.margins import measure_pairs, measure_walls
from sb60_description.rock import outline_depth, side_depth
from sb60_description.sweep import bound_reduced, bound_zone


def test_the_replaced_kernels_give_the_released_figures(boom):
    x, y, z = boom.pose(boom.home)[0]
    hole = Hole("1", np.array([0, y, z]), np.array([4, y, z + 0.2]))
    tunnel = Tunnel(np.array([[-3.0, -1], [3, -1], [3, 5], [-3, 5]]), (hole,))
    scene = Scene(boom, load_settings(), tunnel, Carrier(-x - 0.02, 0))
    record, a, b = scene.record, scene.placement(boom.home), scene.placement(boom.home + 1e-4)
    gradient, point = np.ones(8), (-1.0, 0.5, 2.0)

    def near(released):
        return pytest.approx(released, abs=1e-7)

    pair_gradient(record, a, 3, 0.2, 0.7, gradient)
    assert gradient[2:5] == near([0.9582331, 0.4245572, 0.325665])
    assert tip_shifts(record, a, np.full(8, 0.01)) == near((0.0540894, 0.2482369))
    assert (side_depth(record, 1, point), outline_depth(record, point)) == near((2.5, 2.5))
    assert bound_reduced(record, a, b, 15, 0.01, 0.02) == near(2.00498)
    assert bound_zone(record, a, b, (0.001, 0.002), (0.003, 0.004)) == near(0.0042535)
    a["margins"][:] = 0
    for measure, rows in ((measure_pairs, scene.pairs), (measure_walls, scene.walls)):
        assert not a["margins"][rows].any()
        measure(record, a)
        assert a["margins"][rows] == near(scene.margins(boom.home)[rows])
