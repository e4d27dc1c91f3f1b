"""Find the booms in a tree, and the frames and joints of the one that is meant."""

import re
from collections import defaultdict

from sb60_core.errors import InputError, unknown
from sb60_core.joints import DOF, JOINTS, PRISMATIC, Names
from sb60_description.reader.tree import SINGLE_AXIS, TURNING, Joint, Tree

_ROLE = re.compile(f"(.*)({'|'.join(JOINTS)})(_joint)?")
_GROUND_FRAMES = ("world", "base_footprint")


def find_booms(tree: Tree) -> dict[str, tuple[str, ...]]:
    """The names of each boom's joints, by its prefix, in the order of the file."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for tag in tree.document.root.findall("joint"):
        if found := _ROLE.fullmatch(tree.document.text(tag, "name")):
            groups[found[1]].setdefault(found[2], found[0])
    whole = {prefix: group for prefix, group in groups.items() if len(group) == DOF}
    if not whole:
        prefix = max(groups, key=lambda prefix: len(groups[prefix]), default="")
        missing = ", ".join(prefix + role for role in JOINTS if role not in groups[prefix])
        raise InputError(f"{tree.document.source}: no joint is named {missing}")
    return {prefix: tuple(group[role] for role in JOINTS) for prefix, group in whole.items()}


def label_booms(prefixes: list[str]) -> list[str]:
    """Short names that are fit for topics and parameters: `left_` is `left`."""
    if len(prefixes) == 1:
        return [""]
    labels = [re.sub("[^a-z0-9]+", "_", prefix.lower()).strip("_") for prefix in prefixes]
    if len(set(labels)) == len(labels) and all(label[:1].isalpha() for label in labels):
        return labels
    return [f"boom_{number}" for number in range(1, len(labels) + 1)]


def name_boom(tree: Tree, prefix: str | None) -> Names:
    """Without a prefix, the only boom. Its chain is checked."""
    booms, source = find_booms(tree), tree.document.source
    if prefix is None and len(booms) > 1:
        listed = ", ".join(f"'{prefix}'" for prefix in booms)
        raise InputError(
            f"{source}: it has {len(booms)} booms, with the prefixes {listed}, and one is needed"
        )
    prefix = next(iter(booms)) if prefix is None else prefix
    if prefix not in booms:
        raise InputError(f"{source}: {unknown('prefix', prefix, booms)}")
    joints = [tree.joints[name] for name in booms[prefix]]
    root, tool = _ground_frame(tree, joints[0]), _tool(tree, joints[-1], prefix)
    _check_chain(tree, joints, root, tool)
    fixed = tuple(index for index, joint in enumerate(joints) if joint.kind == "fixed")
    return Names(booms[prefix], prefix, root, tool, fixed)


def idle_joints(tree: Tree, boom_joints: list[str]) -> dict[str, float]:
    """Where the joints stand that are no boom's and mimic none, such as the wheels."""
    idle = [
        joint
        for name, joint in tree.joints.items()
        if joint.kind != "fixed" and name not in boom_joints and tree.drives[name].leader == name
    ]
    if moving := ", ".join(joint.name for joint in idle if joint.moves):
        tree.document.notes.append(f"Joints that are not the boom's are taken to stand: {moving}.")
    return {joint.name: tree.value(joint.name, {}) for joint in idle if joint.kind in SINGLE_AXIS}


def joints_between(tree: Tree, first: str, second: str) -> list[Joint]:
    up, down = tree.path(first), tree.path(second)
    return [j for j in up[::-1] if j not in down] + [j for j in down if j not in up]


def _ground_frame(tree: Tree, swing: Joint) -> str:
    """The link in which poses are given: one that ROS users put on the floor, or else the root."""
    for link in _GROUND_FRAMES:
        if link in tree.links and not any(
            joint.moves or joint is swing for joint in joints_between(tree, link, swing.parent)
        ):
            return link
    return tree.root


def _tool(tree: Tree, last: Joint, prefix: str) -> str:
    ends = [link for link in tree.links if last in tree.path(link)]
    for name in (prefix + "tool", "tool"):
        if name in ends:
            return name
    tools = [link for link in ends if re.search(r"(^|[\W_])tool(0|_link)?$", link)]
    if len(tools) != 1:
        raise InputError(
            f"{tree.document.source}: the tip must be one link named '{prefix}tool' beyond "
            f"{last.name}; the links there are {', '.join(ends)}"
        )
    return tools[0]


def _check_chain(tree: Tree, joints: list[Joint], root: str, tool: str) -> None:
    error, chain = tree.document.error, joints_between(tree, root, tool)
    order = f"the chain from {root} to {tool} must be {', '.join(j.name for j in joints)}"
    if [joint for joint in chain if joint in joints] != joints:
        raise InputError(f"{tree.document.source}: {order}")
    for joint in chain:
        if joint not in joints and joint.moves:
            raise error(joint.tag, f"make this {joint.kind} joint fixed; {order}")
        if (leader := tree.drives[joint.name].leader) != joint.name:
            raise error(joint.tag, f"it mimics {leader}, but the boom's joints move one by one")
    for joint, slides in zip(joints, PRISMATIC, strict=True):
        kinds = ("prismatic",) if slides else TURNING
        if joint.kind not in (*kinds, "fixed"):
            raise error(joint.tag, f"its type must be {', '.join(kinds)} or fixed")
