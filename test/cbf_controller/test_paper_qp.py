"""The compiled tick against the paper's QP, written out with Pinocchio and dense matrices."""

import daqp
import numpy as np
import pytest
from rig import Rig, only
from scipy.spatial.transform import Rotation

from sb60_cbf_controller import tick
from sb60_cbf_controller.safety_filter import SafetyFilter
from sb60_core.joints import FEED_TILT, JOINTS, TO_SI
from sb60_core.reference import Reference
from sb60_core.settings import load_settings


def clamped(vector, length):
    return vector * min(1, length / np.linalg.norm(vector))


def papers_command(scene, settings, q, last, reference):
    boom, gains = scene.boom, settings.tracking
    (position, orientation), jacobian = boom.pose(q), boom.jacobian(q)
    margins = scene.margins(q)[scene.pairs]
    turn = Rotation.from_quat(reference.orientations[0]) * Rotation.from_quat(orientation).inv()
    linear, angular = np.split(reference.twists[0], 2)
    twist = np.append(
        clamped(linear + gains.position_gain * (reference.positions[0] - position), 0.12),
        clamped(angular + gains.orientation_gain * turn.as_rotvec(), np.radians(8)),
    )
    slow = np.linalg.norm(linear) < 0.003 and np.linalg.norm(angular) < np.radians(0.2)
    share = min(0.3, 0.04 + 0.08 * slow + 0.2 * np.clip(1 - margins.min() / 0.23, 0, 1))
    error, rate = reference.postures[0] - q, reference.posture_rates[0]
    pull = TO_SI * gains.posture_pull
    posture = np.clip(rate + gains.posture_gains * error, -pull, pull)
    weights = np.diag(np.repeat([gains.position_weight, gains.orientation_weight], 3))
    posture_weights = share * np.diag(gains.posture_weights)
    active = margins <= 0.23
    hessian = np.diag([*[gains.regularisation + gains.smoothing] * 8, *[1e8] * active.sum()])
    hessian[:8, :8] += jacobian.T @ weights @ jacobian + posture_weights
    linear_term = np.zeros(len(hessian))
    linear_term[:8] = -jacobian.T @ weights @ twist - gains.smoothing * last
    linear_term[:8] -= posture_weights @ posture
    change = 0.999 * 0.005 * boom.rates(settings.profile)[1]
    lower, upper = last - change, last + change
    for joint in map(JOINTS.index, gains.scheduled_joints):
        scheduled = rate[joint] + gains.schedule_gain * error[joint]
        lower[joint] = upper[joint] = np.clip(scheduled, lower[joint], upper[joint])
    count = active.sum()
    rows = np.hstack([-scene.gradients(q)[active], -np.eye(count)])
    highs = np.concatenate([upper, np.full(count, 1e30), 10 * margins[active]])
    lows = np.concatenate([lower, np.zeros(count), np.full(count, -1e30)])
    sense = np.zeros(len(highs), np.int32)
    solution, _, flag, _ = daqp.solve(
        hessian, linear_term, rows, highs, lows, sense, primal_tol=1e-10
    )
    assert flag > 0
    return solution[:8], solution[8:].max(initial=0)


def states_near_the_margin(scene, random, count):
    boom, span = scene.boom, 0.1 * (scene.boom.upper - scene.boom.lower)
    qs = random.uniform(boom.lower + span, boom.upper - span, (100_000, 8))
    least = scene.margins(qs)[:, scene.pairs].min(axis=1)
    return np.vstack([qs[abs(least) < 0.002][:count], qs[least > 0.01][:count]])


@pytest.mark.parametrize(("solver", "tolerance"), [("daqp", 1e-7), ("osqp", 5e-5)])
@pytest.mark.parametrize("profile", ["task1", "task2"])
def test_a_tick_solves_the_papers_qp(scene, profile, solver, tolerance):
    chosen = {"planner": "detour", "barrier": "paper", "profile": profile, "solver": solver}
    settings, random = load_settings(chosen), np.random.default_rng(3)
    safety, seen = SafetyFilter(scene, settings), []
    for q in states_near_the_margin(scene, random, 60):
        size = random.choice([1e-4, 1e-2, 1])
        last, goal = 0.01 * size * random.uniform(-1, 1, 8), q + 0.05 * size * random.normal(size=8)
        twist, pose = scene.boom.jacobian(q) @ last, scene.boom.pose(goal)
        knot = [np.array([part, part]) for part in (*pose, twist, goal, last)]
        reference = Reference.build(np.array([0.0, 1.0]), *knot)
        safety.measured[:], safety.command[:] = q, last
        safety.run(tick.TRACK, reference.knots, 0.0, 5, 0)
        command, slack = papers_command(scene, settings, q, last, reference)
        assert safety.command == pytest.approx(command, abs=tolerance)
        assert safety.telemetry["slack"] == pytest.approx(slack, abs=10 * tolerance)
        seen.append([safety.telemetry[key] for key in ("binding_rows", "slack", "intervention")])
    assert (np.count_nonzero(np.array(seen) > 1e-6, axis=0) > 5).all()


@pytest.mark.parametrize(("barrier", "least"), [("off", -0.2), ("paper", -0.002)])
def test_lag_and_inertia_carry_the_boom_through_the_papers_barrier(boom, barrier, least):
    rig = Rig(boom, barrier=barrier, plant="hydraulic").run(6, jog=only(FEED_TILT, -1))
    assert rig.margins.min() < least
    rig.assert_within_limits()
