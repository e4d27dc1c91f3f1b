"""The places at which one margin is small, each with its gradient: the makings of barrier rows."""

from sb60_core.algebra import Vector, row, set_row, slot_for
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Record, array
from sb60_description.kinematics import add_gradient
from sb60_description.records import Geometry, Placement

MAX_CONTACTS = 64
_ROOM = MAX_CONTACTS + 1  # the last takes a contact that is dropped


class Contacts(Record):
    near: float  # m of margin, beyond which a place is left out
    with_ends: bool  # also give a capsule's ends, to which its closest place may jump
    either: bool  # the margin is the greatest of these contacts, not the least
    count: int
    values: Array = array(_ROOM)  # m
    places: Array = array(_ROOM, 3)  # on the boom's axes, in `world`
    normals: Array = array(_ROOM, 3)  # the unit direction in which a place gains margin
    gradients: Array = array(_ROOM, DOF)  # m/rad or m/m


@kernel
def new_contact(out: Contacts, value: float, place: Vector, normal: Vector) -> int:
    """Returns its slot, with a gradient of zero. When all are taken, the farthest is dropped."""
    index = slot_for(out.values, out.count, MAX_CONTACTS, value)
    out.count = min(out.count + 1, MAX_CONTACTS)
    out.values[index] = value
    set_row(out.places, index, place)
    set_row(out.normals, index, normal)
    for joint in range(DOF):
        out.gradients[index, joint] = 0.0
    return index


@kernel
def point_contact(
    geometry: Geometry, at: Placement, point: int, normal: Vector, value: float, out: Contacts
) -> None:
    """Add one of the chain's points, whose margin grows along `normal`: ∇h = Jᵀ normal."""
    slot = new_contact(out, value, row(at.points, point), normal)
    add_gradient(geometry, at, point, normal, out.gradients[slot])
