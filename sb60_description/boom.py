"""The boom as its URDF describes it."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import tostring

import numpy as np
import pinocchio as pin

from sb60_core.errors import InputError
from sb60_core.joints import DOF, Array
from sb60_core.shapes import as_floats, shaped
from sb60_description.chain import fill_chain
from sb60_description.collision_shapes import with_collision_shapes
from sb60_description.kinematics import trace
from sb60_description.reader.booms import find_booms, idle_joints, label_booms
from sb60_description.reader.carrier import read_carrier, standing_links
from sb60_description.reader.files import read_description, split_arguments
from sb60_description.reader.model import build_model
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.urdf_tags import UrdfTags

SHIPPED_URDF = Path(__file__).parent / "urdf" / "sb60.urdf"
SHIPPED = {"sb60": SHIPPED_URDF, "sb60_twin": SHIPPED_URDF.with_name("sb60_twin.xacro")}


@dataclass(frozen=True)
class Trace:
    """The boom in `world` at n configurations."""

    tips: Array  # (n, 3)
    orientations: Array  # (n, 4) of the tool
    ends: Array  # (n, capsules, 2, 3)


class Boom:
    """Dimensions, limits, capsules and kinematics. Joint vectors are in SI units.

    Poses are in the frame `names.root`. Among several booms, `prefix` says which is meant. Unless
    `strict`, a part of the carrier that cannot be read is left out with a note. `index` and `label`
    are the boom's place and short name in its rig; an only boom has no label.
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
        self._read_from, prefixes = (urdf, source, strict), list(find_booms(self.tree))
        self.index = prefixes.index(self.names.prefix)
        self.label = label_booms(prefixes)[self.index]
        self.model = build_model(self.tree, self.names, tags.limits, tags.velocities())
        self._data = self.model.createData()
        self.lower: Array = np.array(self.model.lowerPositionLimit)
        self.upper: Array = np.array(self.model.upperPositionLimit)
        self.locked = self.lower == self.upper
        self.home, self._rates = tags.home(), tags.rates(tags.velocities())
        self.carrier_links = standing_links(self.tree, tags.boom_joints)
        self.capsules, root = tags.capsules(), self.names.root
        self.carrier = read_carrier(self.tree, self.carrier_links, root, strict, self.capsules)
        self.idle_joints = idle_joints(self.tree, tags.boom_joints)
        self.notes = tuple(tags.document.notes)  # what the user should know of how it was read
        names = [capsule.name for capsule in self.capsules]
        self.pairs = tags.pairs(names)
        self.pair_names = [f"{names[first]} / {names[second]}" for first, second in self.pairs]
        self.record = Geometry.new()  # with no margins: a Scene has those
        fill_chain(self.record.chain, self.model, self.names.tool, self.capsules)

    @classmethod
    def load(cls, path: Path | str | None = None, prefix: str | None = None) -> "Boom":
        """Read a URDF or xacro file, or a shipped one by its name; `sb60` by default."""
        return cls(*load_description(path), prefix)

    @cached_property
    def booms(self) -> tuple["Boom", ...]:
        """All booms of the description, this one among them, in the order of the file."""
        text, source, strict = self._read_from
        booms = tuple(
            self if index == self.index else Boom(text, source, prefix, strict)
            for index, prefix in enumerate(find_booms(self.tree))
        )
        if len(roots := {boom.names.root for boom in booms}) > 1:
            raise InputError(f"{source}: the booms stand in different frames: {sorted(roots)}")
        for boom in booms:
            boom.booms = booms
        return booms

    def alone(self) -> "Boom":
        """This boom, as if its rig had no others."""
        alone = copy(self)
        alone.booms = (alone,)
        return alone

    @cached_property
    def urdf(self) -> str:
        """The description for other tools, with collision shapes made from the capsules."""
        home = {
            name: float(value)
            for boom in self.booms
            for name, value in zip(boom.names.joints, boom.home, strict=True)
        }
        capsules = list(dict.fromkeys(each for boom in self.booms for each in boom.capsules))
        frames = self.tree.frames(home, self.names.root)
        robot = with_collision_shapes(self._tags.root, capsules, frames)
        return tostring(robot, encoding="unicode")

    def rates(self, profile: str) -> tuple[Array, Array]:
        """The joints' rate and acceleration limits."""
        return self._rates[profile]

    def pose(self, q: Array) -> tuple[Array, Array]:
        """The tip's position and the tool's quaternion."""
        pin.framesForwardKinematics(self.model, self._data, shaped(q, "joint positions", DOF))
        pose = pin.SE3ToXYZQUAT(self._data.oMf[self.model.getFrameId(self.names.tool, pin.BODY)])
        return pose[:3], pose[3:]

    def jacobian(self, q: Array) -> Array:
        """The tip's linear, then the tool's angular velocity, in `world`; (6, 8)."""
        q = shaped(q, "joint positions", DOF)
        tool = self.model.getFrameId(self.names.tool, pin.BODY)
        return pin.computeFrameJacobian(self.model, self._data, q, tool, pin.LOCAL_WORLD_ALIGNED)

    def link_transforms(self, q: Array) -> dict[str, Array]:
        """Each link's homogeneous transform in `world`."""
        return {link: frame.homogeneous for link, frame in self._frames(q).items()}

    def trace(self, qs: Array) -> Trace:
        """Tips, orientations and capsule ends for the rows of `qs`, at compiled speed."""
        qs, chain = as_rows(qs), self.record.chain
        points = np.empty((len(qs), chain.point_count, 3))
        orientations = np.empty((len(qs), 4))
        trace(self.record, qs, Placement.new(), points, orientations)
        ends = chain.capsule_ends[: len(self.capsules)]
        return Trace(points[:, TIP], orientations, points[:, ends])

    def _frames(self, q: Array) -> dict[str, pin.SE3]:
        values = dict(zip(self.names.joints, map(float, q), strict=True))
        return self.tree.frames(values, self.names.root)


def load_description(path: Path | str | None) -> tuple[str, str]:
    """The URDF's text, and its file. `path` may go on with xacro's `name:=value`."""
    file, arguments = split_arguments(path or SHIPPED_URDF)
    if str(file) in SHIPPED and not file.is_file():  # a file of the user's wins
        file = SHIPPED[str(file)]
    return read_description(file, arguments), str(file)


def as_rows(qs: Array) -> Array:
    """Configurations as the one array type that the kernels are compiled for."""
    qs = as_floats(qs, "joint positions")
    if qs.shape[-1:] != (DOF,) and qs.shape != (0,):
        raise InputError(f"joint positions must have the shape (8,) or (n, 8), not {qs.shape}")
    return qs.reshape(-1, DOF)
