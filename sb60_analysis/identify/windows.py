"""A log in short windows, each with an offset of its own, so that no error adds up over it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sb60_analysis.identify.response import STEP, Commands, Joint, motion
from sb60_core.joints import Array

Mask = NDArray[np.bool_]  # of a log's windows

WINDOW = 1.5  # s
_STEPS = round(WINDOW / STEP)
_RUN_IN = 4  # windows in which the model forgets what was before them
_BLOCK = 10  # windows that are kept or dropped together


@dataclass(frozen=True)
class Track:
    """One joint's part of a log. Its positions are over its rate limit, and so in seconds."""

    commands: Commands
    times: Array
    positions: Array
    noise: float
    driven: Mask  # a command has come within the run-in
    usable: Mask  # it has readings, and is not pressed against an end stop

    @cached_property
    def window(self) -> NDArray[np.int64]:
        """Of each reading."""
        return window_of(self.times)


class Windows:
    """Some of a track's windows, and the grid on which the model runs through them."""

    def __init__(self, track: Track, chosen: Mask) -> None:
        chosen = chosen & track.usable
        covered = np.flatnonzero(lasting(chosen[::-1], _RUN_IN)[::-1])
        self.grid = STEP * (covered[:, None] * _STEPS + np.arange(1, _STEPS + 1)).ravel()
        taken = chosen[track.window]
        self.track, self.times = track, track.times[taken]
        self.positions = track.positions[taken]
        self.numbers, self.starts, self.sizes = np.unique(
            track.window[taken], return_index=True, return_counts=True
        )

    def fitted(self, joint: Joint, flows: Array) -> Array:
        """At each reading, but for each window's offset."""
        return np.interp(self.times, self.grid, motion(joint, flows))

    def misfit(self, joint: Joint, flows: Array) -> Array:
        gaps = self.positions - self.fitted(joint, flows)
        return gaps - self.spread(self.means(gaps))

    def means(self, values: Array) -> Array:
        """One for each window, from one for each reading."""
        return np.add.reduceat(values, self.starts) / self.sizes

    def spread(self, values: Array) -> Array:
        """One for each reading, from one for each window."""
        return np.repeat(values, self.sizes)


def window_of(times: Array) -> NDArray[np.int64]:
    return (times // WINDOW).astype(np.int64)


def lasting(marked: Mask, more: int = _RUN_IN) -> Mask:
    """With the `more` windows after each marked one."""
    return np.convolve(marked, np.ones(more + 1))[: len(marked)] > 0


def at_most(count: int, marked: Mask) -> Mask:
    """About `count` of the marked windows, in blocks from all over the log."""
    every = max(-(-marked.sum() // count), 1)
    return marked & ((np.cumsum(marked) - 1) // _BLOCK % every == 0)
