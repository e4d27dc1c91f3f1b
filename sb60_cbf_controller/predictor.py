"""Run the actuator model on the commands sent, to know the motion that is still to come.

Everything here is nominal. A joint's true displacement is its unknown gain times the nominal one.
"""

from sb60_cbf_controller.records import HISTORY, MAX_SAMPLES, SAMPLE_STEPS, Predictor, Workspace
from sb60_core.actuator import PLANT_STEP, respond
from sb60_core.algebra import copy_into
from sb60_core.braking import braking_time
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

_STILL = 1e-6  # rad or m of motion left, below which the path has ended


@kernel
def advance(model: Predictor, command: Array, steps: int, age: int) -> None:
    """Hold `command` for `steps` ms. The measured state is then `age` ms old."""
    for _ in range(min(steps, HISTORY)):
        model.now += 1
        for joint in range(DOF):
            model.integral[joint] += command[joint] * PLANT_STEP
            respond(model.plant_step, model.shortfall, model.velocity, joint, command[joint])
            position = model.integral[joint] - model.shortfall[joint]
            model.history[model.now % HISTORY, joint] = position
    model.anchor = model.now - min(age + model.delay, HISTORY - 1)
    for joint in range(DOF):
        model.drift[joint] = model.integral[joint] - model.history[model.anchor % HISTORY, joint]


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
    for time in range(model.anchor, model.now + SAMPLE_STEPS, SAMPLE_STEPS):
        for joint in range(DOF):
            model.path[count, joint] = since_measured(model, min(time, model.now), joint)
        count += 1
    shortfall, velocity = model.future_shortfall, model.future_velocity
    copy_into(shortfall, model.shortfall)
    copy_into(velocity, model.velocity)
    seconds, step = braking_time(command, work.acceleration), work.period / model.substeps
    travel, share, substep, left = 0.0, 1.0, 0, 1.0
    while (share > 0 or left > _STILL) and count < MAX_SAMPLES - 1:
        travel, left = travel + share * step, 0.0
        for joint in range(DOF):
            respond(model.sample_step, shortfall, velocity, joint, share * command[joint])
            model.path[count, joint] = (
                model.drift[joint] + travel * command[joint] - shortfall[joint]
            )
            left = max(left, abs(shortfall[joint]), abs(velocity[joint]) / model.frequency)
        count, substep = count + 1, substep + 1
        if substep % model.substeps == 0:
            braked = substep * step
            share = 1 - braked / seconds if seconds > braked else 0.0
    # Braking that starts late ends further along the same line.
    for joint in range(DOF):
        late = (travel + model.timing_error) * command[joint]
        model.path[count, joint] = model.drift[joint] + late
    model.sample_count = count + 1
