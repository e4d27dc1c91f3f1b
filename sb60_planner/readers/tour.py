"""Read a tour: tool poses, and obstacles, in YAML."""

import math

from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, JOINTS, ROLL
from sb60_core.moved import moved
from sb60_core.parameters import PROFILES, Settings
from sb60_core.text_file import quoted
from sb60_core.yaml_file import YamlFile
from sb60_description.itinerary import Target
from sb60_planner.jobs import Tour
from sb60_planner.readers.names import check_names
from sb60_planner.readers.obstacles import read_obstacles
from sb60_planner.readers.values import Value, read_metres, read_orientation

FORMAT_VERSION = 1
MAX_TARGETS = 10_000
TOUR_KEYS = ("format_version", "name", "description", "profile", "targets", "obstacles")
TARGET_KEYS = ("name", "description", "position", "ypr_deg", "quaternion", "schedule_deg")
SCHEDULED = {JOINTS[joint]: joint for joint in (ROLL, BOLTING_TILT)}
_LIMITS = "MAX_DISTANCE", "MAX_ANGLE", "QUATERNION_TOLERANCE"
__getattr__ = moved(__name__, **dict.fromkeys(_LIMITS, "sb60_planner.readers.values"))


def parse_tour(file: YamlFile) -> Tour:
    if file.data is None:
        raise InputError(f"{file.path}: the file is empty")
    root = Value(file, (), file.data, "the tour")
    fields = root.fields(TOUR_KEYS, required=["targets"])
    if "format_version" in fields and fields["format_version"].number() != FORMAT_VERSION:
        fields["format_version"].refuse(f"must be {FORMAT_VERSION} for this release")
    entries = fields["targets"].items()
    if not 1 <= len(entries) <= MAX_TARGETS:
        fields["targets"].refuse(f"has {len(entries):,}; the limit is 1 to {MAX_TARGETS:,}")
    targets = [_target(entry, number) for number, entry in enumerate(entries, 1)]
    names = [(entry.line, target.name) for entry, target in zip(entries, targets, strict=True)]
    check_names(file.path, "target name", names)
    name = fields["name"].text() if "name" in fields else file.path.stem
    profile = fields["profile"].choice(PROFILES) if "profile" in fields else Settings.profile
    obstacles = read_obstacles(fields["obstacles"]) if "obstacles" in fields else ()
    return Tour(name, profile, tuple(targets), file.notes, obstacles)


def _target(entry: Value, number: int) -> Target:
    entry.label = f"target {number}"
    fields = entry.fields(TARGET_KEYS, required=["position"])
    name = fields["name"].text() if "name" in fields else f"T{number}"
    for key, field in fields.items():
        field.label = f"{key} of target {quoted(name)}"
    position, orientation = read_metres(fields["position"]), read_orientation(entry, fields)
    schedule = fields["schedule_deg"].fields(list(SCHEDULED)) if "schedule_deg" in fields else {}
    angles = {SCHEDULED[joint]: math.radians(value.number()) for joint, value in schedule.items()}
    return Target(name, position, orientation, angles)
