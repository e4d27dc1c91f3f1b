"""What an executive tells the booms and says of the holes, as it is sent and recorded."""

import json
from dataclasses import asdict, dataclass, replace

from sb60_core.errors import InputError
from sb60_description.itinerary import Hop, plain, read_hop

# With a hop: to a target or a hole, whose hold is the work; or to a place out of the way.
VISIT, PARK = "visit", "park"
# Without one: the boom stands; a hole is done, went wrong, or is given up.
WAIT, DRILLED, FAILED, LEFT = "wait", "drilled", "failed", "left"


@dataclass(frozen=True, eq=False)
class Step:
    """A boom follows `hop` at once, in place of any that it is on."""

    boom: int  # its index in the rig
    kind: str
    hop: Hop | None = None
    hole: str = ""  # the id that a step without a hop is about
    other: int | None = None  # the boom that this one waits or parks for
    cause: str = ""

    def to_json(self, time: float) -> str:
        """With a thinned hop, since the whole reference has topics of its own."""
        small = replace(self, hop=self.hop and self.hop.thinned())
        return json.dumps({"time": time} | asdict(small), default=plain)


def read_step(text: str, boom_count: int) -> tuple[float, Step]:
    try:
        data = json.loads(text)
        hop = data["hop"] and read_hop(data["hop"])
        words = data["hole"], data["other"], data["cause"]
        if data["boom"] not in range(boom_count):
            raise ValueError(f"the rig has no boom with the index {data['boom']}")
        return float(data["time"]), Step(int(data["boom"]), data["kind"], hop, *words)
    except (ValueError, TypeError, LookupError) as cause:
        raise InputError(f"not a step of a job ({cause!r})") from None
