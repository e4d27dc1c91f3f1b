"""Copy a boom from Pinocchio's model into the record that the kernels work on."""

from collections.abc import Sequence

import numpy as np
import pinocchio as pin

from sb60_core.joints import DOF, PRISMATIC, Array
from sb60_description.records import TIP, Chain
from sb60_description.solids import Capsule

_OVERTRAVEL = 0.1  # m beyond its range, up to which the lever bounds hold for a slide


def fill_chain(chain: Chain, model: pin.Model, tool: str, capsules: Sequence[Capsule]) -> None:
    _fill_joints(chain, model)
    ends = [frame for capsule in capsules for frame in capsule.frames]
    points = list(dict.fromkeys([tool, *ends]))
    frames = [model.frames[model.getFrameId(link, pin.BODY)] for link in points]
    chain.tool_rotation = pin.SE3ToXYZQUAT(frames[TIP].placement)[3:]
    for point, frame in enumerate(frames):
        chain.point_joints[point] = frame.parentJoint
        chain.point_offset[point] = frame.placement.translation
        chain.carried[point, : frame.parentJoint] = 1.0
        chain.lever[point] = _levers(chain, point)
    chain.point_count, chain.capsule_count = len(points), len(capsules)
    chain.capsule_ends[: len(capsules)] = np.reshape([points.index(end) for end in ends], (-1, 2))
    chain.radius[: len(capsules)] = [capsule.radius for capsule in capsules]


def _fill_joints(chain: Chain, model: pin.Model) -> None:
    chain.lower, chain.upper = model.lowerPositionLimit, model.upperPositionLimit
    chain.prismatic[:], data = PRISMATIC, model.createData()
    pin.computeJointJacobians(model, data, np.zeros(DOF))
    for j in range(DOF):
        placement = pin.SE3ToXYZQUAT(model.jointPlacements[j + 1])
        chain.joint_offset[:, j], chain.joint_rotation[:, j] = placement[:3], placement[3:]
        twist = pin.getJointJacobian(model, data, j + 1, pin.LOCAL)[:, j]
        chain.joint_axis[:, j] = axis = twist[:3] if PRISMATIC[j] else twist[3:]
        half_turned = pin.Quaternion(placement[3:]) * pin.Quaternion(np.append(axis, 0.0))
        chain.half_turned[:, j] = half_turned.coeffs()
    chain.turns = np.where(PRISMATIC, 0.0, 1.0)


def _levers(chain: Chain, point: int) -> Array:
    """How far a point can be from each turning joint, by the triangle inequality."""
    levers = np.zeros(DOF)
    reach = np.linalg.norm(chain.point_offset[point])
    for j in reversed(range(chain.point_joints[point])):
        levers[j] = 1.0 if PRISMATIC[j] else reach
        reach += np.linalg.norm(chain.joint_offset[:, j])
        if PRISMATIC[j]:
            reach += max(abs(chain.lower[j]), abs(chain.upper[j])) + _OVERTRAVEL
    return levers
