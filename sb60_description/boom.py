"""The boom as its URDF describes it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import tostring

import numpy as np
import pinocchio as pin

from sb60_core.compiled import Record, new_record
from sb60_core.joints import DOF, PRISMATIC, Array
from sb60_description.collision_shapes import with_collision_shapes
from sb60_description.kinematics import trace
from sb60_description.reader.booms import idle_joints
from sb60_description.reader.carrier import read_carrier, standing_links
from sb60_description.reader.files import read_description
from sb60_description.reader.model import build_model
from sb60_description.records import GEOMETRY, PLACEMENT, TIP
from sb60_description.urdf_tags import UrdfTags

SHIPPED_URDF = Path(__file__).parent / "urdf" / "sb60.urdf"
_OVERTRAVEL = 0.1  # m beyond its range, up to which the lever bounds hold for a slide


@dataclass(frozen=True)
class Trace:
    """The boom in `world` at n configurations."""

    tips: Array  # (n, 3)
    orientations: Array  # (n, 4) of the tool
    ends: Array  # (n, capsules, 2, 3)


class Boom:
    """Dimensions, limits, capsules and kinematics. Joint vectors are in SI units.

    Poses are in the frame `names.root`. Among several booms, `prefix` says which is meant. Unless
    `strict`, a part of the carrier that cannot be read is left out with a note.
    """

    def __init__(
        self,
        urdf: str | bytes,
        source: str = "robot_description",
        prefix: str | None = None,
        strict: bool = True,
    ) -> None:
        self._tags = tags = UrdfTags(urdf, source, prefix)
        self.names, self.tree = tags.names, tags.tree
        self.model = build_model(self.tree, self.names, tags.limits, tags.velocities())
        self._data = self.model.createData()
        self.lower: Array = np.array(self.model.lowerPositionLimit)
        self.upper: Array = np.array(self.model.upperPositionLimit)
        self.locked = self.lower == self.upper
        self.home, self._rates = tags.home(), tags.rates(tags.velocities())
        self.carrier_links = standing_links(self.tree, tags.boom_joints)
        self.carrier = read_carrier(self.tree, self.carrier_links, self.names.root, strict)
        self.idle_joints = idle_joints(self.tree, tags.boom_joints)
        self.notes = tuple(tags.document.notes)  # what the user should know of how it was read
        self.capsules = tags.capsules()
        names = [capsule.name for capsule in self.capsules]
        self.pairs = tags.pairs(names)
        self.pair_names = [f"{names[first]} / {names[second]}" for first, second in self.pairs]
        self.record = self._compile()

    @classmethod
    def load(cls, path: Path | str | None = None, prefix: str | None = None) -> "Boom":
        """Read a URDF or xacro file; the shipped one by default."""
        file = Path(path or SHIPPED_URDF)
        return cls(read_description(file), str(file), prefix)

    @cached_property
    def urdf(self) -> str:
        """The description for other tools, with collision shapes made from the capsules."""
        robot = with_collision_shapes(self._tags.root, self.capsules, self._frames(self.home))
        return tostring(robot, encoding="unicode")

    def rates(self, profile: str) -> tuple[Array, Array]:
        """The joints' rate and acceleration limits."""
        return self._rates[profile]

    def pose(self, q: Array) -> tuple[Array, Array]:
        """The tip's position and the tool's quaternion."""
        pin.framesForwardKinematics(self.model, self._data, np.asarray(q, dtype=float))
        pose = pin.SE3ToXYZQUAT(self._data.oMf[self.model.getFrameId(self.names.tool, pin.BODY)])
        return pose[:3], pose[3:]

    def jacobian(self, q: Array) -> Array:
        """The tip's linear, then the tool's angular velocity, in `world`; (6, 8)."""
        tool = self.model.getFrameId(self.names.tool, pin.BODY)
        return pin.computeFrameJacobian(self.model, self._data, q, tool, pin.LOCAL_WORLD_ALIGNED)

    def link_transforms(self, q: Array) -> dict[str, Array]:
        """Each link's homogeneous transform in `world`."""
        return {link: frame.homogeneous for link, frame in self._frames(q).items()}

    def trace(self, qs: Array) -> Trace:
        """Tips, orientations and capsule ends for the rows of `qs`, at compiled speed."""
        qs = as_rows(qs)
        points = np.empty((len(qs), self.record["point_count"], 3))
        orientations = np.empty((len(qs), 4))
        trace(self.record, qs, new_record(PLACEMENT), points, orientations)
        ends = self.record["capsule_ends"][: len(self.capsules)]
        return Trace(points[:, TIP], orientations, points[:, ends])

    def _frames(self, q: Array) -> dict[str, pin.SE3]:
        values = dict(zip(self.names.joints, map(float, q), strict=True))
        return self.tree.frames(values, self.names.root)

    def _compile(self) -> Record:
        """Copy Pinocchio's model into a record for the kernels."""
        record = new_record(GEOMETRY)
        record["lower"], record["upper"], record["prismatic"] = self.lower, self.upper, PRISMATIC
        pin.computeJointJacobians(self.model, self._data, self.home)
        for j in range(DOF):
            placement = pin.SE3ToXYZQUAT(self.model.jointPlacements[j + 1])
            record["joint_offset"][j], record["joint_rotation"][j] = placement[:3], placement[3:]
            twist = pin.getJointJacobian(self.model, self._data, j + 1, pin.LOCAL)[:, j]
            record["joint_axis"][j] = twist[:3] if PRISMATIC[j] else twist[3:]
        ends = [frame for capsule in self.capsules for frame in capsule.frames]
        points = list(dict.fromkeys([self.names.tool, *ends]))
        frames = [self.model.frames[self.model.getFrameId(link, pin.BODY)] for link in points]
        record["tool_rotation"] = pin.SE3ToXYZQUAT(frames[TIP].placement)[3:]
        for point, frame in enumerate(frames):
            record["point_joints"][point] = frame.parentJoint
            record["point_offset"][point] = frame.placement.translation
            record["lever"][point] = self._levers(record, point)
        count = len(self.capsules)
        record["point_count"], record["capsule_count"] = len(points), count
        record["capsule_ends"][:count] = np.reshape([points.index(end) for end in ends], (-1, 2))
        record["radius"][:count] = [capsule.radius for capsule in self.capsules]
        record["pair_count"] = record["margin_count"] = len(self.pairs)
        record["pairs"][: len(self.pairs)] = self.pairs
        return record

    def _levers(self, record: Record, point: int) -> Array:
        """How far a point can be from each turning joint, by the triangle inequality."""
        levers = np.zeros(DOF)
        reach = np.linalg.norm(record["point_offset"][point])
        for j in reversed(range(record["point_joints"][point])):
            levers[j] = 1.0 if PRISMATIC[j] else reach
            reach += np.linalg.norm(record["joint_offset"][j])
            if PRISMATIC[j]:
                reach += max(abs(self.lower[j]), abs(self.upper[j])) + _OVERTRAVEL
        return levers


def as_rows(qs: Array) -> Array:
    """Configurations as the one array type that the kernels are compiled for."""
    return np.require(qs, float, ["C", "W", "A"]).reshape(-1, DOF)
