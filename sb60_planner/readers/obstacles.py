"""Read the boxes and capsules that a tour lists as obstacles."""

from sb60_core.text_file import quoted
from sb60_description.solids import Solid
from sb60_planner.readers.names import check_names
from sb60_planner.readers.values import MAX_DISTANCE, Value, read_metres, read_orientation

MAX_OBSTACLES = 1000
OBSTACLE_KEYS = ("name", "description", "box", "capsule")
BOX_KEYS = ("position", "size", "ypr_deg", "quaternion")
CAPSULE_KEYS = ("from", "to", "radius")


def read_obstacles(listed: Value) -> tuple[Solid, ...]:
    entries = listed.items()
    if len(entries) > MAX_OBSTACLES:
        listed.refuse(f"has {len(entries):,}; the limit is {MAX_OBSTACLES:,}")
    solids = [_obstacle(entry, number) for number, entry in enumerate(entries, 1)]
    names = [(entry.line, solid.name) for entry, solid in zip(entries, solids, strict=True)]
    check_names(listed.file.path, "obstacle name", names)
    return tuple(solids)


def _obstacle(entry: Value, number: int) -> Solid:
    entry.label = f"obstacle {number}"
    fields = entry.fields(OBSTACLE_KEYS)
    name = fields["name"].text() if "name" in fields else f"O{number}"
    if ("box" in fields) == ("capsule" in fields):
        entry.refuse("needs exactly one of box and capsule")
    key = "box" if "box" in fields else "capsule"
    fields[key].label = f"the {key} {quoted(name)}"
    return (_box if key == "box" else _capsule)(name, fields[key])


def _box(name: str, entry: Value) -> Solid:
    fields = entry.fields(BOX_KEYS, required=BOX_KEYS[:2])
    centre, size = read_metres(fields["position"]), read_metres(fields["size"])
    if size.min() <= 0:
        fields["size"].refuse("must be above zero in each direction")
    if fields.keys().isdisjoint(BOX_KEYS[2:]):
        return Solid.box(name, centre, size)
    return Solid.box(name, centre, size, read_orientation(entry, fields))


def _capsule(name: str, entry: Value) -> Solid:
    fields = entry.fields(CAPSULE_KEYS, required=CAPSULE_KEYS)
    if not 0 < (radius := fields["radius"].number()) < MAX_DISTANCE / 10:
        fields["radius"].refuse(f"must be metres, above 0 and below {MAX_DISTANCE / 10:g}")
    return Solid.capsule(name, read_metres(fields["from"]), read_metres(fields["to"]), radius)
