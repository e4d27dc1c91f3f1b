import numpy as np

from sb60_cbf_controller.hop_progress import HopProgress
from sb60_core.parameters import Supervision
from sb60_core.reference import Reference
from sb60_core.telemetry import State


def test_a_tool_that_swings_through_its_target_has_not_reached_it():
    still = Reference.build(np.array([0.1]), [[0, 0, 0]], [[0, 0, 0, 1]], np.zeros((1, 6)))
    hop = HopProgress(still, Supervision(position_tolerance=0.002, dwell=0.3), 0.0)
    times = np.arange(0, 4, 0.005)
    swing = abs(0.02 * np.exp(-times) * np.cos(2 * np.pi * 1.5 * times))
    for count, distance in enumerate(swing):
        hop.advance(0.005, 1.0, [distance, 0.0, distance])
        if hop.state is State.HOLDING:
            assert swing[count:].max() <= 0.002
            return
    raise AssertionError("the swing died away, and the target was not reached")
