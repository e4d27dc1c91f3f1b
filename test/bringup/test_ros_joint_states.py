"""The controller node alone, against someone else's /joint_states."""

import time
from contextlib import contextmanager

import numpy as np
import pytest
from ros_graph import assert_no_jump, jog, open_graph, qos

from sb60_core.joints import JOINTS, SWING
from sb60_core.ros import messages, topics
from sb60_core.ros.messages import ros_message, ros_type
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_sim.plant import Plant

TIMEOUT = {"supervision.state_timeout": 0.5, "actuators.watchdog": 5}


class Driver:
    """A boom in the test's process, whose states a test can reshape."""

    def __init__(self, graph, boom):
        self.graph, self.plant = graph, Plant(boom, load_settings())
        self.commands = graph.listen(topics.VELOCITY_COMMAND, 1)
        self.ticks = graph.listen(topics.TELEMETRY)
        self._began, self._applied = time.monotonic(), 0
        kind, name = ros_type(topics.JOINT_STATES.type), topics.JOINT_STATES.name
        self._publishers = {
            True: graph.node.create_publisher(kind, name, 10),
            False: graph.node.create_publisher(kind, name, qos.qos_profile_sensor_data),
        }

    @contextmanager
    def publishing(self, reshape=lambda state: [state], period=0.01, reliable=True, stamp=None):
        """`reshape` turns a dict of positions into the dicts to publish, a message each."""

        def publish():
            self.plant.advance(int(1000 * (self.seconds - self.plant.time)))
            if len(self.commands) > self._applied:
                self._applied = len(self.commands)
                self.plant.command(self.commands[-1].data)
            header = messages.header(ros_message, stamp() if stamp else self.graph.now)
            for part in reshape(dict(zip(JOINTS, self.plant.positions.tolist(), strict=True))):
                fields = {"header": header, "name": list(part), "position": list(part.values())}
                self._publishers[reliable].publish(ros_message(topics.JOINT_STATES.type, **fields))

        timer = self.graph.node.create_timer(period, publish)
        try:
            yield
        finally:
            self.graph.node.destroy_timer(timer)

    def jogging(self, stamp=lambda: 0.0):
        speed = -0.1 if self.plant.positions[SWING] > 0 else 0.1
        return self.graph.repeating(topics.JOINT_JOG, lambda: jog(stamp(), boom_swing=speed))

    def clock(self, ahead=0.0):
        def now():
            clock = messages.time_message(ros_message, self.seconds + ahead)
            return ros_message(topics.CLOCK.type, clock=clock)

        return self.graph.repeating(topics.CLOCK, now, 0.005)

    @property
    def seconds(self):
        return time.monotonic() - self._began

    def until_moved(self):
        start = self.plant.positions[SWING]
        self.graph.until(lambda: abs(self.plant.positions[SWING] - start) > 0.02)

    def until_stopped(self):
        first = len(self.commands)
        self.graph.until(lambda: len(self.commands) > first and not any(self.commands[-1].data))


@pytest.fixture(scope="module")
def driver(tmp_path_factory, boom):
    with open_graph(tmp_path_factory.mktemp("states")) as graph:
        graph.start("controller", TIMEOUT)
        graph.until_status(State.WAITING)
        yield Driver(graph, boom)


def split(state):
    items = list(state.items())
    return [dict(items[5:]), {"wheel": 1.0}, dict(items[:2]), dict(items[2:5])]


@pytest.mark.parametrize(
    "form",
    [
        {"reshape": lambda state: [dict(sorted(state.items())) | {"wheel": np.nan}]},
        {"reshape": split},
        {"period": 0.02, "reliable": False},
        {"period": 0.001},
        {"stamp": lambda: 0.0},
        {"stamp": lambda: time.time() + 1e4},
    ],
    ids=["shuffled with extras", "split", "50 Hz best-effort", "1 kHz", "zero stamp", "future"],
)
def test_it_works_on(driver, form):
    with driver.publishing(**form):
        with driver.jogging():
            driver.until_moved()
        driver.graph.until_status(State.IDLE)
        driver.until_stopped()


@pytest.mark.parametrize(
    ("form", "words"),
    [
        ({"reshape": lambda state: []}, "no whole joint state for 500 ms"),
        ({"reshape": lambda state: [dict(list(state.items())[1:])]}, "boom_swing has no position"),
        ({"reshape": lambda state: [state | {"feed_roll": np.nan}]}, "feed_roll is NaN"),
        ({"stamp": lambda: time.time() - 60}, "stamped in the past"),
        ({"stamp": lambda: 2.1e9 - time.monotonic()}, "does not advance"),
    ],
    ids=["silence", "missing joint", "nan", "stale", "backwards"],
)
def test_it_stops_and_says_why_on(driver, boom, form, words):
    driver.ticks.clear()
    with driver.jogging():
        with driver.publishing():
            driver.until_moved()
        with driver.publishing(**form):
            driver.graph.until_status(State.FAULT, words)
            driver.until_stopped()
    assert_no_jump(driver.ticks, boom)


def test_the_default_silence_is_100_ms(tmp_path, boom):
    with open_graph(tmp_path) as graph:
        graph.start("controller")
        driver = Driver(graph, boom)
        with driver.publishing():
            graph.until_status(State.IDLE)
        graph.until_status(State.FAULT, "no whole joint state for 100 ms")


@pytest.fixture(scope="module")
def clocked(tmp_path_factory, boom):
    """A driver whose controller runs on /clock."""
    with open_graph(tmp_path_factory.mktemp("clock")) as graph:
        graph.start("controller", TIMEOUT | {"use_sim_time": True})
        graph.until_status(State.FAULT, "clock stands still")
        yield Driver(graph, boom)


@pytest.mark.parametrize("ahead", [None, 0.0, 1e4], ids=["zero", "now", "future"])
def test_on_simulated_time_no_state_and_no_jog_lives_on(clocked, ahead):
    def stamp():
        return 0.0 if ahead is None else clocked.seconds + ahead

    with clocked.clock():
        with clocked.publishing(stamp=stamp):
            with clocked.jogging(stamp):
                clocked.until_moved()
            clocked.graph.until_status(State.IDLE)
            clocked.until_stopped()
        with clocked.jogging(stamp):
            clocked.graph.until_status(State.FAULT, "no whole joint state")
            clocked.until_stopped()


def test_on_simulated_time_stamps_that_go_backwards_stop_the_boom(clocked):
    with clocked.clock(), clocked.jogging():
        with clocked.publishing(stamp=lambda: clocked.seconds):
            clocked.until_moved()
        with clocked.publishing(stamp=lambda: 1e4 - clocked.seconds):
            clocked.graph.until_status(State.FAULT, "does not advance")
            clocked.until_stopped()


def test_no_jog_outlives_a_clock_that_goes_back(clocked):
    with clocked.publishing(stamp=lambda: 0.0):
        with clocked.clock(ahead=1000), clocked.jogging():
            clocked.until_moved()
        with clocked.clock():
            clocked.graph.until_status(State.IDLE)
            clocked.until_stopped()


def test_no_command_outlives_a_clock_that_stops(clocked):
    with clocked.publishing(stamp=lambda: 0.0), clocked.jogging():
        with clocked.clock():
            clocked.until_moved()
        clocked.graph.until_status(State.FAULT, "clock stands still")
        clocked.until_stopped()
