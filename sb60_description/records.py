"""The records that geometry kernels work on. Lengths are in metres, and joints in SI units."""

from sb60_core.joints import DOF, Array
from sb60_core.records import Integers, Record, Records, array

MAX_CAPSULES, MAX_PAIRS, MAX_SIDES, MAX_HOLES = 16, 64, 512, 10_000
MAX_POINTS = 2 * MAX_CAPSULES + 1
MAX_MARGINS = 192
POSE_SIZE = 16
TIP = 0  # the index of the tool among the points


class Chain(Record):
    """What never changes: the joints as Pinocchio read them, and the capsules that they carry."""

    # These four have a column for each joint.
    joint_offset: Array = array(3, DOF)  # in the frame of the joint before
    joint_rotation: Array = array(4, DOF)
    half_turned: Array = array(4, DOF)  # that rotation, and then 180° about the axis
    joint_axis: Array = array(3, DOF)
    prismatic: Integers = array(DOF)
    turns: Array = array(DOF)  # 1 for the other joints
    lower: Array = array(DOF)
    upper: Array = array(DOF)
    tool_rotation: Array = array(4)
    point_count: int  # the tip and the capsules' ends
    point_joints: Integers = array(MAX_POINTS)  # how many joints move each point
    point_offset: Array = array(MAX_POINTS, 3)  # in the frame of the last of them
    carried: Array = array(MAX_POINTS, DOF)  # 1 for each of them
    lever: Array = array(MAX_POINTS, DOF)  # bound on a point's speed per unit of joint speed
    capsule_count: int
    capsule_ends: Integers = array(MAX_CAPSULES, 2)  # points
    radius: Array = array(MAX_CAPSULES)


class World(Record):
    """Where the carrier stands, and the holes before it. All of it is in the tunnel frame."""

    carrier: Array = array(POSE_SIZE)  # as `Carrier.packed`
    face: float  # x of the nearest collar
    face_distance: float
    axis_distance: float
    hole_count: int
    hole_window: float  # a hole further than this in y is not near the tip
    collars: Array = array(MAX_HOLES, 3)  # sorted by y
    hole_axes: Array = array(MAX_HOLES, 3)


class Row(Record):
    """One margin of the table, as kernels see it. `margins.table.Margin` explains the fields."""

    kind: int
    value: int  # the addresses of the kind's kernels
    contacts: int
    loss: int
    sweep: int
    capsule: int
    other: int
    zero: float
    address: int  # of the kind's own records, which the scene keeps alive
    count: int  # of those


class Geometry(Record):
    """A scene, as kernels see it."""

    chain: Chain
    margin_count: int
    table: Records[Row] = array(MAX_MARGINS)
    world: World


class Placement(Record):
    """The boom at one configuration, in `world`."""

    q: Array = array(DOF)
    origins: Array = array(3, DOF)  # these three have a column for each joint
    axes: Array = array(3, DOF)
    rotations: Array = array(4, DOF)
    points: Array = array(MAX_POINTS, 3)
    orientation: Array = array(4)  # of the tool
    enough: float  # from this margin on, a quick lower bound will do; 0 to have all exact
    margins: Array = array(MAX_MARGINS)
    witnesses: Array = array(MAX_MARGINS, 2)  # what each kind notes of where its margin is least


GEOMETRY, PLACEMENT = Geometry.dtype, Placement.dtype
