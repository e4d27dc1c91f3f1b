"""Run the actuator model on the commands sent, to know the motion that is still to come.

Everything here is nominal; `spread` says how far from it the true boom can be.
"""

import math

from sb60_cbf_controller.records import HISTORY, MAX_SAMPLES, SAMPLE_STEPS, Predictor, Workspace
from sb60_core.actuator import NEGLIGIBLE, PLANT_STEP, respond
from sb60_core.algebra import copy_into, dot, row
from sb60_core.braking import braking_time
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.lanes import at_least, below, greater, lanes, put

_LATE_STEP = 0.0101  # s, at most, between samples of braking that starts late


@kernel
def advance(model: Predictor, command: Array, steps: int, age: int) -> None:
    """Hold `command` for `steps` ms. The measured state is then `age` ms old."""
    to_shortfall, to_velocity = row(model.plant_step, 0), row(model.plant_step, 1)
    integral, held = lanes(model.integral), lanes(command)
    counts = at_least(abs(lanes(model.shortfall)) + abs(lanes(model.velocity)), NEGLIGIBLE)
    shortfall, velocity = counts * lanes(model.shortfall), counts * lanes(model.velocity)
    for _ in range(min(steps, HISTORY)):
        state = shortfall, velocity, held
        shortfall, velocity = dot(to_shortfall, state), dot(to_velocity, state)
        model.now, integral = model.now + 1, integral + held * PLANT_STEP
        put(model.history[model.now % HISTORY], integral - shortfall)
    model.anchor = model.now - min(age + model.delay, HISTORY - 1)
    put(model.integral, integral)
    put(model.shortfall, shortfall)
    put(model.velocity, velocity)
    put(model.drift, integral - lanes(model.history[model.anchor % HISTORY]))


@kernel
def since_measured(model: Predictor, time: int, joint: int) -> float:
    """A joint's displacement from the measured state to the ms `time` of the history."""
    return model.history[time % HISTORY, joint] - model.history[model.anchor % HISTORY, joint]


@kernel
def stopping_time(work: Workspace, command: Array) -> float:
    """Seconds of travel at the speed `command` that equal one period of it and then braking."""
    seconds = braking_time(command, work.acceleration)
    return work.period / 2 + max(seconds, work.period) / 2 + work.predictor.timing_error


@kernel
def predict_stop(work: Workspace, command: Array) -> None:
    """Sample the path that the boom takes if `command` holds for a period and it then brakes."""
    model, count = work.predictor, 0
    spacing = max(SAMPLE_STEPS, round(model.stride * work.period / model.substeps / PLANT_STEP))
    measured = lanes(model.history[model.anchor % HISTORY])
    for time in range(model.anchor, model.now + spacing, spacing):
        put(model.path[count], lanes(model.history[min(time, model.now) % HISTORY]) - measured)
        count += 1
    shortfall, velocity = lanes(model.shortfall), lanes(model.velocity)
    drift, speeds = lanes(model.drift), lanes(command)
    to_shortfall, to_velocity = row(model.sample_step, 0), row(model.sample_step, 1)
    seconds = braking_time(command, work.acceleration)
    step = work.period * model.stride / model.substeps
    late_count = max(math.ceil(model.timing_error / _LATE_STEP), 1)
    travel, substep, changes_at, moves = 0.0, 0, model.substeps, True
    share, ringing = _braking_share(work, seconds, 0.0), 1 / model.frequency
    while (share > 0 or moves) and count < MAX_SAMPLES - late_count:
        travel, held = travel + share * step, share * speeds
        state = shortfall, velocity, held
        shortfall, velocity = dot(to_shortfall, state), dot(to_velocity, state)
        put(model.path[count], drift + travel * speeds - shortfall)
        moves = below(model.still, greater(abs(shortfall), abs(velocity) * ringing)) != 0
        count, substep = count + 1, substep + 1
        if substep == changes_at and share > 0:
            share = _braking_share(work, seconds, substep * step)
            changes_at += model.substeps
    # Braking that starts late ends further along the same line.
    for sample in range(late_count):
        late = travel + model.timing_error * (sample + 1) / late_count
        put(model.path[count + sample], drift + late * speeds)
    model.sample_count = count + late_count


@kernel
def _braking_share(work: Workspace, seconds: float, start: float) -> float:
    """What is left of a command in the sample from `start` on, if braking takes `seconds`."""
    total = 0.0
    for period in range(work.predictor.stride):
        braked = start + period * work.period
        total += 1.0 if not braked else 1 - braked / seconds if seconds > braked else 0.0
    return total / work.predictor.stride


@kernel
def next_motion(work: Workspace, out: Array) -> None:
    """Fill the rows of `out` with the model's mean velocity, acceleration and jerk over a period.

    The model is critically damped.
    """
    model = work.predictor
    shortfall, velocity = model.future_shortfall, model.future_velocity
    copy_into(shortfall, model.shortfall)
    copy_into(velocity, model.velocity)
    for joint in range(DOF):
        respond(model.period_step, shortfall, velocity, joint, work.command[joint])
        behind = (shortfall[joint] - model.shortfall[joint]) / work.period
        faster = (velocity[joint] - model.velocity[joint]) / work.period
        out[0, joint], out[1, joint] = work.command[joint] - behind, faster
        out[2, joint] = model.frequency * (model.frequency * behind - 2 * faster)
