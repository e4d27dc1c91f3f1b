"""What a user asks of the boom: a tour of poses, or a round of holes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sb60_core.choices import with_defaults
from sb60_core.joints import JOINTS, Array
from sb60_core.parameters import Settings
from sb60_description.itinerary import Target
from sb60_description.plan_frame import PlanFrame
from sb60_description.solids import Solid
from sb60_description.tunnel import Hole


@dataclass(frozen=True)
class Tour:
    """Tool poses to visit in order, in `world`."""

    name: str
    profile: str  # the paper's parameter set that the tour asks for
    targets: tuple[Target, ...]
    notes: tuple[str, ...] = ()  # what the reader assumed; show them to the user
    obstacles: tuple[Solid, ...] = ()


@dataclass(frozen=True)
class DrillPlan:
    """The holes of one face, in the tunnel frame and in the order of the file."""

    name: str
    holes: tuple[Hole, ...]
    notes: tuple[str, ...] = ()  # what the reader assumed; show them to the user
    frame: PlanFrame = field(default_factory=PlanFrame)  # of its file, and so of its scan


@dataclass(frozen=True, eq=False)
class Scan:
    """The rock as it was scanned."""

    path: Path
    points: Array  # (n, 3), finite, in metres
    triangles: NDArray[np.int64] | None = None  # (m, 3) indices of points, wound either way
    notes: tuple[str, ...] = ()  # what the reader assumed; show them to the user


def tour_settings(settings: Settings, profile: str, targets: Iterable[Target]) -> Settings:
    """A tour brings its profile and its scheduled joints, unless the user chose otherwise."""
    scheduled = {JOINTS[joint] for target in targets for joint in target.schedule}
    scheduled.update(with_defaults(settings, {"profile": profile}).tracking.scheduled_joints)
    in_order = [joint for joint in JOINTS if joint in scheduled]
    return with_defaults(settings, {"profile": profile, "tracking.scheduled_joints": in_order})
