"""What a kind of margin provides: rows for the table, and four kernels on such a row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from sb60_core.joints import ZOOM, Array
from sb60_core.parameters import Settings
from sb60_core.records import Records
from sb60_description.boom import Boom
from sb60_description.margins.contacts import Contacts
from sb60_description.records import Geometry, Placement
from sb60_description.solids import Solid
from sb60_description.tunnel import Tunnel

# Metres that a margin can lose. A rule that can be met in two ways has a loss for each; any other
# gives the same twice.
Loss = tuple[float, float]
NO_LOSS = 0.0, 0.0
NONE = -1  # in place of a capsule


@dataclass(frozen=True)
class Surroundings:
    """All that a scene is made of."""

    boom: Boom
    settings: Settings
    tunnel: Tunnel | None = None
    obstacles: tuple[Solid, ...] = ()

    @property
    def has_flat_face(self) -> bool:
        """It is a tunnel that was not scanned."""
        return bool(self.tunnel and not self.tunnel.rock)


@dataclass(frozen=True)
class Group:
    """Margins that are judged and shown together."""

    key: str  # summary.json gives the least as `<key>_margin_mm`
    label: str  # of that figure
    title: str  # of the chart
    about: str  # the rule, with {distance} in mm
    in_paper: bool = False  # the paper's barrier guards it too
    at_holes: bool = False  # a rule for the tip, which by design is near zero at every hole


@dataclass(frozen=True, eq=False)
class Margin:
    """One row of the table. The margin is a distance less `zero`, and must not be negative."""

    name: str
    group: Group
    capsule: int = NONE
    other: int = NONE  # a second capsule
    distance: float = 0.0  # m to keep between surfaces
    zero: float = 0.0  # m: that, and the capsules' radii
    data: Records[Any] | None = None  # of the kind's own class
    standoff: float | None = None  # m at which the boom rests; safety.standoff if None
    floor: float | None = None  # m that the recheck holds; a quarter of the standoff if None
    clearance: float | None = None  # m that paths keep; search.clearance if None
    anchored: bool = False  # a path cannot count on more of it than its ends have
    parts: tuple[str, ...] = ()  # names of what it keeps clear of; the first witness is the nearest


class Kind(Protocol):
    """A module. The last three kernels are called on placements that `value` has seen."""

    GROUPS: Sequence[Group]

    def margins(self, around: Surroundings) -> list[Margin]:
        """Its rows in a scene, those of a group together."""

    def value(self, geometry: Geometry, at: Placement, margin: int) -> float:
        """The margin in metres; from `at.enough` on, a lower bound will do."""

    def contacts(
        self, geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts
    ) -> None:
        """Add each place within `out.near`: its margin less the loss, and its gradient."""

    def loss(
        self, geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array
    ) -> Loss:
        """The most that the margin shrinks by if each joint is off by up to `spread`."""

    def sweep(
        self,
        geometry: Geometry,
        a: Placement,
        b: Placement,
        margin: int,
        less_a: Loss,
        less_b: Loss,
    ) -> float:
        """A lower bound on the margin less an evenly changing loss, over a straight joint move."""


def capsule_margins(
    boom: Boom, capsules: Sequence[int], obstacle: str, distance: float, **shared: Any
) -> list[Margin]:
    """A row for each of `capsules` against something that is no part of the boom."""
    return [
        Margin(
            f"{boom.capsules[capsule].name} / {obstacle}",
            capsule=capsule,
            distance=distance,
            zero=boom.capsules[capsule].radius + distance,
            **shared,
        )
        for capsule in capsules
    ]


def feed_capsules(boom: Boom) -> list[int]:
    """Those that lie wholly beyond the zoom. Only they are kept from the carrier and the floor."""
    return [i for i, joints in enumerate(_joints_at_ends(boom)) if min(joints) > ZOOM]


def moving_capsules(boom: Boom) -> list[int]:
    return [i for i, joints in enumerate(_joints_at_ends(boom)) if max(joints) > 0]


def _joints_at_ends(boom: Boom) -> list[list[int]]:
    chain = boom.record.chain
    return chain.point_joints[chain.capsule_ends[: chain.capsule_count]].tolist()
