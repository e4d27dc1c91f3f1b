"""What a user asks of the boom: a tour of poses, or a round of holes."""

from dataclasses import dataclass

from sb60_description.itinerary import Target
from sb60_description.tunnel import Hole


@dataclass(frozen=True)
class Tour:
    """Tool poses to visit in order, in `world`."""

    name: str
    profile: str  # the paper's parameter set that the tour asks for
    targets: tuple[Target, ...]
    notes: tuple[str, ...] = ()  # what the reader assumed; show them to the user


@dataclass(frozen=True)
class DrillPlan:
    """The holes of one face, in the tunnel frame and in the order of the file."""

    name: str
    holes: tuple[Hole, ...]
    notes: tuple[str, ...] = ()  # what the reader assumed; show them to the user
