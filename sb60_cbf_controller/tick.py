"""One control tick in two kernels, with a QP solver between them when the active set changes."""

import math

from sb60_cbf_controller.active_set import note_active_set, reuse_active_set
from sb60_cbf_controller.barriers import add_barrier_rows
from sb60_cbf_controller.governor import share_pump
from sb60_cbf_controller.joint_tracking import want_joints
from sb60_cbf_controller.leak import hold_against_leak, lift_while_standing
from sb60_cbf_controller.limits import set_limits
from sb60_cbf_controller.objective import want_jog, want_reference
from sb60_cbf_controller.observer import NO_READING, drive, note_sent, observe
from sb60_cbf_controller.predictor import advance, next_motion, since_measured
from sb60_cbf_controller.problem import allows, keep_feasible, pack, residual, row_excess
from sb60_cbf_controller.recheck import can_stop, update_floors
from sb60_cbf_controller.records import BRAKING, HISTORY, OFF, PAPER, Problem, Workspace
from sb60_cbf_controller.separable import solve_separable
from sb60_cbf_controller.spread import update_spread
from sb60_cbf_controller.twist import braking_holds_better, want_twist
from sb60_core.actuator import PLANT_STEP
from sb60_core.algebra import clip, copy_into
from sb60_core.braking import brake
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Box
from sb60_core.reference import POSITION
from sb60_description.margins import measure
from sb60_description.records import Geometry

STOP, JOG, TWIST, TRACK, SETTLE, COAST = range(6)
DONE = -1
BLIND = NO_READING - 1

_SETTLING_POSTURE = 0.01  # of the posture's weight, once it is seen to keep the tool off target
_LEAST_PACE = 0.1  # a blocked reference creeps on, as the way may open further along
_LONGEST_STEP = 4  # periods of change that a late tick may make up for
_STANDING = 0.02  # of the rates, below which a stop is over but for a leak
_TOLERANCE = 1e-6  # m/s or rad/s


@kernel
def begin(
    scene: Box[Geometry],
    workspace: Box[Workspace],
    task: int,
    knots: Array,
    clock: float,
    elapsed: int,
    age: int,
) -> int:
    """Start a tick, `elapsed` ms after the last. Returns DONE, or how many rows need a solver.

    COAST brakes like STOP, but says how far that takes the boom along the reference. The observer's
    readings are `age` ms old; NO_READING says that they are not new, and BLIND not to be trusted.
    """
    geometry, work = scene[0], workspace[0]
    _observe(geometry, work, elapsed, age)
    problem = work.problem
    if task < TRACK:
        work.ahead, work.behind = work.gains.lead, 0.0
    if task in (JOG, TRACK, SETTLE):
        work.hold.is_set = False
    model = work.predictor
    model.timing_error = model.timing_errors[int(task in (JOG, TWIST))]
    if work.observer.faulty:
        task = COAST if task >= TRACK else STOP
    elif task in (STOP, COAST) and age != BLIND and _only_leaks(work):
        task, work.pace = JOG, 0.0
        for joint in range(DOF):
            work.request[joint] = problem.pace[joint] = 0.0
    of_joints = task >= TRACK and math.isnan(knots[0, POSITION])
    if task == JOG:
        want_jog(work)
    elif task == TWIST:
        want_twist(geometry, work)
    elif of_joints:
        want_joints(geometry, work, knots, clock)
    elif task != STOP:
        want_reference(geometry, work, knots, clock, _SETTLING_POSTURE if task == SETTLE else 1.0)
    if task in (STOP, COAST):
        work.pace = clip(_progress(problem, work.stop), 0.0, 1.0)
        _send(work, work.stop)
        return DONE
    set_limits(geometry, work, task != JOG and not of_joints)
    if work.observer.shapes:
        share_pump(work)
    if work.barrier != OFF:
        add_barrier_rows(geometry, work)
    if work.observer.shapes:
        hold_against_leak(work)
    if allows(problem, problem.wish):
        copy_into(problem.solution[:DOF], problem.wish)
    else:
        if work.barrier == BRAKING:
            keep_feasible(work)
        if not (work.reuses_active_set and _solve_directly(work, task)):
            pack(work)
            return problem.row_count
    _commit(geometry, work)
    return DONE


@kernel
def finish(scene: Box[Geometry], workspace: Box[Workspace], solved: bool) -> None:
    """End a tick with the solver's answer in `problem.solution`; brake if there is none."""
    geometry, work = scene[0], workspace[0]
    if not solved or residual(work.problem) > _TOLERANCE:
        work.telemetry.solver_failed = 1
        _issue(work, work.stop)
    else:
        _commit(geometry, work)


