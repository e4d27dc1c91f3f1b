"""A carrier's booms, and where the others stand in each one's scene."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.errors import InputError, unknown
from sb60_core.joints import DOF, Array, Names
from sb60_core.pointers import address_of
from sb60_core.records import Records
from sb60_core.shapes import shaped
from sb60_description.boom import Boom, load_description
from sb60_description.margins.booms import BOOMS, Limb, axis_distance, between, limbs_at
from sb60_description.margins.table import moving_capsules
from sb60_description.reader.booms import find_booms
from sb60_description.reader.document import Document
from sb60_description.reader.tree import Tree
from sb60_description.scene import Scene


class Rig:
    """The booms of one description, in the order of the file. One boom is a rig of one.

    Each boom knows the others, so `Rig(boom)` is the rig that it belongs to.
    """

    def __init__(self, boom: Boom) -> None:
        self.booms = boom.booms
        self.labels = [each.label for each in self.booms]
        self.home = np.array([each.home for each in self.booms])
        own = [each.names for each in self.booms]
        joints = tuple(name for names in own for name in names.joints)
        fixed = tuple(DOF * i + joint for i, names in enumerate(own) for joint in names.fixed)
        self.names: Names = replace(own[0], joints=joints, fixed=fixed)  # of all joints, in order

    @classmethod
    def load(cls, path: Path | str | None = None) -> "Rig":
        """Read a URDF or xacro file, or a shipped one: `sb60`, the default, or `sb60_twin`."""
        return cls.read(*load_description(path))

    @classmethod
    def read(cls, urdf: str, source: str = "robot_description", strict: bool = True) -> "Rig":
        first = next(iter(find_booms(Tree(Document(urdf, source)))))
        return cls(Boom(urdf, source, first, strict))

    def __len__(self) -> int:
        return len(self.booms)

    def __iter__(self) -> Iterator[Boom]:
        return iter(self.booms)

    def __getitem__(self, index: int) -> Boom:
        return self.booms[index]

    def named(self, label: str | None) -> Boom:
        """Without a label, the first boom."""
        if not label:
            return self.booms[0]
        if label not in self.labels:
            only = len(self) == 1 and f"there is no boom '{label}': the description has only one"
            raise InputError(only or unknown("boom", label, self.labels))
        return self.booms[self.labels.index(label)]


class Neighbours:
    """Moves the other booms of a scene, which has them at home at first. Booms go by index."""

    def __init__(self, scene: Scene) -> None:
        self._scene, boom = scene, scene.boom
        self.booms = {other.index: other for other in boom.booms if other is not boom}
        first = scene.groups[BOOMS].start if self.booms else 0
        count = len(moving_capsules(boom))
        # The scene's margins against each of them.
        self.rows = {
            index: slice(first + place * count, first + (place + 1) * count)
            for place, index in enumerate(self.booms)
        }

    def place(self, index: int, qs: Array, swell: float = 0.0) -> None:
        """Let a boom stand at one configuration, or at all rows of `qs`, `swell` metres fatter."""
        limbs = limbs_at(self.booms[index], qs)
        np.asarray(limbs)["radius"] += swell
        self.show(index, limbs)

    def show(self, index: int, limbs: Records[Limb]) -> None:
        """From now on the scene reads these records, whatever is written to them."""
        if not len(limbs):
            raise InputError("a boom must stand somewhere; `Boom.alone` leaves the others out")
        table, rows = self._scene.record.table, self.rows[index]
        for margin in range(rows.start, rows.stop):
            table[margin].address, table[margin].count = address_of(limbs), len(limbs)
            self._scene.table[margin] = replace(self._scene.table[margin], data=limbs)

    def margins(self, qs: Array) -> Array:
        """The scene's margins (n, margins), with every boom at its part of `qs` (n, booms, 8)."""
        scene, boom = self._scene, self._scene.boom
        qs = shaped(qs, "the rig's joint positions", None, len(boom.booms), DOF)
        own = qs[:, boom.booms.index(boom)]
        margins = scene.margins(own)
        for index, other in self.booms.items():
            rows, capsules = self.rows[index], moving_capsules(other)
            least = np.empty((len(qs), rows.stop - rows.start))
            radii = other.record.chain.radius[capsules]
            _least_gaps(_ends(boom, own), _ends(other, qs[:, index]), radii, least)
            margins[:, rows] = least - [margin.zero for margin in scene.table[rows]]
        return margins


def scenes_of(scene: Scene) -> list[Scene]:
    """A scene like this one for each boom of its rig. Its own boom keeps this one."""
    return [scene if boom is scene.boom else scene.for_boom(boom) for boom in scene.boom.booms]


def _ends(boom: Boom, qs: Array) -> Array:
    return np.ascontiguousarray(boom.trace(qs).ends[:, moving_capsules(boom)])


@kernel
def _least_gaps(own: Array, other: Array, radii: Array, out: Array) -> None:
    """From each axis of `own` (n, capsules, 2, 3) to the nearest surface of `other`."""
    for sample in range(len(out)):
        for capsule in range(out.shape[1]):
            axis, least = between(own[sample, capsule]), np.inf
            for limb in range(len(radii)):
                least = min(least, axis_distance(axis, between(other[sample, limb])) - radii[limb])
            out[sample, capsule] = max(least, 0.0)
