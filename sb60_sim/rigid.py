"""The `mujoco` plant's steel: rigid links under gravity, which sway one another on their oil."""

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.field_boom import FieldBoom
from sb60_core.joints import DOF, Array
from sb60_core.records import Box, Record, array, box, floats_from
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.rigid_model import build_model, import_mujoco
from sb60_sim.valves import STEP, STOP_GIVE, Valves, feed, fit_valves, take_request

_STRIDE = 5  # steps for which MuJoCo gets one flow, which is their mean
_RELIEF = 0.02  # rad or m by which the oil, load apart, can be pressed against a stop


class _Links(Record):
    valves: Valves
    lower: Array = array(DOF)
    upper: Array = array(DOF)
    supply: Array = array(DOF)  # the mean of this stride
    pressed: Array = array(DOF)  # how far each stop has given way
    positions: Array = array(DOF)
    velocities: Array = array(DOF)
    overrun: Array = array(DOF)


class RigidBody:
    def __init__(self, boom: Boom, given: FieldBoom, draw: Draw, start: Array) -> None:
        self._mujoco = mujoco = import_mujoco()
        links = _Links.new()
        fit_valves(links.valves, boom, given, draw)
        links.lower[:], links.upper[:] = (
            np.minimum(boom.lower, start),
            np.maximum(boom.upper, start),
        )
        links.positions[:] = start
        self.model = model = build_model(boom, given.masses, draw)
        self.data = data = mujoco.MjData(model)
        data.qpos[:] = start
        mujoco.mj_forward(model, data)
        sag = data.qfrc_bias / model.actuator_gainprm[:, 0]
        data.act[:] = start + sag  # so that it starts at rest
        model.jnt_range[:] = np.column_stack([links.lower, links.upper])
        model.actuator_actrange[:] = model.jnt_range + np.outer(abs(sag) + _RELIEF, [-1, 1])
        self._box, self._views = box(links), (data.ctrl, data.qpos, data.qvel)
        self.request, self.overrun = links.valves.request, links.overrun
        self.state = floats_from(links, "positions", 2 * DOF)
        _supply(self._box, 0, 1, np.empty(DOF))  # compiles the kernels before the first tick
        _observe(self._box, 0, *self._views[1:])

    def advance(self, first: int, steps: int) -> None:
        controls, positions, velocities = self._views
        for now in range(first, first + steps, _STRIDE):
            stride = min(_STRIDE, first + steps - now)
            _supply(self._box, now, stride, controls)
            self._mujoco.mj_step(self.model, self.data, stride)
            _observe(self._box, stride, positions, velocities)


@kernel
def _supply(boxed: Box[_Links], first: int, steps: int, controls: Array) -> None:
    links = boxed[0]
    take_request(links.valves, first)
    for joint in range(DOF):
        links.supply[joint] = 0.0
    for now in range(first, first + steps):
        feed(links.valves, now)
        for joint in range(DOF):
            links.supply[joint] += links.valves.supply[joint] / steps
    for joint in range(DOF):
        controls[joint] = links.supply[joint] + links.valves.leak[joint]


@kernel
def _observe(boxed: Box[_Links], steps: int, positions: Array, velocities: Array) -> None:
    """MuJoCo's stops yield a little to any load. Ours yield only to oil that drives into them."""
    links = boxed[0]
    for joint in range(DOF):
        held = min(max(positions[joint], links.lower[joint]), links.upper[joint])
        side, pressed = np.sign(positions[joint] - held), links.pressed[joint]
        pressed = side * (pressed + links.supply[joint] * STEP * steps)
        pressed = min(max(pressed, 0.0), STOP_GIVE)
        links.pressed[joint], links.positions[joint] = side * pressed, held + side * pressed
        links.velocities[joint] = 0.0 if side else velocities[joint]
        links.overrun[joint] = max(links.overrun[joint], pressed)
