"""Between the controller's model and a real boom: readings in, and valve commands out.

The controller works on a steadied state. That moves with the model, and jumps to the estimate only
when the two differ by more than the noise can explain. So noise reaches neither the command nor
the floors, and a boom at rest gets no command. Exact readings pass through unchanged.
"""

import math

from sb60_cbf_controller.estimator import (
    DEADBAND,
    LEAK,
    POSITION,
    Estimate,
    correct,
    doubt,
    forget,
    run_model,
    widen,
)
from sb60_cbf_controller.monitor import Watch, believes, follow_model, restart_watch
from sb60_cbf_controller.noise import LEARNT_AFTER, Noise, listen
from sb60_cbf_controller.valves import PIPE, Valve, command_for, shape
from sb60_core.actuator import PLANT_STEP
from sb60_core.algebra import clip
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Record, Records, array

NO_READING = -1  # in place of an age
BAND = 1.2  # of the noise, which is about 6 standard deviations of the estimate

_LONGEST_WAIT = 1000  # ms without a reading, after which the estimate goes on alone
_SETTLING = 2000  # ms after a start in which the boom may still move by itself
_WARY = 30_000  # ms after an uneven tick, which shows that a real clock is running
_UNDER_WAY = 0.05  # share of full speed, above which the steadied state is the estimate
_CREEP = 0.001  # share of full speed at which any joint may sag or leak
_UNANSWERED = 11.0  # of the noise: more travel than a joint that answers can hide
_WILD = 6.0  # standard deviations
_CALMING = 0.7  # 1/s, at which a shaken boom comes to rest


class Joint(Record):
    valve: Valve
    estimate: Estimate
    noise: Noise
    watch: Watch
    reading: float  # the last one
    leaks: bool  # by more than the bound on its leak
    surprised: bool  # by that reading
    least_band: float  # rad or m
    heft: float  # s/rad or s/m: how much its speed shakes the boom; 1 for the most


class Observer(Record):
    shapes: bool  # the boom is identified, so its valves are inverted and its commands shaped
    watches: bool
    pump: float  # the largest sum of flows, each over its valve's full command
    period: int  # ms
    longest_delay: float  # s by which a command may be late while the ticks are uneven
    uneven_until: int  # ms
    readings: Array = array(DOF)
    output: Array = array(DOF)  # what the boom is sent
    started: bool  # there is an estimate
    count: int  # readings since then
    faulty: bool
    time: int  # ms, of the estimate
    settled_at: int  # ms
    activity: float  # how hard the boom has moved of late; 1 for its heaviest joint at full speed
    joints: Records[Joint] = array(DOF)


@kernel
def note_sent(observer: Observer, now: int, elapsed: int, age: int) -> int:
    """The output has held for `elapsed` ms until `now`. Returns the age of the next estimate."""
    for index in range(DOF):
        joint = observer.joints[index]
        for time in range(now - min(elapsed, PIPE), now):
            joint.estimate.sent[time % PIPE] = observer.output[index]
            if observer.shapes:
                joint.valve.waiting[time % PIPE] = joint.valve.shaped
        if observer.output[index]:
            observer.settled_at = min(observer.settled_at, now)
    if elapsed and (elapsed != observer.period or age > observer.period):
        observer.uneven_until = now + _WARY
    waited = now - observer.time
    if age == NO_READING:
        return min(waited, _LONGEST_WAIT)
    return min(age, waited) if observer.started else age


@kernel
def observe(observer: Observer, time: int, is_read: bool, steadied: Array) -> None:
    """Bring the estimate to the ms `time`, with `readings` if it `is_read`.

    `steadied` has been moved on by the controller's model.
    """
    first, observer.time = min(observer.time, time), time
    if not observer.started:
        for index in range(DOF):  # the oil flows on, seen or not
            joint = observer.joints[index]
            run_model(joint.estimate, joint.valve, first, time)
        if is_read:
            _start(observer, steadied)
        return
    observer.count += is_read
    delay = observer.longest_delay if time < observer.uneven_until else 0.0
    seconds, stir = (time - first) * PLANT_STEP, 0.0
    for index in range(DOF):
        joint = observer.joints[index]
        moved = run_model(joint.estimate, joint.valve, first, time)
        stir += joint.heft * abs(joint.estimate.velocity[POSITION])
        unrest = joint.watch.stray * observer.activity + _CREEP * joint.valve.full
        if time < observer.settled_at:
            unrest += 2 * joint.valve.full
        joint.watch.lag = joint.watch.lag_error + delay
        follow_model(joint.watch, joint.estimate, moved, unrest)
        widen(joint.estimate, joint.valve, joint.noise.level, joint.watch.stray * observer.activity)
        believed = is_read and _read(observer, joint, observer.readings[index], moved)
        if believed and not joint.noise.level:
            steadied[index] = joint.reading
        else:
            steadied[index] = _steady(joint, steadied[index], observer.count > 2 * LEARNT_AFTER)
    observer.activity = max(min(stir, 1.0), observer.activity / (1 + seconds * _CALMING))


