"""Write a rig's ticks to a bag, thousands of messages at once."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from sb60_analysis.bags.cdr import Template, bag_message, nanoseconds
from sb60_analysis.bags.writer import BagWriter
from sb60_core.joints import DOF, Array
from sb60_core.ros import messages, topics
from sb60_core.ros.rig_topics import of_boom
from sb60_core.telemetry import TELEMETRY, TELEMETRY_SIZE, Samples
from sb60_description.rig import Rig
from sb60_description.scene import Scene


class TickRows:
    """One state holds the joints of all booms. The other topics are each boom's own."""

    def __init__(self, scenes: Sequence[Scene]) -> None:
        rig = Rig(scenes[0].boom)
        state = partial(messages.joint_state_message, bag_message, names=rig.names)
        size = rig.home.size
        self._positions = Template(state, size)
        self._states = Template(lambda time, row: state(time, row[:size], row[size:]), 2 * size)
        self._own = [_templates(scene) for scene in scenes]

    def write(self, bag: BagWriter, booms: Sequence[Samples]) -> None:
        """The booms' samples are of the same moments."""
        if readings := [samples.readings for samples in booms if samples.readings]:
            self._write_states(bag, topics.JOINT_STATES, readings)
        self._write_states(bag, topics.TRUE_STATES if readings else topics.JOINT_STATES, booms)
        stamps = nanoseconds(booms[0].times)
        for samples, templates in zip(booms, self._own, strict=True):
            columns = samples.commands, samples.margins, _as_floats(samples.telemetry)
            for (topic, template), values in zip(templates.items(), columns, strict=True):
                if values is not None:
                    bag.write_rows(topic, stamps, template.rows(stamps, values))

    def _write_states(self, bag: BagWriter, topic: topics.Topic, booms: Sequence[Samples]) -> None:
        if len(stamps := nanoseconds(booms[0].times)):
            rates = [samples.velocities for samples in booms if samples.velocities is not None]
            values = [samples.positions for samples in booms] + rates * (len(rates) == len(booms))
            template = self._states if len(values) > len(booms) else self._positions
            bag.write_rows(topic, stamps, template.rows(stamps, np.hstack(values)))


def _as_floats(ticks: np.ndarray | None) -> Array | None:
    if ticks is None:
        return None
    return np.ascontiguousarray(ticks).view(np.float64).reshape(-1, TELEMETRY_SIZE)


def _templates(scene: Scene) -> dict[topics.Topic, Template]:
    make, names, label = bag_message, scene.names, scene.boom.label
    return {
        of_boom(topics.VELOCITY_COMMAND, label): Template(
            lambda _, row: messages.command_message(make, row), DOF
        ),
        of_boom(topics.MARGINS, label): Template(
            lambda _, row: messages.margins_message(make, names, row), len(names)
        ),
        of_boom(topics.TELEMETRY, label): Template(
            lambda _, row: messages.telemetry_message(make, row.view(TELEMETRY)[0]), TELEMETRY_SIZE
        ),
    }
