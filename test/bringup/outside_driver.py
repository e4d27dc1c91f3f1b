"""Somebody else's boom. It imports nothing of the suite, and knows only its two topics."""

import math
import time

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

HOME = {
    "boom_swing": 0.0,
    "boom_lift": math.radians(8),
    "boom_zoom": 0.3,
    "feed_tilt": math.radians(8),
    "feed_swing": 0.0,
    "feed_roll": 0.0,
    "bolting_tilt": 0.0,
    "feed_extension": 0.3,
}
WATCHDOG = 1.0  # s


class Driver:
    """Integrates commands, and reports at 100 Hz: in reverse, among others, without velocities."""

    def __init__(self, node, **offsets):
        self.positions = {name: value + offsets.get(name, 0.0) for name, value in HOME.items()}
        self.track = []  # every position that it had, in the order of HOME
        self._node, self._command = node, [0.0] * len(HOME)
        self._stepped = self._commanded = time.monotonic()
        self._states = node.create_publisher(JointState, "joint_states", qos_profile_sensor_data)
        node.create_subscription(Float64MultiArray, "sb60/velocity_command", self._obey, 1)
        node.create_timer(0.01, self._report)

    def off_home(self):
        return max(abs(self.positions[name] - value) for name, value in HOME.items())

    def _obey(self, message):
        self._step()
        self._command, self._commanded = list(message.data), self._stepped

    def _step(self):
        now = time.monotonic()
        seconds = max(min(now, self._commanded + WATCHDOG) - self._stepped, 0.0)
        for name, velocity in zip(HOME, self._command, strict=True):
            self.positions[name] += velocity * seconds
        self._stepped = now

    def _report(self):
        self._step()
        self.track.append(list(self.positions.values()))
        state = JointState(name=["wheel", *reversed(HOME)])
        state.position = [0.0, *reversed(self.track[-1])]
        state.header.stamp = self._node.get_clock().now().to_msg()
        self._states.publish(state)
