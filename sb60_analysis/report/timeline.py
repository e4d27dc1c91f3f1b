"""A run's set-ups, one after the other on one time axis."""

from itertools import accumulate
from typing import Any

import numpy as np

from sb60_analysis.metrics.digest import Digest
from sb60_analysis.metrics.summary import Run
from sb60_core.joints import Array


class Timeline:
    def __init__(self, run: Run) -> None:
        self.run = run
        firsts = [booms[0] for booms in run.setups]
        *starts, self.duration = accumulate((d.duration for d in firsts), initial=0.0)
        self.parts: list[tuple[float, Digest]] = list(zip(starts, firsts, strict=True))
        self.scenes = [digest.scene for booms in run.setups[:1] for digest in booms]  # of each boom
        self._starts = {digest.setup_index + 1: start for start, digest in self.parts}

    def time(self, setup: int, seconds: float) -> float:
        """Set-ups count from 1, as in the summary."""
        return self._starts[setup] + seconds

    def legs(self) -> list[dict[str, Any]]:
        """Every target that a boom set out for."""
        legs = []
        for row in self.run.summary["targets"]:
            if row["start_s"] is not None:
                start = self.time(row["setup"], row["start_s"])
                arrival = None if row["travel_s"] is None else start + row["travel_s"]
                times = {"start": start, "arrival": arrival, "boom": row["boom"]}
                legs.append({"name": row["name"], "order": row["order"]} | times)
        return legs

    def curve(
        self, envelope: str, column: int, scale: float = 1.0, boom: int = 0
    ) -> dict[str, Array]:
        """One column of a boom's `envelope`. Many set-ups and booms share what two get."""
        times, values = [], []
        for (start, digest), booms in zip(self.parts, self.run.setups, strict=True):
            own = getattr(booms[boom], envelope).curve(column, (len(self.run.digests) + 1) // 2)
            times += [own[0] + start, [start + digest.duration]]
            values += [own[1] * scale, [np.nan]]
        return {"x": np.concatenate(times), "y": np.concatenate(values)}
