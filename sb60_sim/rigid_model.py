"""The boom as a MuJoCo model: a rod of steel for each link, and an oil column for each joint."""

from itertools import pairwise
from typing import Any

import numpy as np
import pinocchio as pin
from scipy.linalg import eigh

from sb60_core.errors import InputError, how_to_install
from sb60_core.joints import DOF, PRISMATIC, Array
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.valves import STEP

_ROD_RADIUS = 0.15  # m
# Each joint's own frequency while the others are locked, in proportion: the wrist's rotary
# actuators and the slides are stiffer, for what they carry, than the cylinders at the pivot.
_OWN_FREQUENCIES = np.array([1.0, 1.0, 3.0, 2.0, 2.0, 2.5, 2.0, 4.0])


def import_mujoco() -> Any:
    try:
        import mujoco
    except ImportError:
        raise InputError(f"the mujoco plant needs MuJoCo; {how_to_install('mujoco')}") from None
    return mujoco


def build_model(boom: Boom, masses: tuple[float, ...], draw: Draw) -> Any:
    """An actuator's state is where its oil would hold the joint with no load on it."""
    model = import_mujoco().MjModel.from_xml_string(_description(boom, masses))
    inertia = mass_matrix(model, boom.home)
    stiffness = inertia.diagonal() * _OWN_FREQUENCIES**2
    stiffness *= (2 * np.pi * draw.lowest_mode) ** 2 / eigh(np.diag(stiffness), inertia)[0][0]
    model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1] = stiffness, -stiffness
    model.dof_damping[:] = 2 * draw.damping * np.sqrt(stiffness * inertia.diagonal())
    return model


def mass_matrix(model: Any, q: Array) -> Array:
    mujoco = import_mujoco()
    data, inertia = mujoco.MjData(model), np.empty((DOF, DOF))
    data.qpos[:] = q
    mujoco.mj_forward(model, data)
    for column, unit in zip(inertia, np.eye(DOF), strict=True):
        mujoco.mj_mulM(model, data, column, unit)
    return inertia


def _description(boom: Boom, masses: tuple[float, ...]) -> str:
    """MJCF in which every body's frame is `world` at home."""
    data = boom.model.createData()
    twists = pin.computeJointJacobians(boom.model, data, boom.home)
    origins = [data.oMi[joint + 1].translation for joint in range(DOF)]
    # A link runs to the next joint. The last is the feed, which is the longest capsule.
    feed = max(boom.trace(boom.home).ends[0], key=lambda ends: np.linalg.norm(ends[1] - ends[0]))
    rods = [*pairwise(origins), feed]
    bodies = actuators = ""
    for joint, (mass, (first, last)) in enumerate(zip(masses, rods, strict=True)):
        kind, axis = ("slide", twists[:3]) if PRISMATIC[joint] else ("hinge", twists[3:])
        shape = f'type="cylinder" fromto="{_text(first)} {_text(last)}"'
        if np.linalg.norm(last - first) < _ROD_RADIUS:
            shape = f'type="sphere" pos="{_text(first)}"'
        bodies += (
            f'<body><geom {shape} size="{_ROD_RADIUS}" mass="{mass}"/>'
            f'<joint name="{joint}" type="{kind}" pos="{_text(origins[joint])}" '
            f'axis="{_text(axis[:, joint])}" ref="{boom.home[joint]}" limited="true" range="0 1" '
            'solreflimit="0.004 1" solimplimit="0.999 0.999 0.001"/>'
        )
        actuators += (
            f'<general joint="{joint}" dyntype="integrator" biastype="affine" actlimited="true" '
            'actrange="0 1"/>'
        )
    return (
        f'<mujoco><compiler angle="radian"/><option timestep="{STEP}" integrator="implicitfast">'
        '<flag contact="disable"/></option>'
        f"<worldbody>{bodies}{'</body>' * DOF}</worldbody><actuator>{actuators}</actuator></mujoco>"
    )


def _text(vector: Array) -> str:
    return " ".join(map(repr, vector.tolist()))
