"""Digest a bag: ours, or anyone's that has /joint_states. True states win over those."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sb60_analysis.bags.boom_bag import BoomBag
from sb60_analysis.bags.state_feed import Feed
from sb60_analysis.metrics.digest import Digest
from sb60_core.errors import InputError
from sb60_core.parameters import Settings
from sb60_core.ros import messages, topics
from sb60_core.ros.rig_topics import STEPS
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.scene import Scene

BLOCK = 4096  # states
_STATES = (topics.TRUE_STATES, topics.JOINT_STATES)


def digest_bag(path: Path, boom: Boom | None = None, settings: Settings | None = None) -> Digest:
    """The first boom in a bag's first set-up, which in one of our own is the only set-up."""
    return digest_setups(path, boom, settings)[0]


def digest_setups(path: Path, boom: Boom | None, settings: Settings | None) -> list[Digest]:
    """A digest for each boom in each set-up of the bag's first job.

    `boom`, and the safety and tunnel rules of `settings`, win over those in the bag.
    """
    bag, notes = BoomBag(Path(path), Rig(boom).names if boom else None), list[str]()
    found = bag.latched(topics.PLAN, topics.ROBOT_DESCRIPTION)
    boom = boom or recorded_boom(found.get(topics.ROBOT_DESCRIPTION), notes)
    rig = Rig(boom)
    bag.expect(rig.names)
    plan = found.get(topics.PLAN)
    if plan is None and settings is None:
        notes.append("The bag has no plan, so margins use the default parameters (see --params).")
    feeds = [Feed(_empty_digest(plan, boom, settings), BLOCK)]
    # A plan opens its set-up, and the ticks must be there when their states are digested.
    in_order = topics.PLAN, STEPS, topics.DIAGNOSTICS, *feeds[0].tick_topics, *_STATES
    for topic, times, message in bag.read_bulk(*in_order):
        if topic is not topics.PLAN:
            feeds[-1].add(topic, times, message)
        elif plan is not None and message.data != plan.data:
            plan, following = message, _empty_digest(message, boom, settings)
            if not _is_later_setup(following, feeds[-1].digest):
                notes.append("The bag goes on with another job, which is left out.")
                break
            feeds.append(Feed(following, BLOCK))
    digests = [digest for feed in feeds if len(feed.times) for digest in feed.finish()]
    digests = [digest for digest in digests if digest.counts["samples"]]
    if not digests:
        missing = [rig.names.joints[joint] for joint in np.flatnonzero(~feeds[0].has_joint)]
        cause = f"never gives a position for {', '.join(missing)}" if missing else "holds only NaN"
        cause += "; give --urdf if the joints have other names" * (len(missing) == rig.home.size)
        raise InputError(f"{path}: {bag.prefix}{topics.JOINT_STATES.name} {cause}")
    if bag.unreadable:
        notes.append(f"{bag.unreadable} messages could not be decoded and were left out.")
    if bag.reader.cut_short:
        notes.append(f"The bag is cut short; it was read up to {digests[-1].duration:.1f} s.")
    digests[-1].notes[:0] = notes
    return digests


def recorded_boom(description: messages.Message | None, notes: list[str]) -> Boom:
    if description is None:
        notes.append("The bag has no robot description, so the shipped boom is used (see --urdf).")
        return Boom.load()
    try:
        return Rig.read(description.data, strict=False)[0]  # its meshes may be on another machine
    except InputError as cause:
        raise InputError(f"{cause}. Give the boom's URDF with --urdf.") from None


def _empty_digest(plan: messages.Message | None, boom: Boom, given: Settings | None) -> Digest:
    if plan is None:
        settings = given or load_settings()
        return Digest(Scene(boom, settings), settings)
    text, index, settings = messages.read_plan(plan)
    if given:
        settings = replace(settings, safety=given.safety, tunnel=given.tunnel)
    if text is None:
        return Digest(Scene(boom, settings), settings)
    itinerary = Itinerary.from_json(text, topics.PLAN.name)
    if not 0 <= index < len(itinerary.setups):
        raise InputError(f"{topics.PLAN.name} has no set-up with the index {index}")
    return Digest(itinerary.scene(boom, settings, index), settings, itinerary, index)


def _is_later_setup(new: Digest, old: Digest) -> bool:
    if not (new.itinerary and old.itinerary) or new.setup_index <= old.setup_index:
        return False
    return new.itinerary.to_json() == old.itinerary.to_json()
