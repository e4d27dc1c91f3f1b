"""Booms that are kept apart by the barrier alone, judged on their true states."""

import numpy as np
import pytest
from rigs import triple

from benchmarks.duels import Arena, run_duel
from sb60_cbf_controller.rig_controller import RigController
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_core.telemetry import State
from sb60_description.margins.table import moving_capsules
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_sim.rig_plant import RigPlant, drawn_for
from sb60_sim.truth import true_parameters

SWING = np.eye(8)[0]


@pytest.fixture(scope="module")
def arena():
    return Arena(Rig.load("sb60_twin"), load_settings())


def settings_of(rig, plant, seed=0, **chosen):
    chosen |= {"plant": plant, "seed": seed}
    for boom in rig if plant == "field" else ():
        for name, value in true_parameters(drawn_for(boom, load_settings(chosen))).items():
            chosen[name.replace(".", f".{boom.label}.")] = value
    return load_settings(chosen)


class Drive:
    def __init__(self, rig, plant="hydraulic", starts=None):
        settings = settings_of(rig, plant)
        self.controllers = RigController([Scene(boom, settings) for boom in rig], settings)
        self.plants, self.truth = RigPlant(rig.booms, settings, starts), []

    def run(self, seconds, jogs=(), silent=()):
        for _ in range(round(200 * seconds)):
            now = self.plants.time
            for index, reading in enumerate(self.plants.read() or ()):
                if index not in silent:
                    self.controllers.measure(index, now, reading)
            for index, velocities in dict(jogs).items():
                self.controllers.booms[index].jog(now, velocities)
            for plant, command in zip(self.plants.plants, self.controllers.step(now), strict=True):
                plant.command(command)
            self.truth.append(self.plants.positions.reshape(-1, 8))
            self.plants.advance(5)
        return np.array(self.truth)


@pytest.mark.parametrize("plant", ["hydraulic", "field"])
def test_booms_that_are_driven_at_each_other_come_near_and_cross_nothing(arena, plant):
    duels = [run_duel(arena, settings_of(arena.rig, plant, seed), seed) for seed in range(1, 7)]
    assert min(duel.least_margin for duel in duels) >= 0
    assert min(duel.between_booms for duel in duels) < 0.04
    assert not any(duel.beyond_range for duel in duels)


def test_the_same_requests_collide_without_the_barrier(arena):
    settings = settings_of(arena.rig, "hydraulic", barrier="off")
    assert min(run_duel(arena, settings, seed, 3).between_booms for seed in (1, 2)) < -0.1


def test_three_booms_are_kept_apart():
    rig = Rig.load(triple())
    truth = Drive(rig).run(4, {0: -SWING, 1: 0.3 * SWING, 2: SWING})
    assert 0 <= Arena(rig, load_settings()).between(truth).min() < 0.01


@pytest.mark.parametrize("plant", ["hydraulic", "field"])
def test_a_claim_holds_all_that_a_silent_boom_then_does(arena, plant):
    drive, boom = Drive(arena.rig, plant), arena.rig[0]
    drive.run(1.2, {0: [1, 1, 1, -1, -1, 1, 1, 1]})
    drive.run(0.11, {0: [1, 1, 1, -1, -1, 1, 1, 1]}, silent={0})
    assert drive.controllers.statuses[0].state is State.FAULT
    limbs = np.array(drive.controllers.booms[1].scene.table[-1].data)
    future = drive.run(1.5, silent={0})[-300:, 0]
    capsules = moving_capsules(boom)
    strays = np.linalg.norm(boom.trace(future).ends[:, capsules] - limbs["ends"], axis=-1)
    room = limbs["radius"] - boom.record.chain.radius[capsules]
    assert (strays.max(axis=(0, 2)) <= room).all()
    assert strays.max() > 0.1 * room.max() > 0.005


def test_a_boom_stops_short_of_one_that_fell_silent_on_its_way(arena):
    drive = Drive(arena.rig)
    drive.run(0.4, {1: SWING})
    truth = drive.run(4, {0: -SWING, 1: SWING}, silent={1})
    assert 0 <= arena.between(truth).min() < 0.25
    assert "/ right boom" in drive.controllers.statuses[0].reason
    assert drive.controllers.statuses[1].positions is None
    drive.run(3, {0: -SWING})  # heard again, it is as thin as it stands
    assert 0 <= arena.between(np.array(drive.truth)).min() < 0.005


def test_no_boom_moves_until_all_have_been_measured(arena):
    drive = Drive(arena.rig)
    assert np.ptp(drive.run(0.5, {0: SWING}, silent={1}), axis=0).max() == 0
    assert drive.controllers.statuses[0].state is State.WAITING
    assert np.ptp(drive.run(0.5, {0: SWING}), axis=0).max() > 0.01


@pytest.mark.parametrize(("plant", "sway"), [("hydraulic", 1e-5), ("field", 0.005)])
def test_a_boom_that_drills_does_not_give_way(arena, plant, sway):
    drive, right = Drive(arena.rig, plant), arena.rig[1]
    at = right.trace(right.home)
    stand = Reference.build(np.zeros(1), at.tips, at.orientations, np.zeros((1, 6)), [right.home])
    drive.controllers.booms[1].follow(stand.with_hold(60))
    drive.run(1.5)
    for seconds, way in ((5, -1), (1, 1), (3, -1)):
        truth = drive.run(seconds, {0: way * SWING})
    assert drive.controllers.statuses[1].state is State.HOLDING
    assert np.linalg.norm(right.trace(truth[:, 1]).tips - at.tips, axis=1).max() < sway
    assert 0 <= arena.between(truth).min() < 0.04


def test_booms_that_start_too_close_can_part_and_get_no_closer(arena):
    starts = arena.rig.home + np.array([[-0.098], [0.098]]) * SWING
    drive, first = Drive(arena.rig, starts=list(starts)), arena.between(starts[None])[0]
    assert -0.1 < first < 0
    assert arena.between(drive.run(1, {0: -SWING, 1: SWING})).min() >= first - 0.001
    assert arena.between(drive.run(4, {0: SWING, 1: -SWING}))[-1] > 0.3


def test_a_leaking_boom_keeps_its_station(arena):
    drive = Drive(arena.rig, "field")
    drive.controllers.booms[0].keeps_station = True
    truth = drive.run(12)
    kept, sunk = (np.ptp(arena.rig[i].trace(truth[:, i]).tips[:, 2]) for i in range(2))
    assert kept < 0.005 < 0.01 < sunk
