"""The records that geometry kernels work on."""

import numpy as np

from sb60_core.joints import DOF

MAX_CAPSULES, MAX_PAIRS, MAX_SIDES, MAX_HOLES = 16, 64, 512, 10_000
MAX_POINTS = 2 * MAX_CAPSULES + 1
MAX_MARGINS = MAX_PAIRS + MAX_CAPSULES + 2
TIP = 0  # the index of the tool among the points

# What never moves: the chain as Pinocchio read it, the capsules, and the tunnel if there is one.
GEOMETRY = np.dtype(
    [
        ("joint_offset", "f8", (DOF, 3)),  # in the frame of the joint before
        ("joint_rotation", "f8", (DOF, 4)),
        ("joint_axis", "f8", (DOF, 3)),
        ("prismatic", "i8", DOF),
        ("lower", "f8", DOF),
        ("upper", "f8", DOF),
        ("tool_rotation", "f8", 4),
        ("point_count", "i8"),  # the tip and the capsules' ends
        ("point_joints", "i8", MAX_POINTS),  # how many joints move each point
        ("point_offset", "f8", (MAX_POINTS, 3)),  # in the frame of the last of them
        ("lever", "f8", (MAX_POINTS, DOF)),  # bound on a point's speed per unit of joint speed
        ("capsule_count", "i8"),
        ("capsule_ends", "i8", (MAX_CAPSULES, 2)),
        ("radius", "f8", MAX_CAPSULES),
        ("pair_count", "i8"),
        ("pairs", "i8", (MAX_PAIRS, 2)),
        ("pair_distance", "f8", MAX_PAIRS),  # between the axes, where the margin is zero
        ("margin_count", "i8"),
        # The rest is in the tunnel frame.
        ("carrier", "f8", 4),  # x, y, and the cosine and sine of the yaw
        ("side_count", "i8"),  # 0 without a tunnel
        ("sides", "f8", (MAX_SIDES, 3)),  # depth inside = sides @ (y, z, 1)
        ("wall_distance", "f8"),
        ("face", "f8"),  # x of the nearest collar
        ("face_distance", "f8"),
        ("axis_distance", "f8"),
        ("hole_count", "i8"),
        ("hole_window", "f8"),  # a hole further than this in y is not near the tip
        ("collars", "f8", (MAX_HOLES, 3)),  # sorted by y
        ("hole_axes", "f8", (MAX_HOLES, 3)),
    ]
)

# The boom at one configuration, in `world`.
PLACEMENT = np.dtype(
    [
        ("q", "f8", DOF),
        ("origins", "f8", (DOF, 3)),
        ("axes", "f8", (DOF, 3)),
        ("rotations", "f8", (DOF, 4)),
        ("points", "f8", (MAX_POINTS, 3)),
        ("orientation", "f8", 4),  # of the tool
        # Filled by `measure`.
        ("margins", "f8", MAX_MARGINS),
        ("shares", "f8", (MAX_PAIRS, 2)),  # where on each axis a pair is closest, 0 to 1
        ("depths", "f8", MAX_POINTS),  # of each point inside the rock's surface
        ("hole", "i8"),  # whose axis the tip is nearest; -1 for none near
    ]
)
