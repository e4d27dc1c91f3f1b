"""The boom and its surroundings: what the planner and the barrier keep clear."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sb60_core.choices import chosen_values, with_defaults
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.shapes import shaped
from sb60_description.boom import Boom, as_rows
from sb60_description.margins import (
    GROUPS,
    fill_table,
    find_contacts,
    measure,
    measure_all,
    measure_one,
)
from sb60_description.margins.contacts import Contacts
from sb60_description.margins.pair import PAIRS
from sb60_description.margins.planes import WALLS
from sb60_description.margins.table import NO_LOSS, NONE, Group, Surroundings
from sb60_description.margins.zone import FACE
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.rock import add_holes
from sb60_description.solids import Solid
from sb60_description.tunnel import Carrier, Tunnel


class Scene:
    """Margins in metres, in the order of `names` and of `table`. `groups` has a slice for each."""

    def __init__(
        self,
        boom: Boom,
        settings: Settings,
        tunnel: Tunnel | None = None,
        carrier: Carrier | None = None,
        obstacles: Sequence[Solid] = (),
    ) -> None:
        self.boom, self.tunnel, self.obstacles = boom, tunnel, tuple(obstacles)
        self.safe_distance, self._settings = settings.safety.safe_distance, settings
        self.record = Geometry.new()
        self.record.chain = boom.record.chain
        if tunnel:
            add_holes(self.record.world, tunnel, settings.tunnel)
        self.table = fill_table(self.record, Surroundings(boom, settings, tunnel, self.obstacles))
        self.names = [margin.name for margin in self.table]
        self.groups = {group: rows for group in GROUPS if (rows := self._rows_of(group))}
        self.pairs = self.groups[PAIRS]
        none = slice(self.pairs.stop, self.pairs.stop)
        self.walls, self.face = self.groups.get(WALLS, none), self.groups.get(FACE, none)
        # All but the tip's rules, which are near zero at a hole.
        self.clearances = np.flatnonzero([not margin.group.at_holes for margin in self.table])
        self.park(carrier or Carrier(0.0, 0.0))

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built anew, since the record holds addresses."""
        return Scene, (self.boom, self._settings, self.tunnel, self.carrier, self.obstacles)

    def under(self, settings: Settings) -> "Scene":
        """This scene with the distances of `settings`; itself if it has them already.

        A mere default of `settings` does not undo a distance that was chosen for the scene.
        """
        if _distances(settings) != _distances(self._settings):
            chosen = chosen_values(self._settings).items()
            if own := {name: value for name, value in chosen if name.endswith("_distance")}:
                settings = with_defaults(settings, own)
        if _distances(settings) == _distances(self._settings):
            return self
        return Scene(self.boom, settings, self.tunnel, self.carrier, self.obstacles)

    def among(self, obstacles: Sequence[Solid]) -> "Scene":
        """This scene with `obstacles` too; itself if it has them already."""
        if not (new := tuple(solid for solid in obstacles if solid not in self.obstacles)):
            return self
        return Scene(self.boom, self._settings, self.tunnel, self.carrier, self.obstacles + new)

    def for_boom(self, boom: Boom) -> "Scene":
        """The same surroundings, for another boom of the rig."""
        return Scene(boom, *self.__reduce__()[1][1:])

    def park(self, carrier: Carrier) -> None:
        """Move the carrier within the tunnel."""
        self.carrier = carrier
        self.record.world.carrier[:] = carrier.packed

    def margins(self, q: Array, enough: float = 0.0) -> Array:
        """The margins at one configuration, or a row of them for each row of `q`.

        With `enough`, those above so many metres may be lower bounds, which in a scan are quicker.
        """
        rows, at = as_rows(q), Placement.new()
        margins, at.enough = np.empty((len(rows), len(self.names))), enough
        measure_all(self.record, rows, at, margins)
        return margins if np.ndim(q) > 1 else margins[0]

    def placement(self, q: Array) -> Placement:
        """The boom at `q`, with every margin measured."""
        at = Placement.new()
        measure(self.record, shaped(as_rows(q), "one configuration", 1, DOF)[0], at)
        return at

    def name_at(self, row: int, q: Array) -> str:
        """A margin's name, with the part of the carrier or the obstacle that is nearest at `q`."""
        return self._named(row, self.placement(q))

    def tip_fault(self, position: Array) -> str:
        """What leaves no room for the tip at `position`, however the boom stands; or nothing."""
        at = Placement.new()
        at.points[:] = position  # every capsule shrinks to a ball there
        for row, margin in enumerate(self.table):
            if margin.capsule == NONE or margin.other != NONE:
                continue
            holds_tip = TIP in self.record.chain.capsule_ends[margin.capsule]
            if holds_tip and (gap := measure_one(self.record, at, row) + margin.zero) < margin.zero:
                capsule, _, body = self._named(row, at).partition(" / ")
                if gap <= 1e-9:
                    return f"it lies inside the {body}"
                needs = f"{capsule} needs {1e3 * margin.zero:.0f} mm"
                return f"it lies {1e3 * gap:.0f} mm from the {body}, and {needs}"
        return ""

    def gradients(self, q: Array, rows: Sequence[int] | None = None) -> Array:
        """Each margin of `rows`, by default the pairs, by each joint; (rows, 8)."""
        return np.reshape([contact[0] for contact in self._closest(q, rows)], (-1, DOF))

    def closest_points(self, q: Array, rows: Sequence[int] | None = None) -> Array:
        """The nearest points on both surfaces, likewise, in `world`; (rows, 2, 3)."""
        return np.reshape([contact[1] for contact in self._closest(q, rows)], (-1, 2, 3))

    def _closest(self, q: Array, rows: Sequence[int] | None) -> list[tuple[Array, Array]]:
        at, contacts, found = self.placement(q), Contacts.new(), []
        contacts.near = math.inf
        values, places, normals = contacts.values, contacts.places, contacts.normals
        for index in range(self.pairs.stop) if rows is None else rows:
            margin = self.table[index]
            find_contacts(self.record, at, index % len(self.table), NO_LOSS, contacts)
            best = (np.argmax if contacts["either"] else np.argmin)(values[: contacts["count"]])
            radius = 0.0 if margin.capsule == NONE else self.boom.capsules[margin.capsule].radius
            depths = radius, radius + margin.distance + values[best]
            surfaces = places[best] - np.outer(depths, normals[best])
            found.append((contacts["gradients"][best].copy(), surfaces))
        return found

    def _named(self, row: int, at: Placement) -> str:
        parts = self.table[row].parts
        return self.names[row] + (f" ({parts[int(at.witnesses[row, 0])]})" if parts else "")

    def _rows_of(self, group: Group) -> slice | None:
        rows = [index for index, margin in enumerate(self.table) if margin.group is group]
        return slice(rows[0], rows[-1] + 1) if rows else None


def _distances(settings: Settings) -> tuple:
    kept = (value for name, value in vars(settings.safety).items() if name.endswith("_distance"))
    return *kept, settings.tunnel
