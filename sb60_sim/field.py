"""The `field` plant's steel: each joint rings by itself on its oil, between two end stops."""

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.field_boom import FieldBoom
from sb60_core.joints import DOF, Array
from sb60_core.records import Box, Record, array, box, floats_from
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.valves import STEP, STOP_GIVE, Valves, feed, fit_valves, take_request


class _Joints(Record):
    valves: Valves
    stiffness: Array = array(DOF)  # ω²
    friction: Array = array(DOF)  # 2ζω
    lower: Array = array(DOF)
    upper: Array = array(DOF)
    give: Array = array(DOF)  # of the stops
    oil: Array = array(DOF)  # where the oil that has flowed would hold each joint at rest
    positions: Array = array(DOF)
    velocities: Array = array(DOF)
    overrun: Array = array(DOF)  # the furthest that each was driven into a stop


class FieldBody:
    def __init__(self, boom: Boom, given: FieldBoom, draw: Draw, start: Array) -> None:
        joints = _Joints.new()
        fit_valves(joints.valves, boom, given, draw)
        natural = 2 * np.pi * draw.frequency
        joints.stiffness[:], joints.friction[:] = natural**2, 2 * draw.damping * natural
        # A start beyond a stop moves that stop.
        joints.lower[:] = np.minimum(boom.lower, start)
        joints.upper[:] = np.maximum(boom.upper, start)
        joints.give[:] = STOP_GIVE * (boom.upper > boom.lower)
        joints.oil[:] = joints.positions[:] = start
        self._box = box(joints)
        self.request, self.overrun = joints.valves.request, joints.overrun
        self.state = floats_from(joints, "positions", 2 * DOF)

    def advance(self, first: int, steps: int) -> None:
        _advance(self._box, first, steps)


@kernel
def _advance(boxed: Box[_Joints], first: int, steps: int) -> None:
    joints = boxed[0]
    take_request(joints.valves, first)
    for now in range(first, first + steps):
        feed(joints.valves, now)
        for joint in range(DOF):
            _move(joints, joint)


@kernel
def _move(joints: _Joints, joint: int) -> None:
    """One step of the trapezoidal rule, which adds no damping of its own."""
    lower, upper, give = joints.lower[joint], joints.upper[joint], joints.give[joint]
    oil, position, velocity = joints.oil[joint], joints.positions[joint], joints.velocities[joint]
    leaked = oil + STEP * joints.valves.leak[joint]  # a leak only lets a joint down onto a stop
    filled = (leaked if lower <= leaked <= upper else oil) + STEP * joints.valves.supply[joint]
    stiffness, stretch = joints.stiffness[joint], (oil + filled) / 2 - position
    drag = STEP / 2 * (joints.friction[joint] + STEP / 2 * stiffness)
    faster = (velocity * (1 - drag) + STEP * stiffness * stretch) / (1 + drag)
    moved = position + STEP * (velocity + faster) / 2
    # Left to decay, the velocity would end in denormal numbers, which are slow.
    if abs(faster) < 1e-18 or not lower - give <= moved <= upper + give:
        faster, moved = 0.0, min(max(moved, lower - give), upper + give)
    joints.oil[joint] = min(max(filled, lower - give), upper + give)  # the relief valve opens
    joints.positions[joint], joints.velocities[joint] = moved, faster
    joints.overrun[joint] = max(joints.overrun[joint], lower - moved, moved - upper)
