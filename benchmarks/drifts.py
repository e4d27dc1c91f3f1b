"""Drill plans of any size, for benchmarks and tests."""

import numpy as np

from sb60_core.joints import Array
from sb60_description.tunnel import Hole
from sb60_planner.jobs import DrillPlan

DEPTH, LOOK_OUT = 4.3, np.tan(np.radians(3))  # of a hole, and of those on the contour


def drift(width: float, height: float, spacing: float = 0.7, unevenness: float = 0.0) -> DrillPlan:
    """An arched face: contour holes `spacing` apart, a grid of stopes, and a cut in the middle.

    Each collar lies up to `unevenness` metres into the rock.
    """
    half, spring = width / 2, height - width / 4  # where the walls end and the arch begins
    holes: list[tuple[str, Array, Array]] = []

    def add(kind: str, y: float, z: float, out_y: float = 0.0, out_z: float = 0.0) -> None:
        holes.append((kind, np.array([y, z]), LOOK_OUT * np.array([out_y, out_z])))

    def spread(low: float, high: float, step: float) -> Array:
        return np.linspace(low, high, max(round((high - low) / step), 2) + 1)

    for y in spread(-half, half, spacing):
        add("floor", y, 0.0, np.sign(y) * (abs(y) == half), -1.0)
    for side in (1, -1):
        for z in spread(0.0, spring, spacing)[1:]:
            add("wall", side * half, z, side)
    for angle in spread(0.0, np.pi, 2.6 * spacing / width)[1:-1]:
        across, up = np.cos(angle), np.sin(angle)
        add("roof", half * across, spring + (height - spring) * up, across, up)
    for z in spread(0.0, height, 1.2 * spacing)[1:-1]:
        room = half * np.sqrt(1 - max((z - spring) / (height - spring), 0.0) ** 2)
        for y in spread(-room, room, 1.2 * spacing)[1:-1]:
            if np.hypot(y, z - 0.4 * height) > 0.55:
                add("stope", y, z)
    add("reamer", 0.0, 0.4 * height)
    for step in range(8):
        radius, angle = (0.15, 0.35)[step % 2], step * np.pi / 4
        add("cut", radius * np.cos(angle), 0.4 * height + radius * np.sin(angle))

    depths = np.random.default_rng(0).uniform(0, unevenness, len(holes))
    return DrillPlan(
        f"drift_{width:g}x{height:g}",
        tuple(
            Hole(str(i + 1), np.array([x, *at]), np.array([x + DEPTH, *(at + DEPTH * out)]), kind)
            for i, (x, (kind, at, out)) in enumerate(zip(depths, holes, strict=True))
        ),
    )