@kernel
def band(joint: Joint) -> float:
    """The most that the steadied state differs from the estimate."""
    return max(BAND * joint.noise.level, joint.least_band)


@kernel
def _start(observer: Observer, steadied: Array) -> None:
    observer.started, observer.settled_at = True, observer.time + _SETTLING
    observer.count = 0
    for index in range(DOF):
        joint = observer.joints[index]
        joint.reading = steadied[index] = observer.readings[index]
        if joint.watch.fault:  # which may have taught it anything
            forget(joint.estimate, joint.valve)
        _anchor(joint)


@kernel
def _anchor(joint: Joint) -> None:
    joint.estimate.state[POSITION] = joint.reading
    joint.estimate.covariance[POSITION, POSITION] += joint.noise.level**2
    restart_watch(joint.watch, joint.reading, joint.noise.level)


@kernel
def _read(observer: Observer, joint: Joint, reading: float, moved: float) -> bool:
    """True if the reading is believed, and then it corrects the estimate."""
    estimate, noise, watch = joint.estimate, joint.noise, joint.watch
    step, joint.reading = reading - joint.reading, reading
    listen(noise, step, moved, watch.top_acceleration * estimate.travel[LEAK] ** 2)
    if observer.watches:
        believed = believes(watch, estimate, noise, reading, step, observer.activity)
        if observer.count <= LEARNT_AFTER and (watch.misses > 1 or watch.fault):
            _anchor(joint)  # the first reading was wild, or the noise is not known yet
        observer.faulty = observer.faulty or watch.fault != 0
        if not believed:
            return False
        _doubt_deadband(joint)
    if observer.count <= LEARNT_AFTER:
        estimate.covariance[POSITION, POSITION] += noise.level**2 / observer.count
    blur = watch.jitter * estimate.velocity[POSITION] / 4 if noise.level else 0.0
    error = math.hypot(noise.level, blur)
    # A shaken boom leaves the monitor wide, so one wild reading can get this far.
    surprises = abs(reading - estimate.state[POSITION]) > _WILD * math.hypot(
        error, doubt(estimate, POSITION)
    )
    is_first, joint.surprised = not joint.surprised, surprises
    if surprises and is_first and noise.level:
        return False
    correct(estimate, joint.valve, reading, error)
    return True


@kernel
def _doubt_deadband(joint: Joint) -> None:
    """If a trickle moves nothing, the deadband is wider than was learnt. That is no fault yet."""
    watch, estimate = joint.watch, joint.estimate
    driven = watch.unanswered - watch.undriven
    if min(abs(driven), abs(watch.unanswered)) > _UNANSWERED * joint.noise.level:
        index = DEADBAND + int(driven > 0)
        variance = (estimate.bounds[index] / 5) ** 2
        estimate.covariance[index, index] = max(estimate.covariance[index, index], variance)


@kernel
def _steady(joint: Joint, position: float, has_settled: bool) -> float:
    estimate, most = joint.estimate, band(joint)
    under_way = abs(estimate.velocity[POSITION]) > _UNDER_WAY * joint.valve.full
    if under_way or not has_settled:
        return estimate.state[POSITION]
    if abs(estimate.state[POSITION] - position) <= most:
        return position
    # Ahead of a leak, so that it is longer until the next jump.
    return estimate.state[POSITION] + clip(estimate.state[LEAK], -0.7 * most, 0.7 * most)


@kernel
def drive(observer: Observer, motion: Array, now: int) -> None:
    """Fill `output` for each joint's velocity, acceleration and jerk in the rows of `motion`."""
    flows, total = observer.output, 0.0
    for index in range(DOF):
        valve = observer.joints[index].valve
        flows[index] = shape(valve, (motion[0, index], motion[1, index], motion[2, index]), now)
        total += abs(flows[index]) / valve.full
    for index in range(DOF):
        flow = flows[index] * observer.pump / max(total, observer.pump)
        observer.output[index] = command_for(observer.joints[index].valve, flow, now)
