"""Keep any number of samples in a fixed amount of memory."""

import numpy as np

from sb60_core.compiled import kernel
from sb60_core.joints import Array

BUCKETS = 2048
_LOW, _HIGH = 0, 1


class Envelope:
    """The least and the greatest value of each column, with their times, in each run of samples.

    When the buckets are used up, neighbours merge. So no peak is lost, however short. NaN is a gap.
    """

    def __init__(self, columns: int) -> None:
        self._count, self._width = 0, 1
        # The greatest values are stored negated, so that both halves are minima.
        self._values = np.full((BUCKETS, 2, columns), np.inf)
        self._times = np.zeros_like(self._values)

    def add(self, times: Array, values: Array) -> None:
        while self._count + len(times) > BUCKETS * self._width:
            self._merge()
        times, values = (np.require(array, float, ["C", "W"]) for array in (times, values))
        _absorb(times, values, self._count, self._width, self._values, self._times)
        self._count += len(times)

    def least(self, columns: slice | int) -> tuple[float, float, int]:
        """The least value in `columns`, its time and its column. Infinity if there is none."""
        return self._extreme(_LOW, columns)

    def greatest(self, columns: slice | int) -> tuple[float, float, int]:
        value, time, column = self._extreme(_HIGH, columns)
        return -value, time, column

    def curve(self, column: int, coarser: int = 1) -> tuple[Array, Array]:
        """The kept times and values, in order. `coarser` buckets at a time count as one."""
        used = -(-self._count // self._width)
        buckets = np.arange(0, used, coarser)[:, None] + np.arange(coarser)
        buckets = np.minimum(buckets, used - 1)
        best = np.take_along_axis(buckets, self._values[buckets, :, column].argmin(axis=1), 1)
        place = best, [_LOW, _HIGH], column
        times, values = self._times[place], self._values[place] * [1, -1]
        order = np.argsort(times, axis=1)
        times, values = (np.take_along_axis(part, order, 1).ravel() for part in (times, values))
        values[np.isinf(values)] = np.inf
        # Within a run of equal values, a gap among them, the two ends are enough.
        inner = np.zeros(len(values), bool)
        inner[1:-1] = (values[1:-1] == values[:-2]) & (values[1:-1] == values[2:])
        values[np.isinf(values)] = np.nan
        return np.maximum.accumulate(times)[~inner], values[~inner]  # a gap has no time of its own

    def _extreme(self, half: int, columns: slice | int) -> tuple[float, float, int]:
        chosen = np.atleast_1d(np.arange(self._values.shape[2])[columns])
        bucket, index = divmod(int(self._values[:, half, chosen].argmin()), len(chosen))
        place = bucket, half, int(chosen[index])
        return float(self._values[place]), float(self._times[place]), place[2]

    def _merge(self) -> None:
        second = self._values[1::2] < self._values[::2]
        for array, blank in ((self._values, np.inf), (self._times, 0.0)):
            array[: BUCKETS // 2] = np.where(second, array[1::2], array[::2])
            array[BUCKETS // 2 :] = blank
        self._width *= 2


@kernel
def _absorb(times: Array, values: Array, first: int, width: int, kept: Array, when: Array) -> None:
    for sample in range(len(times)):
        bucket = (first + sample) // width
        for column in range(values.shape[1]):
            value = values[sample, column]
            if value < kept[bucket, _LOW, column]:
                kept[bucket, _LOW, column], when[bucket, _LOW, column] = value, times[sample]
            if -value < kept[bucket, _HIGH, column]:
                kept[bucket, _HIGH, column], when[bucket, _HIGH, column] = -value, times[sample]


class EveryNth:
    """Evenly spaced rows, from `most` / 2 to `most` of them, and always the last."""

    def __init__(self, columns: int, most: int = 4000) -> None:
        self._most, self._count, self._stride = most, 0, 1
        self._rows = self._last = np.empty((0, columns))

    def add(self, rows: Array) -> None:
        if not len(rows):
            return
        self._rows = np.vstack([self._rows, rows[-self._count % self._stride :: self._stride]])
        self._count += len(rows)
        self._last = rows[-1:].copy()
        while len(self._rows) > self._most:
            self._rows, self._stride = self._rows[::2], 2 * self._stride

    @property
    def rows(self) -> Array:
        has_last = (self._count - 1) % self._stride == 0
        return self._rows if has_last else np.vstack([self._rows, self._last])
