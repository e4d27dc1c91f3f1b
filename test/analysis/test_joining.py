import numpy as np
import pytest

from sb60_analysis.recorder.joining import Joiner
from sb60_core.joints import DOF
from sb60_core.ros.joint_states import WholeState
from sb60_core.telemetry import TELEMETRY, State


@pytest.mark.parametrize("every", [1, 2, 4], ids=["200 Hz", "100 Hz", "50 Hz"])
@pytest.mark.parametrize("arrival", [20, 21, 23])
def test_a_hold_of_one_tick_is_recorded_at_any_rate_of_states(every, arrival):
    ticks = np.zeros(40, TELEMETRY)
    ticks["time"] = 0.005 * np.arange(40)
    ticks["state"] = np.repeat(
        [State.TRACKING, State.HOLDING, State.IDLE], [arrival, 1, 39 - arrival]
    )
    joiner = Joiner(0.01)
    joiner.ticks = list(ticks)
    joiner.states = [WholeState(time, np.zeros(DOF), None) for time in ticks["time"][::every]]
    (samples,) = joiner.take(1.0)
    (held,) = samples.times[samples.telemetry["state"] == State.HOLDING]
    assert 0 <= ticks["time"][arrival] - held < 0.005 * every
