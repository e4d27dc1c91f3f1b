"""Do once what a message may need, since a first use loads kernels and modules for many ticks."""

from contextlib import suppress

import numpy as np

from sb60_cbf_controller import operator_input
from sb60_cbf_controller.safety_filter import checked_request
from sb60_core.errors import InputError
from sb60_core.joint_path import JointPath
from sb60_core.joints import DOF
from sb60_core.reference import Reference
from sb60_core.ros import messages, topics
from sb60_core.ros.joint_trajectories import read_waypoints
from sb60_core.ros.messages import ros_message
from sb60_core.ros.trajectories import read_reference, reference_messages
from sb60_description.boom import Boom


def rehearse(boom: Boom) -> None:
    names, home = boom.names, np.tile(boom.home, (2, 1))
    at = boom.trace(home)
    still = Reference.build(np.array([1, 2]), at.tips, at.orientations, np.zeros((2, 6)), home)
    poses, posture = reference_messages(ros_message, 0.0, still, names)
    poses.points[0].velocities = []
    del posture.points[0]
    read_reference(poses, posture, (at.tips[0], at.orientations[0], boom.home), names).at(0.0)
    path = JointPath(read_waypoints(posture, names), np.ones(DOF))
    path.reference(boom.home, np.zeros(DOF), 0.0, 0.0, 0.0).with_hold(still.arrival)
    twist = ros_message(topics.TWIST.type, header=messages.header(ros_message, 0.0, names.tool))
    operator_input.read_tool_twist(twist, 0.0, 0.0, at.orientations[0], names)
    with suppress(InputError):
        checked_request(np.full(DOF, np.nan), DOF, "")
