"""Every topic of the suite. Names are relative, so a namespace moves them all.

The launch file imports this, so it must not import NumPy.
"""

from dataclasses import dataclass

# The shipped boom's frames. Any boom's are in its `names`.
WORLD_FRAME, TOOL_FRAME = "world", "tool"


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    latched: bool = False  # transient-local: a late subscriber gets the last message


_NUMBERS = "std_msgs/msg/Float64MultiArray"
_TEXT = "std_msgs/msg/String"

JOINT_STATES = Topic("joint_states", "sensor_msgs/msg/JointState")
TRUE_STATES = Topic("sb60/true_states", JOINT_STATES.type)  # of a sim with inexact sensors
REFERENCE = Topic("sb60/reference", "trajectory_msgs/msg/MultiDOFJointTrajectory")
POSTURE_REFERENCE = Topic("sb60/posture_reference", "trajectory_msgs/msg/JointTrajectory")
JOINT_TRAJECTORY = Topic("sb60/joint_trajectory", POSTURE_REFERENCE.type)
VELOCITY_COMMAND = Topic("sb60/velocity_command", _NUMBERS)
JOINT_JOG = Topic("sb60/joint_jog", "sensor_msgs/msg/JointState")
TWIST = Topic("sb60/twist", "geometry_msgs/msg/TwistStamped")
MARGINS = Topic("sb60/margins", _NUMBERS)
TELEMETRY = Topic("sb60/telemetry", _NUMBERS)
PLAN = Topic("sb60/plan", _TEXT, latched=True)
MARKERS = Topic("sb60/markers", "visualization_msgs/msg/MarkerArray")
DIAGNOSTICS = Topic("diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
ROBOT_DESCRIPTION = Topic("robot_description", _TEXT, latched=True)
TF = Topic("tf", "tf2_msgs/msg/TFMessage")
TF_STATIC = Topic("tf_static", "tf2_msgs/msg/TFMessage", latched=True)
CLOCK = Topic("clock", "rosgraph_msgs/msg/Clock")