@kernel
def _observe(geometry: Geometry, work: Workspace, elapsed: int, age: int) -> None:
    """Bring the model and the margins up to date, and find the command that would brake."""
    model, observer, is_read = work.predictor, work.observer, age >= 0
    before, now = model.anchor, model.now + min(elapsed, HISTORY)
    age = note_sent(observer, now, elapsed, 0 if age == BLIND else age)
    advance(model, work.command, elapsed, age)
    if not math.isnan(observer.readings[0]):
        for joint in range(DOF):
            work.measured[joint] -= since_measured(model, before, joint)
        observe(observer, now - age, is_read, work.measured)
    update_spread(work.spread, observer, work.command, elapsed * PLANT_STEP, model.drift)
    measure(geometry, work.measured, work.at)
    update_floors(geometry, work)
    work.step = min(elapsed * PLANT_STEP, _LONGEST_STEP * work.period)
    brake(work.command, work.acceleration, work.step, work.stop)
    work.problem.row_count, work.blocker = 0, -1
    report = work.telemetry
    report.active_rows = report.binding_rows = report.slack = report.intervention = 0.0
    report.solver_failed = report.braked = 0.0
    for i in range(4):
        report.position[i % 3] = report.orientation[i] = math.nan


@kernel
def _solve_directly(work: Workspace, task: int) -> bool:
    """Without a solver, whose call takes as long as all the rest of a tick."""
    if task == JOG and work.barrier == BRAKING and solve_separable(work.problem, work.scratch):
        return True
    return reuse_active_set(work)


@kernel
def _only_leaks(work: Workspace) -> bool:
    """Whether the boom has stopped, and has a joint that leaks."""
    leaks = False
    for joint in range(DOF):
        if abs(work.command[joint]) > _STANDING * work.rate[joint]:
            return False
        leaks = leaks or work.spread.leak[joint] != 0
    return leaks and work.observer.started


@kernel
def _commit(geometry: Geometry, work: Workspace) -> None:
    """Send the problem's solution if the boom can still stop after it; else brake."""
    problem, report = work.problem, work.telemetry
    command = problem.solution[:DOF]
    for joint in range(DOF):
        command[joint] = clip(command[joint], problem.lower[joint], problem.upper[joint])
    note_active_set(problem, command)
    for index in range(problem.row_count):
        excess = row_excess(problem, index, command)
        if excess > -_TOLERANCE:
            report.binding_rows += 1
            work.blocker = problem.row_margins[index]
        if work.barrier == PAPER:
            report.slack = max(report.slack, excess)
    if work.barrier == BRAKING and braking_holds_better(work, command):
        copy_into(command, work.stop)
    elif work.barrier == BRAKING and not can_stop(geometry, work, command):
        report.braked = 1
        copy_into(command, work.stop)
        lift_while_standing(work, command)
    _issue(work, command)


@kernel
def _issue(work: Workspace, command: Array) -> None:
    problem, report = work.problem, work.telemetry
    if report.binding_rows or report.braked:
        for joint in range(DOF):
            report.intervention += (command[joint] - problem.wish[joint]) ** 2
        report.intervention = math.sqrt(report.intervention)
    # The paper's references may leave the boom's reach for a while, so they wait for nothing else.
    work.waits = work.barrier == BRAKING and (work.gains.lead > 0 or report.intervention > 0)
    if work.waits:
        lost = _progress(problem, problem.wish) - _progress(problem, command)
        work.pace = clip(work.pace - lost, _LEAST_PACE * work.pace, max(work.pace, 1.0))
    _send(work, command)


@kernel
def _send(work: Workspace, command: Array) -> None:
    copy_into(work.command, command)
    if work.observer.shapes:
        next_motion(work, work.scratch.motion)
        drive(work.observer, work.scratch.motion, work.predictor.now)
    else:
        copy_into(work.observer.output, command)
    copy_into(work.telemetry.command, work.observer.output)
    if work.gains.lead > 0:
        # The boom answers a change of pace a lag later, and so does the reference's clock.
        delayed = work.ahead / max(work.gains.lead, work.step)
        work.ahead += work.step * (work.pace - delayed)
        work.pace = delayed


@kernel
def _progress(problem: Problem, command: Array) -> float:
    total = 0.0
    for joint in range(DOF):
        total += problem.pace[joint] * command[joint]
    return total
