"""The commands and the readings of a bag, on one clock."""

from array import array
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sb60_analysis.bags.boom_bag import BoomBag
from sb60_analysis.bags.playback import recorded_boom
from sb60_core.errors import InputError
from sb60_core.joints import DOF, Array
from sb60_core.ros import topics
from sb60_core.ros.rig_topics import of_boom
from sb60_description.boom import Boom

_SAME_CLOCK = (-0.005, 0.25)  # s from a state's stamp to its recording


@dataclass(frozen=True)
class Log:
    """A command holds until the next one. Times are in seconds, and do not run back."""

    command_times: Array  # (m,)
    commands: Array  # (m, 8) rad/s or m/s
    times: Array  # (n,)
    readings: Array  # (n, 8); NaN for a joint that a message left out
    notes: tuple[str, ...] = ()
    clock_error: float = 0.0  # s by which the two kinds of time may disagree


def read_log(bags: list[Path], boom: Boom | None = None) -> tuple[Log, Boom]:
    """The bags one after the other. It never reads the true states, which a real boom lacks."""
    logs, notes = [], list[str]()
    for path in bags:
        bag = BoomBag(path, boom.names if boom else None)
        description = topics.ROBOT_DESCRIPTION
        boom = boom or recorded_boom(bag.latched(description).get(description), notes)
        bag.expect(boom.names)
        logs.append(_read(path, bag, of_boom(topics.VELOCITY_COMMAND, boom.label)))
    assert boom
    return _joined(logs, notes), boom


def _read(path: Path, bag: BoomBag, command: topics.Topic) -> Log:
    states, commands, misfits = array("d"), array("d"), 0
    for topic, recorded, message in bag.read(topics.JOINT_STATES, command):
        if topic is command:
            misfits += len(message) != DOF
            commands.extend((recorded, *message) if len(message) == DOF else ())
        elif joints := message.joints:
            states.extend((recorded, message.stamp, *[joints.get(j, np.nan) for j in range(DOF)]))
    sent, seen = np.reshape(commands, (-1, 1 + DOF)), np.reshape(states, (-1, 2 + DOF))
    sent = sent[np.isfinite(sent).all(axis=1)]
    if not len(seen):
        raise InputError(f"{path}: {bag.prefix}{topics.JOINT_STATES.name} has none of the joints")
    if not len(sent):
        raise InputError(
            f"{path}: the bag has no command of {DOF} numbers on {bag.prefix}"
            f"{command.name}; its topics: {', '.join(sorted(bag.reader.types))}"
        )
    notes = ["The bag is cut short, and was read up to the cut."] * bag.reader.cut_short
    if left_out := bag.unreadable + misfits:
        notes.append(f"{left_out} messages could not be decoded and were left out.")
    sent, seen = (rows[rows[:, 0].argsort(kind="stable")] for rows in (sent, seen))
    command_times, times, error = _one_clock(sent[:, 0], seen[:, 0], seen[:, 1], notes)
    order, first = times.argsort(kind="stable"), min(times.min(), command_times[0])
    readings = np.where(np.isfinite(seen[order, 2:]), seen[order, 2:], np.nan)
    return Log(command_times - first, sent[:, 1:], times[order] - first, readings, (*notes,), error)


def _one_clock(
    sent: Array, recorded: Array, stamps: Array, notes: list[str]
) -> tuple[Array, Array, float]:
    """A command has no stamp, only the time of its recording."""
    early, usual, late = np.percentile(recorded - stamps, [5, 50, 95])
    if _SAME_CLOCK[0] <= early and late <= _SAME_CLOCK[1] and stamps[1:].all():
        # The command was on its way to the recorder too, though hardly for longer than a state.
        return sent, stamps, float(min(abs(usual), 0.01))
    spread = float(np.diff(recorded).std()) if len(recorded) > 1 else 0.0
    error = 0.005 + min(spread, 0.05)
    if stamps[1:].all() and np.diff(stamps).min(initial=0) > -0.1 and stamps[-1] > stamps[0]:
        notes.append("The stamps are not on the recorder's clock; commands were moved onto theirs.")
        return np.interp(sent, recorded, np.maximum.accumulate(stamps)), stamps, error
    notes.append("Some stamps are zero or jump back, so the times of recording are used.")
    return sent, recorded, error


def _joined(logs: list[Log], notes: list[str]) -> Log:
    """With a pause between them, in which the valves are shut."""
    start, parts = 0.0, []
    for log in logs:
        end = max(log.times[-1], log.command_times[-1])
        command_times = start + np.append(log.command_times, end)
        commands = np.vstack([log.commands, np.zeros(DOF)])
        parts.append((command_times, commands, start + log.times, log.readings))
        notes += log.notes
        start += end + 20
    command_times, commands, times, readings = map(np.concatenate, zip(*parts, strict=True))
    error = max(log.clock_error for log in logs)
    return Log(command_times, commands, times, readings, (*dict.fromkeys(notes),), error)
