"""A planned job: what every planner returns, the nodes share, and the report reads."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from sb60_core.errors import InputError
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_core.shapes import shaped
from sb60_description.boom import Boom
from sb60_description.plan_frame import PlanFrame
from sb60_description.scene import Scene
from sb60_description.solids import Solid
from sb60_description.surface import Surface
from sb60_description.tunnel import Carrier, Hole, Tunnel

FORMAT_VERSION = 1


def _no_points() -> Array:
    return np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Target:
    """A tool pose in `world`. For a hole: its id, its collar, and the planner's choice of roll."""

    name: str
    position: Array
    orientation: Array  # (x, y, z, w)
    schedule: dict[int, float] = field(default_factory=dict)  # SI values by joint index

    def __post_init__(self) -> None:
        shaped(self.position, f"the position of target {self.name}", 3)
        shaped(self.orientation, f"the orientation of target {self.name}", 4)


@dataclass(frozen=True, eq=False)
class Hop:
    """The move to one target, and the hold there."""

    target: Target
    reference: Reference
    waypoints: Array = field(default_factory=_no_points)  # (n, 3) that the path is built on
    detours: Array = field(default_factory=_no_points)  # (m, 3) that were added to clear the boom
    accepted: bool = True  # false if the paper's fallback failed its audit
    profile: str | None = None  # of a tour: the paper's parameter set that it was planned for
    boom: int = 0  # its index in the rig

    def thinned(self, knots: int = 24) -> "Hop":
        """A small copy for drawing. Its reference keeps its ends and its hold, but cuts corners."""
        last = len(self.reference.knots) - 1
        kept = np.unique([*np.linspace(0, max(last - 1, 0), knots - 1).astype(int), last])
        return replace(self, reference=Reference(self.reference.knots[kept]))


@dataclass(frozen=True, eq=False)
class Setup:
    """The hops that start from home with the carrier in one place. A tour has no carrier."""

    hops: tuple[Hop, ...]
    carrier: Carrier | None = None


@dataclass(frozen=True, eq=False)
class Itinerary:
    """A tour has one set-up and no tunnel."""

    name: str
    setups: tuple[Setup, ...]
    tunnel: Tunnel | None = None
    skipped: dict[str, str] = field(default_factory=dict)  # causes by hole id
    planning_s: float = 0.0
    notes: tuple[str, ...] = ()  # what was assumed, for the user to read
    obstacles: tuple[Solid, ...] = ()
    frame: PlanFrame = field(default_factory=PlanFrame)  # of a round's plan
    in_order: bool = False  # a rig is to begin the holes in the order of the hops
    drilled: tuple[str, ...] = ()  # ids of the holes that an earlier run has drilled

    @property
    def kind(self) -> str:
        return "round" if self.tunnel else "tour"

    @property
    def duration(self) -> float:
        """Planned seconds, holds included, of all booms together."""
        return sum(hop.reference.duration for setup in self.setups for hop in setup.hops)

    def scene(self, boom: Boom, settings: Settings, setup_index: int = 0) -> Scene:
        return Scene(boom, settings, self.tunnel, self.setups[setup_index].carrier, self.obstacles)

    def thinned(self, knots: int = 24) -> "Itinerary":
        """The same plan with every hop thinned."""
        setups = (replace(s, hops=tuple(hop.thinned(knots) for hop in s.hops)) for s in self.setups)
        return replace(self, setups=tuple(setups))

    def to_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION} | asdict(self), default=plain)

    @classmethod
    def from_json(cls, text: str, source: str = "plan") -> "Itinerary":
        try:
            data = json.loads(text)
            if data["format_version"] != FORMAT_VERSION:
                raise ValueError(f"format version {data['format_version']} needs a newer release")
            return cls(
                data["name"],
                tuple(map(_read_setup, data["setups"])),
                data["tunnel"] and _read_tunnel(data["tunnel"]),
                data["skipped"],
                data["planning_s"],
                tuple(data["notes"]),
                tuple(Solid(**solid) for solid in data.get("obstacles", ())),
                PlanFrame(
                    **{key: _floats(part) for key, part in dict(data.get("frame", {})).items()}
                ),
                bool(data.get("in_order")),
                tuple(data.get("drilled", ())),
            )
        except (ValueError, TypeError, LookupError) as cause:
            reason = f"{cause} is missing" if isinstance(cause, KeyError) else cause
            raise InputError(f"{source}: not a stored plan: {reason}") from None


def plain(value: Any) -> Any:
    """JSON has no NaN, so a free joint becomes null."""
    return value.stored() if isinstance(value, Surface) else np.ma.masked_invalid(value).tolist()


def _floats(values: Any, columns: int = 0) -> Array:
    array = np.array(values, dtype=float)
    return array.reshape(-1, columns) if columns else array


def _read_setup(data: dict) -> Setup:
    carrier = data["carrier"] and Carrier(**data["carrier"])
    return Setup(tuple(map(read_hop, data["hops"])), carrier)


def read_hop(data: dict) -> Hop:
    target = data["target"]
    schedule = {int(joint): value for joint, value in target["schedule"].items()}
    return Hop(
        Target(
            target["name"], _floats(target["position"]), _floats(target["orientation"]), schedule
        ),
        Reference(_floats(data["reference"]["knots"])),
        _floats(data["waypoints"], 3),
        _floats(data["detours"], 3),
        data["accepted"],
        data.get("profile"),
        int(data.get("boom", 0)),
    )


def _read_tunnel(data: dict) -> Tunnel:
    rock = Surface.from_stored(data["rock"]) if data.get("rock") else None
    return Tunnel(_floats(data["outline"], 2), tuple(map(_read_hole, data["holes"])), rock)


def _read_hole(data: dict) -> Hole:
    planned = _floats(data["planned"]) if data.get("planned") else None
    return Hole(data["id"], _floats(data["collar"]), _floats(data["end"]), data["kind"], planned)
