import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from rig import Rig, only

from benchmarks.episodes import run_episode
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_cbf_controller.solvers import Daqp
from sb60_core.errors import InputError
from sb60_core.joints import BOLTING_TILT, EXTENSION, FEED_SWING, FEED_TILT, LIFT, ROLL, SWING
from sb60_core.settings import load_settings
from sb60_description.tunnel import Carrier, Hole, Tunnel
from sb60_sim.plant import Plant

PLANTS = pytest.mark.parametrize("plant", ["ideal", "hydraulic"])
INTO_THE_BOOM = only(FEED_TILT, -1)


@PLANTS
@pytest.mark.parametrize(("period", "count"), [(0.001, 2), (0.005, 12), (0.02, 6)])
def test_no_episode_breaks_a_margin_or_a_limit(scene, plant, period, count):
    chosen = {"plant": plant, "period": period}
    episodes = [run_episode(scene, load_settings(chosen | {"seed": s})) for s in range(count)]
    assert 0 <= min(episode.least_margin for episode in episodes) < 0.02
    for episode in episodes:
        assert episode.samples_out_of_range == episode.solver_failures == 0
        assert max(episode.velocity_use, episode.acceleration_use) <= 1


@PLANTS
@pytest.mark.parametrize("solver", ["daqp", "osqp"])
def test_the_boom_creeps_up_to_the_boundary_and_rests(boom, plant, solver):
    rig = Rig(boom, plant=plant, solver=solver).run(8, jog=INTO_THE_BOOM)
    assert 0 < rig.margins.min() <= rig.margins[-1].min() < 0.005
    assert abs(rig.commands).max() > 0.1
    assert abs(rig.commands[-400:]).max() < 1e-6
    assert (rig.commands <= 0).all()  # it never backs off
    assert not np.delete(rig.commands, FEED_TILT, axis=1).any()
    assert rig.status.reason == f"held back by {rig.scene.names[rig.margins[-1].argmin()]}"
    rig.assert_within_limits()


@PLANTS
def test_near_parallel_capsules_keep_their_margin_at_either_end(bare_boom, plant):
    """The rod lies along the boom, and rocks so that the closest place jumps from end to end."""
    rig = Rig(bare_boom, [0, 0, 0, 0, 0, 0, 0, 0], plant=plant, safety__safe_distance=0.245)
    for sign in (1, -1, 1, -1):
        rig.run(2, jog=only(FEED_TILT, -1) + only(FEED_SWING, sign) + only(ROLL, sign))
        rig.run(1, jog=only(FEED_TILT, 1) + only(FEED_SWING, -sign))
    assert 0 < rig.margins.min() < 0.005
    rig.assert_within_limits()


@PLANTS
def test_a_joint_gets_to_the_end_of_its_range_and_stays_inside(boom, plant):
    rig = Rig(boom, plant=plant).run(8, jog=only(SWING, 1))
    assert rig.plant.positions[SWING] == pytest.approx(boom.upper[SWING], abs=1e-4)
    assert rig.status.reason == "held back by the end of boom_swing's range"
    rig.assert_within_limits()


@PLANTS
@pytest.mark.parametrize("tilt", [-0.21, -0.29, -0.42], ids=["margin", "overlap", "deep"])
def test_a_boom_that_starts_too_close_moves_out_and_never_in(boom, plant, tilt):
    start = boom.home + only(FEED_TILT, tilt)
    rig = Rig(boom, start, plant=plant).run(1, jog=INTO_THE_BOOM)
    assert rig.margins[0].min() < 0
    assert (rig.positions == start).all()
    rig.run(5, jog=-INTO_THE_BOOM)
    assert (rig.margins >= np.minimum(rig.margins[0], 0) - 1e-9).all()
    assert rig.margins[-1].min() > 0.02


@PLANTS
def test_a_boom_that_starts_too_close_may_still_swing(boom, plant):
    """The swing carries both capsules of the pair that is too close."""
    rig = Rig(boom, plant=plant, safety__safe_distance=0.26).run(1, jog=only(SWING, 1))
    assert rig.margins[0].min() < 0
    assert rig.plant.positions[SWING] > 0.08


@PLANTS
def test_a_boom_leaves_a_margin_that_is_flat_where_it_starts(boom, plant):
    """At home the cradle's margin grows only with the square of the feed's swing."""
    rig = Rig(boom, plant=plant, safety__safe_distance=0.251).run(12, jog=only(FEED_SWING, -1))
    least = rig.margins.min(axis=1)
    assert least[0] - 1e-9 <= least.min() <= least[0] < 0 < least[-1]


