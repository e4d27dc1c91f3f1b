"""/tf and /tf_static from joint states, as robot_state_publisher would send them."""

import numpy as np
import pinocchio as pin

from sb60_analysis.bags.cdr import Rows, Stamps, Template, bag_message, serialise
from sb60_core.joints import Array
from sb60_core.ros import topics
from sb60_core.ros.messages import Message, header, transform
from sb60_description.boom import Boom
from sb60_description.reader.tree import Joint
from sb60_description.rig import Rig


class Transforms:
    """Mimics follow their leaders, and joints that are no boom's stand. States hold all booms."""

    def __init__(self, boom: Boom) -> None:
        self._tree, self._names = boom.tree, Rig(boom).names.joints
        joints = boom.tree.joints.values()
        self._fixed = [joint for joint in joints if joint.kind == "fixed"]
        self._moving = [joint for joint in joints if joint.kind != "fixed"]
        self._template = Template(
            lambda time, poses: _message(time, self._moving, poses.reshape(-1, 7)),
            7 * len(self._moving),
        )

    def static(self, time: float) -> bytes:
        poses = np.array([pin.SE3ToXYZQUAT(joint.origin) for joint in self._fixed])
        return serialise(_message(time, self._fixed, poses))

    def moving(self, stamps: Stamps, positions: Array) -> Rows:
        poses = np.empty((len(stamps), len(self._moving), 7))
        for index, joint in enumerate(self._moving):
            drive = self._tree.drives[joint.name]
            if drive.leader in self._names:
                leader = positions[:, self._names.index(drive.leader), None]
                poses[:, index] = _poses(joint, drive.offset + drive.multiplier * leader)
            else:
                poses[:, index] = pin.SE3ToXYZQUAT(joint.pose(self._tree.value(joint.name, {})))
        return self._template.rows(stamps, poses.reshape(len(stamps), 7 * len(self._moving)))


def _poses(joint: Joint, values: Array) -> Array:
    """Of the child in the parent, for a column of the joint's values."""
    poses = np.tile(pin.SE3ToXYZQUAT(joint.origin), (len(values), 1))
    rest = pin.Quaternion(joint.origin.rotation)
    if joint.kind == "prismatic":
        poses[:, :3] += values * (rest.matrix() @ joint.axis)
    else:
        half_turn = (rest * pin.Quaternion(np.append(joint.axis, 0.0))).coeffs().copy()
        poses[:, 3:] = np.cos(values / 2) * rest.coeffs() + np.sin(values / 2) * half_turn
    return poses


def _message(time: float, joints: list[Joint], poses: Array) -> Message:
    stamped = [
        bag_message(
            "geometry_msgs/msg/TransformStamped",
            header=header(bag_message, time, joint.parent),
            child_frame_id=joint.child,
            transform=transform(bag_message, pose[:3], pose[3:]),
        )
        for joint, pose in zip(joints, poses, strict=True)
    ]
    return bag_message(topics.TF.type, transforms=stamped)
