"""Rough, bent and sloping headings with a drill plan each, for benchmarks and tests.

    python -m benchmarks.headings FOLDER --seed 3 --bend-deg 10 --slope-deg -8 --duct --gaps 2

A heading is in the tunnel frame: at the face it runs along X, and its floor is near z = 0.
"""

import argparse
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.drifts import drift
from sb60_core.joints import Array
from sb60_description.tunnel import Hole
from sb60_planner.jobs import DrillPlan

BEND_LENGTH = 10.0  # m over which the drive turns by `bend_deg`
DUCT_RADIUS, DUCT_END = 0.3, -5.0  # m; it hangs in the right shoulder, up to this x
MUCK_HEIGHT, MUCK_RADIUS, MUCK_X = 0.6, 0.7, -2.5  # m, of a pile against the left wall
_CHUNK = 250_000


@dataclass(frozen=True)
class Heading:
    """The same arguments give the same rock, whatever the `count` of its points."""

    seed: int = 0
    width: float = 5.0  # m between the contour holes
    height: float = 4.6
    roughness: float = 0.06  # m RMS, of the walls; the face has twice that, the floor a third
    bend_deg: float = 0.0  # to the left, over the last 10 m
    slope_deg: float = 0.0  # uphill towards the face
    duct: bool = False
    muck: bool = False
    gaps: int = 0  # patches of wall, roof and floor that the scanner missed, 1 to 2 m across
    count: int = 50_000  # before the gaps are cut out
    overbreak: float = 0.3  # m from the contour holes to the mean wall
    length: float = 16.0
    spacing: float = 0.7  # m between contour holes
    lifters: float = 0.3  # m from the mean floor up to the lowest holes

    @cached_property
    def plan(self) -> DrillPlan:
        """Its collars are nominal, on a flat face that is square to the sloping drive."""
        up = np.array([0, 0, self.lifters])
        holes = (
            Hole(hole.id, self._pitched(hole.collar + up), self._pitched(hole.end + up), hole.kind)
            for hole in drift(self.width, self.height, self.spacing).holes
        )
        return DrillPlan(f"heading_{self.seed}", tuple(holes))

    @cached_property
    def points(self) -> Array:
        """Scattered at random over the rock and the duct, in no order."""
        random, kept, points = np.random.default_rng([self.seed, 1]), 0, np.empty((self.count, 3))
        for start in range(0, self.count, _CHUNK):
            chunk = self._scatter(random, min(_CHUNK, self.count - start))
            points[kept : kept + len(chunk)] = chunk
            kept += len(chunk)
        return points[:kept]

    def mesh(self, step: float = 0.2) -> tuple[Array, NDArray[np.int64]]:
        """Vertices about `step` apart on the same rock, and triangles. The rear is open."""
        around, rows = round(self._perimeter / step), round(self.length / step)
        rings = round(self.width / 2 / step)
        turn = np.arange(around) / around
        tube = [self._rock(x + 0 * turn, turn, 1) for x in np.linspace(-self.length, 0, rows + 1)]
        face = [self._rock(0 * turn, turn, r) for r in np.linspace(1, 0, rings + 1)[1:]]
        parts = [np.array(tube + face)]
        if self.duct:
            xs, turn = np.arange(-self.length, DUCT_END, step), np.arange(12) / 12
            parts.append(np.array([self._duct(x + 0 * turn, turn) for x in [*xs, DUCT_END]]))
        firsts = np.cumsum([0, *(part.size // 3 for part in parts)])
        vertices = np.concatenate([part.reshape(-1, 3) for part in parts])
        triangles = np.concatenate([_stitch(*p.shape[:2]) + firsts[i] for i, p in enumerate(parts)])
        return self._placed(vertices), triangles[self._seen(vertices)[triangles].all(axis=1)]

    def write(self, folder: Path, name: str = "") -> tuple[Path, Path]:
        """Write the plan as CSV and the points as XYZ, and return their paths."""
        folder.mkdir(parents=True, exist_ok=True)
        plan, scan = (folder / f"{name or self.plan.name}.{suffix}" for suffix in ("csv", "xyz"))
        rows = (
            ",".join([hole.id, hole.kind, *(f"{v:.3f}" for v in (*hole.collar, *hole.end))])
            for hole in self.plan.holes
        )
        plan.write_text("\n".join(["id,type,x,y,z,end_x,end_y,end_z", *rows, ""]))
        np.savetxt(scan, self.points, "%.3f")
        return plan, scan

    @cached_property
    def _section(self) -> tuple[Array, Array]:
        """The (y, z) corners of the mean wall, and the length of the way to each."""
        half, top = self.width / 2 + self.overbreak, self.height + self.lifters + self.overbreak
        spring, angles = self.height + self.lifters - self.width / 4, np.linspace(0, np.pi, 49)
        arch = np.column_stack([half * np.cos(angles), spring + (top - spring) * np.sin(angles)])
        corners = np.array([[-half, 0], [half, 0], *arch, [-half, 0]])
        return corners, np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]

    @property
    def _perimeter(self) -> float:
        return self._section[1][-1]

    def _scatter(self, random: np.random.Generator, count: int) -> Array:
        face = self._perimeter * self.width / 4
        duct = self.duct * 2 * np.pi * DUCT_RADIUS * (self.length + DUCT_END)
        areas = np.array([self._perimeter * self.length, face, duct])
        part = random.choice(3, count, p=areas / areas.sum())
        along, turn = random.random((2, count))
        points = self._rock(-self.length * along * (part == 0), turn, along ** (0.5 * (part == 1)))
        on_duct = part == 2
        xs = DUCT_END - along[on_duct] * (self.length + DUCT_END)
        points[on_duct] = self._duct(xs, turn[on_duct])
        return self._placed(points[self._seen(points) | on_duct])

    def _rock(self, x: Array, turn: Array, reach: Array | float) -> Array:
        """The straight, level rock: `turn` of the way round, `reach` of the way out to the wall."""
        corners, ways = self._section
        middle = np.array([0, self.height / 2])
        out = np.column_stack([np.interp(turn * ways[-1], ways, c) for c in corners.T]) - middle
        points = np.column_stack([x, middle + out * np.reshape(reach, (-1, 1))])
        bumps = self._bumps(points) * (self.roughness * np.clip(1 / 3 + points[:, 2:], 0, 1))
        points[:, 1:] += bumps[:, :1] * (points[:, 1:] - middle) / np.hypot(*out.T)[:, None]
        points[:, 0] += 2 * bumps[:, 1] * np.exp(x)
        if self.muck:
            away = np.hypot(points[:, 0] - MUCK_X, points[:, 1] - corners[1, 0]) / MUCK_RADIUS
            pile = MUCK_HEIGHT * np.exp(-(away**2) / 2)
            points[:, 2] += pile * np.clip(1 - points[:, 2] / (2 * MUCK_HEIGHT), 0, 1)
        return points

    def _bumps(self, points: Array) -> Array:
        """Two fields of RMS 1, from waves 0.5 to 5 m long; the longer ones are higher."""
        random = np.random.default_rng([self.seed, 0])
        lengths, ways = np.geomspace(0.5, 5, 24), random.normal(size=(3, 24))
        ways *= 2 * np.pi / lengths / np.linalg.norm(ways, axis=0)
        heights = lengths[:, None] ** 0.7 * random.choice([-1, 1], (24, 2))
        phases = (points @ ways + random.uniform(0, 2 * np.pi, 24)).astype(np.float32)
        return np.sin(phases) @ (heights * np.sqrt(2) / np.linalg.norm(heights, axis=0))

    def _duct(self, x: Array, turn: Array) -> Array:
        y, z = self._section[0][2 + 36] + np.array([0.8, -1.2]) * DUCT_RADIUS
        angle = 2 * np.pi * turn
        return np.column_stack(
            [x, y + DUCT_RADIUS * np.cos(angle), z + DUCT_RADIUS * np.sin(angle)]
        )

    def _seen(self, points: Array) -> NDArray[np.bool_]:
        random, seen = np.random.default_rng([self.seed, 2]), np.ones(len(points), bool)
        for _ in range(self.gaps):
            centre = self._rock(random.uniform(-9, -1.5, 1), random.random(1), 1)
            seen &= np.linalg.norm(points - centre, axis=1) > random.uniform(0.5, 1)
        return seen

    def _placed(self, points: Array) -> Array:
        """Bend the straight heading round a centre beside its face, then slope it."""
        x, y, z = points.T
        if curvature := np.radians(self.bend_deg) / BEND_LENGTH:
            radius, angle = 1 / curvature - y, x * curvature
            x, y = radius * np.sin(angle), 1 / curvature - radius * np.cos(angle)
        return self._pitched(np.column_stack([x, y, z]))

    def _pitched(self, points: Array) -> Array:
        cos, sin = np.cos(np.radians(self.slope_deg)), np.sin(np.radians(self.slope_deg))
        return points @ np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])


heading = Heading


def _stitch(rings: int, around: int) -> NDArray[np.int64]:
    """The triangles between each closed ring of vertices and the next."""
    here = np.arange(rings * around).reshape(rings, around)
    beside = np.roll(here, -1, axis=1)
    halves = (here[:-1], beside[:-1], here[1:]), (beside[:-1], beside[1:], here[1:])
    return np.concatenate([np.stack(half, axis=-1).reshape(-1, 3) for half in halves])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--name", default="")
    for option in fields(Heading):
        kind = {"action": "store_true"} if option.type is bool else {"type": option.type}
        parser.add_argument(f"--{option.name.replace('_', '-')}", default=option.default, **kind)
    chosen = vars(parser.parse_args())
    folder, name = chosen.pop("folder"), chosen.pop("name")
    print(*Heading(**chosen).write(folder, name), sep="\n")