@PLANTS
def test_a_joint_that_starts_out_of_range_moves_in_and_never_out(boom, plant):
    start = boom.home + only(BOLTING_TILT, -0.05)
    rig = Rig(boom, start, plant=plant).run(1, jog=only(BOLTING_TILT, -1) + only(LIFT, 1))
    assert (rig.positions[:, BOLTING_TILT] == -0.05).all()
    assert rig.plant.positions[LIFT] > boom.home[LIFT] + 0.05
    rig.run(2, jog=only(BOLTING_TILT, 1))
    assert rig.plant.positions[BOLTING_TILT] > 0.1
    rig.assert_within_limits()


@PLANTS
@pytest.mark.parametrize(("aside", "gap"), [(0.0, 0.0), (0.2, 0.05)], ids=["at a hole", "beside"])
def test_the_tip_reaches_the_face_only_at_a_hole(boom, plant, aside, gap):
    x, y, z = boom.pose(boom.home)[0]
    hole = Hole("1", np.array([0, y + aside, z]), np.array([4, y + aside, z]))
    tunnel = Tunnel(np.array([[-3.0, -1], [3, -1], [3, 5], [-3, 5]]), (hole,))
    rig = Rig(boom, None, tunnel, Carrier(-x - 0.15, 0), plant=plant).run(6, only(EXTENSION, 1))
    assert rig.margins.min() > 0
    assert rig.margins[-1, rig.scene.names.index("tip / face")] == pytest.approx(gap, abs=0.003)


@hypothesis_settings(max_examples=12)
@given(
    st.sampled_from(["ideal", "hydraulic"]),
    st.lists(st.tuples(*[st.sampled_from([-1.0, 0.0, 1.0])] * 8), min_size=4, max_size=4),
)
def test_no_jog_drives_the_boom_into_the_tunnel(boom, tunnel_scene, plant, jogs):
    rig = Rig(boom, None, tunnel_scene.tunnel, tunnel_scene.carrier, plant=plant)
    for jog in jogs:
        rig.run(3.5, jog=jog)
    assert rig.margins.min() > 0
    rig.assert_within_limits()


@PLANTS
def test_the_recheck_alone_keeps_the_margin_when_the_solver_lies(boom, plant, monkeypatch):
    def full_ahead(solver):
        solver._solution[:] = np.where(INTO_THE_BOOM, solver._data[4][:8], 0)
        solver._data[3][8:] = np.inf  # so that the check of the residual is fooled too
        return True

    monkeypatch.setattr(Daqp, "solve", full_ahead)
    rig = Rig(boom, plant=plant).always_solving().run(6, jog=INTO_THE_BOOM)
    assert 0 < rig.margins.min() < 0.0018  # inside the standoff
    assert rig.controller.telemetry["braked"]


@pytest.mark.parametrize("answer", [False, True], ids=["gives up", "gives NaN"])
def test_the_boom_brakes_when_the_solver_fails(boom, monkeypatch, answer):
    rig = Rig(boom).always_solving().run(0.2, jog=only(SWING, 1))
    monkeypatch.setattr(Daqp, "solve", lambda solver: solver._solution.fill(np.nan) or answer)
    rig.run(0.4, jog=only(SWING, 1))
    assert rig.controller.telemetry["solver_failed"]
    assert not rig.commands[-1].any()
    rig.assert_within_limits()


def test_the_filter_works_by_itself(boom):
    safety, plant = SafetyFilter(), Plant(boom, load_settings())
    start = boom.pose(plant.positions)
    for _ in range(400):
        plant.command(safety.filter_twist(plant.positions, [0, 0.05, 0, 0, 0, 0]))
        plant.advance(5)
    assert boom.pose(plant.positions)[0] - start[0] == pytest.approx([0, 0.1, 0], abs=0.004)
    while not safety.at_rest:
        plant.command(safety.brake())
        plant.advance(5)
    assert abs(plant.velocities).max() < 1e-3
    assert (safety.filter(plant.positions, [1e300] * 8) > 0).all()
    for bad in ([np.nan] * 8, [0] * 7, "fast"):
        with pytest.raises(InputError, match="must be 8 finite numbers"):
            safety.filter(plant.positions, bad)
