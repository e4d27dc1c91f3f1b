"""The sim node with the field plants, on the wall clock."""

import numpy as np
import pytest
from ros_graph import open_graph, speed

from sb60_core.joints import SWING
from sb60_core.ros import messages, topics
from sb60_core.ros.messages import ros_message


@pytest.mark.parametrize("plant", ["field", "mujoco"])
def test_it_moves_tells_the_truth_beside_its_readings_and_stops(tmp_path, boom, plant):
    if plant == "mujoco":
        pytest.importorskip("mujoco")
    command = messages.command_message(ros_message, np.eye(8)[SWING] * boom.rates("task2")[0])
    with open_graph(tmp_path) as graph:
        readings, truth = graph.listen(topics.JOINT_STATES), graph.listen(topics.TRUE_STATES)
        sim = graph.start("sim", {"plant": plant})
        with graph.repeating(topics.VELOCITY_COMMAND, lambda: command):
            graph.until(lambda: readings and truth and truth[-1].position[SWING] > 0.02)
        graph.until(lambda: speed(truth[-20:]) < 0.01)  # by the watchdog
        sim.terminate()
        assert graph.exit_status(sim) == 0
    true_at = {messages.seconds(state.header.stamp): state.position[SWING] for state in truth}
    errors = [
        abs(state.position[SWING] - true_at[stamp])
        for state in readings
        if (stamp := messages.seconds(state.header.stamp)) in true_at
    ]
    assert 1e-5 < np.median(errors) < 1e-3
    assert not any(len(state.velocity) for state in readings)
