"""How a node learns of the job: from a stored plan, or from the planner's message."""

from pathlib import Path

from sb60_core.errors import InputError
from sb60_core.parameters import Settings
from sb60_core.ros.messages import Message, read_plan
from sb60_core.ros.options import NodeOptions
from sb60_core.ros.topics import PLAN
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.scene import Scene


def load_stored(options: NodeOptions, settings: Settings) -> tuple[Scene, Itinerary | None]:
    """The scene is the first boom's. Without a stored plan, it has no tunnel."""
    boom = Rig.load(options.urdf)[0]
    if not options.itinerary:
        return Scene(boom, settings), None
    try:
        text = Path(options.itinerary).read_text(encoding="utf-8", errors="replace")
    except OSError as cause:
        raise InputError(f"{options.itinerary}: cannot be read: {cause.strerror}") from None
    itinerary = Itinerary.from_json(text, options.itinerary)
    if options.setup > len(itinerary.setups):
        raise InputError(
            f"parameters: setup must be from 1 to {len(itinerary.setups)} for "
            f"{options.itinerary}, not {options.setup}"
        )
    return itinerary.scene(boom, settings, options.setup - 1), itinerary


def read_announced(message: Message) -> tuple[Itinerary, int]:
    """The thinned plan on sb60/plan, and the index of its set-up."""
    text, index, _ = read_plan(message)
    itinerary = Itinerary.from_json(text or "", PLAN.name)
    if not 0 <= index < len(itinerary.setups):
        raise InputError(f"{PLAN.name} has no set-up with the index {index}")
    return itinerary, index
