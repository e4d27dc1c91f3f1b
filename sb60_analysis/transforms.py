"""/tf and /tf_static from joint states, as robot_state_publisher would send them."""

import numpy as np
import pinocchio as pin
from defusedxml.ElementTree import fromstring

from sb60_analysis.bags.cdr import Rows, Stamps, Template, bag_message, serialise
from sb60_core.joints import DOF, PRISMATIC, Array
from sb60_core.ros import topics
from sb60_core.ros.messages import Message, header, transform
from sb60_description.boom import Boom


class Transforms:
    def __init__(self, boom: Boom) -> None:
        frames = boom.link_transforms(np.zeros(DOF))
        self._links: dict[str, tuple[str, str]] = {}
        self._poses: dict[str, Array] = {}  # of the child in the parent, with the joint at zero
        for joint in fromstring(boom.urdf).findall("joint"):
            name = joint.get("name")
            parent, child = (joint.find(end).get("link") for end in ("parent", "child"))
            self._links[name] = parent, child
            self._poses[name] = pin.SE3ToXYZQUAT(
                pin.SE3(frames[parent]).actInv(pin.SE3(frames[child]))
            )
        self._joints = boom.names.joints
        self._axes = boom.record["joint_axis"]
        self._template = Template(
            lambda time, poses: self._message(time, self._joints, poses.reshape(DOF, 7)), 7 * DOF
        )

    def static(self, time: float) -> bytes:
        fixed = tuple(name for name in self._links if name not in self._joints)
        return serialise(self._message(time, fixed, np.array([self._poses[n] for n in fixed])))

    def moving(self, stamps: Stamps, positions: Array) -> Rows:
        poses = np.tile([self._poses[name] for name in self._joints], (len(stamps), 1, 1))
        for joint, name in enumerate(self._joints):
            rest, axis = pin.Quaternion(self._poses[name][3:]), self._axes[joint]
            q = positions[:, joint, None]
            if PRISMATIC[joint]:
                poses[:, joint, :3] += q * (rest.matrix() @ axis)
            else:
                half_turn = (rest * pin.Quaternion(np.append(axis, 0.0))).coeffs().copy()
                poses[:, joint, 3:] = np.cos(q / 2) * rest.coeffs() + np.sin(q / 2) * half_turn
        return self._template.rows(stamps, poses.reshape(len(stamps), 7 * DOF))

    def _message(self, time: float, joints: tuple[str, ...], poses: Array) -> Message:
        stamped = [
            bag_message(
                "geometry_msgs/msg/TransformStamped",
                header=header(bag_message, time, self._links[joint][0]),
                child_frame_id=self._links[joint][1],
                transform=transform(bag_message, pose[:3], pose[3:]),
            )
            for joint, pose in zip(joints, poses, strict=True)
        ]
        return bag_message(topics.TF.type, transforms=stamped)
