"""From a log to what is known of each joint, and to the reason where nothing is."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from sb60_analysis.identify.joint_fit import JointProblem
from sb60_analysis.identify.log import Log
from sb60_analysis.identify.pump_fit import Pump, fit_pump, total_demand
from sb60_analysis.identify.readings import Readings, clean, scatter
from sb60_analysis.identify.response import STEP, Commands, Joint, pumped
from sb60_analysis.identify.windows import WINDOW, Mask, Track, Windows, at_most, lasting, window_of
from sb60_core.joints import Array
from sb60_description.boom import Boom

_MOST_DRIVEN, _MOST_IDLE, _MOST_CROWDED = 120, 20, 60  # windows; more would only take longer
GAP = 0.5  # s without a reading
_CALM = 2.5  # sum of the commands, up to which the first fit ignores the pump
_AT_STOP = 0.0015  # rad or m from the end of a range
_EXCITED = 30.0  # standard deviations of the noise that a joint must move by
_SMOOTHING, _HORIZON = 0.05, 1.0  # s


@dataclass(frozen=True)
class JointFit:
    """Motion is in seconds at the rate limit, as in a Track."""

    values: Joint
    errors: Joint
    times: Array
    measured: Array
    fitted: Array  # corrected only after a gap
    misfit: Array  # within each window
    stray: float
    jitter: float  # s
    missed: float  # the misfit beyond the noise, over the motion; both RMS within the windows


@dataclass(frozen=True)
class BoomFit:
    """By the index of the joint."""

    readings: dict[int, Readings]
    joints: dict[int, JointFit]
    unexcited: dict[int, str]  # why there is no fit
    pump: Pump | None


def fit_boom(log: Log, boom: Boom) -> BoomFit:
    rate, end = boom.rates("task2")[0], float(max(log.times[-1], log.command_times[-1]))
    ticks = np.arange(0, (end // WINDOW + 1) * WINDOW - 1e-6, 10 * STEP)
    readings, tracks, unexcited, shares = {}, {}, {}, []
    for index in np.flatnonzero(boom.upper > boom.lower).tolist():
        commands = Commands(log.command_times, log.commands[:, index] / rate[index], end)
        shares.append(abs(commands.at(ticks)))
        driven = lasting(_greatest(ticks, shares[-1]) > 0)
        readings[index] = clean(log.times, log.readings[:, index], ~driven[window_of(log.times)])
        track = _track(boom, index, commands, readings[index], driven)
        if cause := _why_unexcited(track):
            unexcited[index] = cause
        else:
            tracks[index] = track
    if not tracks:
        return BoomFit(readings, {}, unexcited, None)
    calm = ~lasting(_greatest(ticks, np.sum(shares, axis=0)) > _CALM, 1)
    crowded = lasting(_greatest(ticks, np.count_nonzero(shares, axis=0)) > 1, 1)
    # Where the pump is short it shows best, so those windows come first.
    crowded = at_most(_MOST_CROWDED, ~calm) | at_most(_MOST_CROWDED // 3, crowded & calm)
    joints = {index: _first_fit(track, calm) for index, track in tracks.items()}
    pump, problems = fit_pump(tracks, joints, crowded), {}
    for _ in range(4):
        for index, track in tracks.items():
            problems[index] = _problem(tracks, joints, pump, index, _chosen(track, track.usable))
            joints[index] = problems[index].refit(joints[index])
        before, pump = pump, fit_pump(tracks, joints, crowded)
        if abs(pump.flow - before.flow) < 0.002 * pump.flow:
            break
    fits = {
        index: _judged(
            _problem(tracks, joints, pump, index, tracks[index].usable),
            joint,
            problems[index].errors(joint),
        )
        for index, joint in joints.items()
    }
    return BoomFit(readings, fits, unexcited, pump)


def _greatest(times: Array, values: Array) -> Array:
    """In each window."""
    greatest = np.zeros(window_of(times)[-1] + 1)
    np.maximum.at(greatest, window_of(times), values)
    return greatest


def _track(boom: Boom, index: int, commands: Commands, seen: Readings, driven: Mask) -> Track:
    rate, sent = boom.rates("task2")[0][index], commands.at(seen.times)
    pressed = (sent < 0) & (abs(seen.values - boom.lower[index]) < _AT_STOP)
    pressed |= (sent > 0) & (abs(seen.values - boom.upper[index]) < _AT_STOP)
    counts, against = (
        np.bincount(window_of(times), minlength=len(driven))
        for times in (seen.times, seen.times[pressed])
    )
    usable = (counts >= 5) & ~lasting(against > 0, 1)
    return Track(commands, seen.times, seen.values / rate, seen.noise / rate, driven, usable)


def _why_unexcited(track: Track) -> str:
    if not len(track.times):
        return "has no readings"
    if not track.commands.shares.any():
        return "is never commanded"
    if not (track.driven & track.usable).any():
        return "is only driven against an end stop, or while no state comes"
    if np.ptp(track.positions) < _EXCITED * track.noise:
        return "is commanded, but its reading does not move"
    return ""


def _chosen(track: Track, among: Mask) -> Mask:
    among = among & track.usable
    return _telling(track, among) | at_most(_MOST_IDLE, among & ~track.driven)


def _telling(track: Track, among: Mask) -> Mask:
    """Of a long log, the windows round the largest changes of command, and some from all over."""
    among, times = among & track.driven, track.commands.times[1:-1]
    change = np.bincount(window_of(times), abs(np.diff(track.commands.shares)), len(among))
    largest = np.zeros(len(among), bool)
    largest[np.argsort(-change * among, kind="stable")[: _MOST_DRIVEN // 3]] = True
    return among & lasting(largest & (change > 0), 2) | at_most(_MOST_DRIVEN, among)


def _first_fit(track: Track, calm: Mask) -> Joint:
    moving = np.zeros(len(calm), bool)
    moving[track.window[track.commands.at(track.times) != 0]] = True
    enough = (moving & calm & track.usable).sum() >= 0.3 * moving.sum()
    chosen = _telling(track, track.usable & calm if enough else track.usable)
    return JointProblem(Windows(track, chosen)).first_fit()


def _problem(
    tracks: dict[int, Track], joints: dict[int, Joint], pump: Pump, index: int, chosen: Mask
) -> JointProblem:
    windows = Windows(tracks[index], chosen)
    rest = {other: joint for other, joint in joints.items() if other != index and pump.reached}
    return JointProblem(windows, total_demand(tracks, rest, windows.grid), pump.limit)


def _judged(whole: JointProblem, joint: Joint, errors: Joint) -> JointFit:
    """The fit beside the whole log, of which it may have used a part."""
    windows, noise = whole.windows, whole.windows.track.noise
    times, demand = windows.times, windows.track.commands.demand(joint, windows.grid)
    fitted = windows.fitted(joint, pumped(demand, whole.others, whole.pump))
    # Across a gap in the readings, the model starts again from the measured position.
    period = float(np.median(np.diff(times)))
    parts = np.split(windows.positions - fitted, np.flatnonzero(np.diff(times) > GAP) + 1)
    gaps = np.concatenate([part - part[0] for part in parts])
    stray = max(_stray(part, period) for part in parts)
    # A reading whose time is off is off in proportion to the speed.
    squares = np.gradient(windows.positions - gaps, times)[1:-1] ** 2
    excess = (scatter(times, gaps) ** 2 - noise**2) @ squares / max(squares @ squares, 1.0)
    jitter = float(np.sqrt(12 * max(excess, 0)))
    misfit = whole.misfit(joint)
    measured = windows.positions
    moved = measured - windows.spread(windows.means(measured))
    missed = float(np.sqrt(max(misfit.var() - noise**2, 0) / max(moved.var(), noise**2)))
    return JointFit(joint, errors, times, measured, measured - gaps, misfit, stray, jitter, missed)


def _stray(gaps: Array, period: float) -> float:
    smooth = uniform_filter1d(gaps, max(round(_SMOOTHING / period), 1))
    span = max(round(_HORIZON / period), 2)
    return float((maximum_filter1d(smooth, span) - minimum_filter1d(smooth, span)).max())
