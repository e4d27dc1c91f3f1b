"""sb60_sim_node: the plant, on the wall clock or in lockstep."""

if __name__ == "__main__":  # the imports below take a second
    from sb60_core.interrupts import stop_quietly

    stop_quietly()

import sys
import time
from functools import partial

import numpy as np

from sb60_core.actuator import PLANT_STEP
from sb60_core.joints import DOF, TO_SI
from sb60_core.ros import coordination, messages, topics
from sb60_core.ros.joint_states import RestWatch
from sb60_core.ros.messages import Message, ros_message
from sb60_core.ros.node import NEWEST_OF_ANY, Sb60Node
from sb60_core.ros.rig_topics import of_boom
from sb60_core.ros.running import run
from sb60_description.rig import Rig
from sb60_sim.plant import Plant
from sb60_sim.rig_plant import RigPlant

_LONGEST_CATCH_UP = 1000  # ms of states that are still published after a stall
_PACE_CREDIT = 0.1  # s of lost wall time that lockstep makes up for
_CREEP = 2e-4  # rad or m that a leaking joint may move, and count as at rest


class SimNode(Sb60Node):
    """Publishes a state each period. In lockstep, a command for each boom earns the next."""

    stop_within = 3.0

    def __init__(self) -> None:
        super().__init__("sb60_sim")
        rig, start = Rig.load(self.options.urdf), self.options.start
        starts = [TO_SI * start if start else None, *rig.home[1:]]
        self._plant, boom = RigPlant(rig.booms, self.settings, starts), rig[0]
        self._state = partial(
            messages.joint_state_message, names=rig.names, standing=boom.idle_joints
        )
        self._period = round(self.settings.period / PLANT_STEP)
        self._steps = 0
        exact = self._plant.exact
        self._rest = RestWatch(tolerance=1e-6 if exact else _CREEP, duration=0.3)
        self._states = self.publisher(topics.JOINT_STATES, self.stream())
        self._truth = None if exact else self.publisher(topics.TRUE_STATES, self.stream())
        self._description = self.publisher(topics.ROBOT_DESCRIPTION)
        self._description.publish(messages.text_message(ros_message, boom.urdf))
        keeps_time = self.options.lockstep or self.uses_sim_time
        self._clock_out = self.publisher(topics.CLOCK, self.stream()) if keeps_time else None
        self._answered, self._recorded = set[Plant](), 0.0
        for plant, label in zip(self._plant.plants, rig.labels, strict=True):
            topic, take = of_boom(topics.VELOCITY_COMMAND, label), partial(self._on_command, plant)
            self.subscribe(topic, take, self.stream(NEWEST_OF_ANY))
        # Just before the timer starts, so that it rings as soon as each state is due.
        self._epoch = 0.0 if keeps_time else self.ros_time()
        self._began = time.monotonic()  # the wall time that the plant's time zero stands for
        if self.options.lockstep:
            self.subscribe(coordination.RECORDED, self._on_recorded, self.stream())
        else:
            self.every(self.settings.period, self._catch_up)
        self.run_first()
        self._publish_state()

    def wind_down(self) -> None:
        self._rest.restart()

    def has_wound_down(self) -> bool:
        self._rest.see(self._plant.positions)
        return self._rest.at_rest

    def _on_command(self, plant: Plant, message: Message) -> None:
        if len(message.data) != DOF:
            self.refuse(f"a command needs {DOF} velocities, not {len(message.data)}")
        elif self.options.lockstep:
            plant.command(np.asarray(message.data))
            self._answered.add(plant)
            self._step_if_free()
        else:
            self._catch_up()
            plant.command(np.asarray(message.data))

    def _on_recorded(self, message: Message) -> None:
        self._recorded = message.data
        self._step_if_free()

    def _step_if_free(self) -> None:
        lead = (self._plant.time - self._recorded) / self.settings.period
        outruns = self.options.await_recorder and lead >= coordination.RECORDER_LEAD
        if len(self._answered) == len(self._plant.plants) and not outruns:
            self._answered.clear()
            self._advance(self._period)
            self._keep_pace()
            self._publish_state()

    def _keep_pace(self) -> None:
        ahead = self._began + self._plant.time / self.options.speed - time.monotonic()
        if ahead > 0:
            time.sleep(ahead)
        elif ahead < -_PACE_CREDIT:
            self._began -= ahead + _PACE_CREDIT

    def _catch_up(self) -> None:
        """Step by the time that has passed, since timers lose ticks on a busy machine."""
        due = int((time.monotonic() - self._began) / PLANT_STEP)
        while self._steps < due:
            self._advance(min(due - self._steps, self._period - self._steps % self._period))
            if self._steps % self._period == 0 and due - self._steps < _LONGEST_CATCH_UP:
                self._publish_state()

    def _advance(self, steps: int) -> None:
        self._plant.advance(steps)
        self._steps += steps

    def _publish_state(self) -> None:
        plant, stamp = self._plant, self._epoch + self._plant.time
        if self._clock_out and self._clock_out.get_subscription_count():
            clock = messages.time_message(ros_message, stamp)
            self._clock_out.publish(ros_message(topics.CLOCK.type, clock=clock))
        state = partial(self._state, ros_message, stamp)
        truth = state(plant.positions, plant.velocities)
        if not self._truth:
            self._states.publish(truth)
            return
        if (readings := plant.read()) is not None:
            self._states.publish(state(np.concatenate(readings)))
        elif self.options.lockstep:  # a state that names no joint: the tick is due all the same
            header = messages.header(ros_message, stamp)
            self._states.publish(ros_message(topics.JOINT_STATES.type, header=header))
        self._truth.publish(truth)


def main() -> int:
    return run(SimNode)


if __name__ == "__main__":
    sys.exit(main())
