"""The tip never passes the face: h = the x of the collar that it is at, less its own."""

from collections.abc import Sequence

from sb60_core.compiled import kernel
from sb60_core.joints import Array
from sb60_description.margins.contacts import Contacts, point_contact
from sb60_description.margins.table import Group, Loss, Margin, Surroundings
from sb60_description.margins.zone import FACE
from sb60_description.records import TIP, Geometry, Placement
from sb60_description.rock import BACK, direction_in_world, face_margin, hole_at, tip_in_tunnel
from sb60_description.shifts import shift_along
from sb60_description.sweep import dip, point_bend

FACE_STANDOFF, FACE_FLOOR = 1e-4, 2e-5  # m; the tip has to get within a millimetre of the face
GROUPS: Sequence[Group] = (FACE,)


def margins(around: Surroundings) -> list[Margin]:
    face = Margin("tip / face", FACE, standoff=FACE_STANDOFF, floor=FACE_FLOOR, clearance=0.0)
    return [face] if around.has_flat_face else []


@kernel
def value(geometry: Geometry, at: Placement, margin: int) -> float:
    """h in metres."""
    tip = tip_in_tunnel(geometry, at)
    return face_margin(geometry, hole_at(geometry, tip), tip)


@kernel
def contacts(geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts) -> None:
    """∇h = −Jᵀ drive."""
    back = direction_in_world(geometry, BACK)
    point_contact(geometry, at, TIP, back, at.margins[margin] - less[0], out)


@kernel
def loss(geometry: Geometry, at: Placement, margin: int, radii: Array, spread: Array) -> Loss:
    """How far, in metres, the tip can move along the drive."""
    ahead = shift_along(geometry, at, TIP, direction_in_world(geometry, BACK), spread)
    return ahead, ahead


@kernel
def sweep(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """h ≥ lerp(h₀, h₁) − bend · x(1 − x) / 2."""
    bend = point_bend(geometry, a, b, TIP)
    return dip(a.margins[margin] - less_a[0], b.margins[margin] - less_b[0], bend / 2)
