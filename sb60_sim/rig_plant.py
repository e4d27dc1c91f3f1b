"""A plant for each boom of a rig, with one driver that reports them all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.plant import Plant

_SEED_STRIDE = 1_000_003


def drawn_for(boom: Boom, settings: Settings) -> Settings:
    """The settings that draw this boom's own valves and gains. The first boom's are `settings`."""
    return replace(settings, seed=(settings.seed + _SEED_STRIDE * boom.index) % 2**31)


class RigPlant:
    """Each boom has a pump of its own, and none sways another. A state is lost as a whole."""

    def __init__(
        self,
        booms: Sequence[Boom],
        settings: Settings,
        starts: Sequence[Array | None] | None = None,
        draw: Draw | None = None,
    ) -> None:
        lossless = replace(settings, field=replace(settings.field, loss=0.0))
        given = [None] * len(booms) if starts is None else starts
        self.plants = [
            Plant(boom, drawn_for(boom, lossless if place else settings), start, draw)
            for place, (boom, start) in enumerate(zip(booms, given, strict=True))
        ]

    @property
    def time(self) -> float:
        return self.plants[0].time

    @property
    def exact(self) -> bool:
        return all(plant.exact for plant in self.plants)

    @property
    def positions(self) -> Array:
        """The true ones of all booms, in a row."""
        return np.concatenate([plant.positions for plant in self.plants])

    @property
    def velocities(self) -> Array:
        return np.concatenate([plant.velocities for plant in self.plants])

    def read(self) -> list[Array] | None:
        """What the driver reports of each boom now, or None if that state is lost."""
        readings = [reading for plant in self.plants if (reading := plant.read()) is not None]
        return readings if len(readings) == len(self.plants) else None

    def advance(self, steps: int) -> None:
        for plant in self.plants:
            plant.advance(steps)
