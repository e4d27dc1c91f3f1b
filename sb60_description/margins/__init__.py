"""The table of margins, and the one place that knows their kinds. Margins are in metres.

A new kind is a module that does what `table.Kind` asks, and an entry at the end of KINDS. Bags
store margins by position, so the order stays. `scan` stands between the kinds whose groups it
shares, since the rows of a group are together.
"""

from sb60_core.compiled import kernel
from sb60_core.errors import InputError
from sb60_core.indirect import Indirect
from sb60_core.joints import Array
from sb60_core.moved import moved
from sb60_core.pointers import address_of
from sb60_description.kinematics import place
from sb60_description.margins import booms, face, pair, planes, scan, solids, zone
from sb60_description.margins.contacts import Contacts
from sb60_description.margins.table import NO_LOSS, Kind, Loss, Margin, Surroundings
from sb60_description.records import MAX_MARGINS, Geometry, Placement
from sb60_description.rock import HOLE_RANGE as HOLE_RANGE

KINDS: tuple[Kind, ...] = pair, planes, scan, zone, face, solids, booms

GROUPS = tuple(dict.fromkeys(group for kind in KINDS for group in kind.GROUPS))
_VALUE, _CONTACTS, _SWEEP = Indirect(pair.value), Indirect(pair.contacts), Indirect(pair.sweep)
_LOSS = Indirect(pair.loss, radii=2, spread=1)
_value, _contacts, _loss, _sweep = _VALUE.call, _CONTACTS.call, _LOSS.call, _SWEEP.call

__getattr__ = moved(
    __name__, measure_pairs="sb60_description.released", measure_walls="sb60_description.released"
)


def fill_table(geometry: Geometry, around: Surroundings) -> list[Margin]:
    """The rows point into the margins that are returned, so keep those as long as `geometry`."""
    listed = [(number, one) for number, kind in enumerate(KINDS) for one in kind.margins(around)]
    if len(listed) > MAX_MARGINS:
        raise InputError(f"the scene has {len(listed)} margins; the limit is {MAX_MARGINS}")
    geometry.margin_count = len(listed)
    for row, (number, margin) in zip(geometry.table, listed, strict=False):
        kind = KINDS[number]
        row.value, row.contacts = _VALUE.address(kind.value), _CONTACTS.address(kind.contacts)
        row.loss, row.sweep = _LOSS.address(kind.loss), _SWEEP.address(kind.sweep)
        row.kind, row.zero = number, margin.zero
        row.capsule, row.other = margin.capsule, margin.other
        if margin.data is not None:
            row.address, row.count = address_of(margin.data), len(margin.data)
    return [margin for _, margin in listed]


@kernel
def measure(geometry: Geometry, q: Array, at: Placement) -> None:
    """Fill the whole placement `at` for the configuration `q`."""
    place(geometry, q, at)
    for margin in range(geometry.margin_count):
        measure_one(geometry, at, margin)


@kernel
def measure_one(geometry: Geometry, at: Placement, margin: int) -> float:
    """Fill in one margin of a boom that is placed, and return it."""
    at.margins[margin] = _value(geometry.table[margin].value, geometry, at, margin)
    return at.margins[margin]


@kernel
def measure_all(geometry: Geometry, qs: Array, at: Placement, out: Array) -> None:
    """Fill `out` (n, margins) for each row of `qs`."""
    for sample in range(len(qs)):
        measure(geometry, qs[sample], at)
        for margin in range(geometry.margin_count):
            out[sample, margin] = at.margins[margin]


@kernel
def find_contacts(
    geometry: Geometry, at: Placement, margin: int, less: Loss, out: Contacts
) -> None:
    """Fill `out` with the places where a measured margin is within `out.near`."""
    out.count, out.either = 0, False
    _contacts(geometry.table[margin].contacts, geometry, at, margin, less, out)


@kernel
def losses(geometry: Geometry, at: Placement, radii: Array, margin: int, spread: Array) -> Loss:
    """What a margin can lose if each joint is off by up to `spread`; `radii` by `find_radii`."""
    return _loss(geometry.table[margin].loss, geometry, at, margin, radii, spread)


@kernel
def allowance(geometry: Geometry, at: Placement, radii: Array, margin: int, spread: Array) -> float:
    """h(q + e) ≥ h(q) − allowance, for every |e| ≤ `spread`."""
    one_way, other_way = losses(geometry, at, radii, margin, spread)
    return max(one_way, other_way)


@kernel
def bound_margin(geometry: Geometry, a: Placement, b: Placement, margin: int) -> float:
    """h(q) ≥ this, for every q on the straight joint move between two measured placements."""
    return bound_less(geometry, a, b, margin, NO_LOSS, NO_LOSS)


@kernel
def bound_less(
    geometry: Geometry, a: Placement, b: Placement, margin: int, less_a: Loss, less_b: Loss
) -> float:
    """The same for the margin less a loss that runs evenly from `less_a` to `less_b`."""
    return _sweep(geometry.table[margin].sweep, geometry, a, b, margin, less_a, less_b)
