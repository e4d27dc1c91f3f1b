"""The record that the controller's kernels share: their parameters, memory and scratch space."""

import math

import numpy as np

from sb60_core.actuator import PLANT_STEP, ActuatorModel
from sb60_core.compiled import Record, new_record
from sb60_core.errors import InputError
from sb60_core.joints import DOF, JOINTS, TO_SI
from sb60_core.parameters import Settings, Tracking
from sb60_core.reference import KNOT_SIZE
from sb60_core.telemetry import TELEMETRY
from sb60_description.records import MAX_MARGINS, MAX_POINTS, PLACEMENT
from sb60_description.scene import Scene

OFF, PAPER, BRAKING = 0, 1, 2
MAX_ROWS = 40
MAX_VARIABLES = DOF + MAX_ROWS
HISTORY = 8192  # ms of the model's motion; covers the longest dead time and state timeout
MAX_SAMPLES = 8192
SAMPLE_STEPS = 5  # ms, at most, between samples of the stopping path

RANGE_STANDOFF, RANGE_FLOOR = 3e-5, 1e-5  # rad or m
FACE_STANDOFF, FACE_FLOOR = 1e-4, 2e-5  # m; the tip has to get within a millimetre of the face
_LIMIT_SHARE = 0.999  # of the rate and acceleration limits, so that rounding never breaks them

_GAINS = np.dtype(
    [
        ("twist_gains", "f8", 2),  # linear, then angular
        ("twist_weights", "f8", 2),
        ("twist_clamps", "f8", 2),
        ("slow_speeds", "f8", 2),
        ("regularisation", "f8"),
        ("smoothing", "f8"),
        ("posture_gains", "f8", DOF),
        ("posture_weights", "f8", DOF),
        ("posture_pull", "f8", DOF),
        ("posture_share", "f8", 4),
        ("scheduled", "i8", DOF),
        ("schedule_gain", "f8"),
        ("lead", "f8"),  # s by which commands run ahead of the reference; 0 for no compensation
        ("pace_weight", "f8"),
        ("wait_error", "f8"),
    ]
)

_PREDICTOR = np.dtype(
    [
        ("delay", "i8"),
        ("gain_error", "f8"),
        ("timing_error", "f8"),
        ("plant_step", "f8", (2, 3)),
        ("sample_step", "f8", (2, 3)),
        ("substeps", "i8"),  # samples a period
        ("frequency", "f8"),
        ("now", "i8"),  # ms
        ("anchor", "i8"),  # the ms of `history` that the measured state shows
        ("integral", "f8", DOF),
        ("shortfall", "f8", DOF),
        ("velocity", "f8", DOF),
        ("drift", "f8", DOF),  # what the commands sent so far will add to the measured state
        ("future", "f8", (2, DOF)),  # shortfall and velocity along the stopping path
        ("sample_count", "i8"),
        ("path", "f8", (MAX_SAMPLES, DOF)),  # the stopping path, from the measured state
        ("history", "f8", (HISTORY, DOF)),  # the model's positions, before the dead time
    ]
)

# The constraints that bound the last command, and room to solve with them.
_ACTIVE_SET = np.dtype(
    [
        ("sides", "i8", DOF),  # 1 for a joint at its upper bound, -1 at its lower
        ("count", "i8"),
        ("rows", "i8", DOF),  # in rising order
        ("multipliers", "f8", DOF),
        ("responses", "f8", (DOF, DOF)),  # of the command to each multiplier
        ("schur", "f8", (DOF, DOF)),
    ]
)

# Minimise |u − wish|² in the metric `hessian`, with lower ≤ u ≤ upper and rows · u ≤ bounds.
_PROBLEM = np.dtype(
    [
        ("hessian", "f8", (DOF, DOF)),
        ("wish", "f8", DOF),
        ("yields", "i8", DOF),  # 1 where a joint may do less than its wish, but nothing else
        ("pace", "f8", DOF),  # pace · u is the share of the reference's speed that u achieves
        ("lower", "f8", DOF),
        ("upper", "f8", DOF),
        ("row_count", "i8"),
        ("rows", "f8", (MAX_ROWS, DOF)),
        ("bounds", "f8", MAX_ROWS),
        ("row_margins", "i8", MAX_ROWS),  # which margin each row guards
        ("active", _ACTIVE_SET),
        # The same with slack variables, packed for a solver.
        ("variable_count", "i8"),
        ("packed_hessian", "f8", MAX_VARIABLES**2),
        ("packed_linear", "f8", MAX_VARIABLES),
        ("packed_rows", "f8", MAX_ROWS * MAX_VARIABLES),
        ("packed_lower", "f8", DOF + MAX_ROWS),
        ("packed_upper", "f8", DOF + MAX_ROWS),
        ("solution", "f8", MAX_VARIABLES),
    ]
)

WORKSPACE = np.dtype(
    [
        ("barrier", "i8"),
        ("reuses_active_set", "i8"),
        ("period", "f8"),
        ("rate", "f8", DOF),  # limits on commands, which leave room for the actuators' overshoot
        ("acceleration", "f8", DOF),
        ("activation", "f8"),  # as a margin
        ("barrier_rate", "f8"),
        ("slack_scale", "f8"),
        ("approach_time", "f8"),
        ("standoffs", "f8", MAX_MARGINS),
        ("least_floors", "f8", MAX_MARGINS),
        ("fattest", "i8", MAX_POINTS),  # of the capsules that end at each point; -1 for none
        ("gains", _GAINS),
        # Inputs and outputs of a tick
        ("measured", "f8", DOF),
        ("request", "f8", DOF),  # joint velocities, or a twist in the first six
        ("command", "f8", DOF),
        ("telemetry", TELEMETRY),
        ("blocker", "i8"),  # what held the boom back: a margin, a joint after those, or -1
        ("step", "f8"),  # s since the last tick
        ("pace", "f8"),  # how fast the reference's clock may run, 0 to 1
        ("errors", "f8", 3),  # measured distance and angle to the reference; their sum fed back
        # Memory
        ("waits", "i8"),  # 1 while the reference slows down for the boom
        ("ahead", "f8"),  # s of the reference by which commands lead its clock
        ("floors", "f8", MAX_MARGINS),  # what the recheck holds each margin above
        ("range_floors", "f8", (2, DOF)),
        # Scratch
        ("stop", "f8", DOF),  # the command that brakes
        ("knot", "f8", KNOT_SIZE),
        ("jacobian", "f8", (6, DOF)),
        ("factor", "f8", (DOF, DOF)),
        ("vectors", "f8", (5, DOF)),
        ("open_margins", "i8", MAX_MARGINS),
        ("at", PLACEMENT),  # the measured state
        ("probe", PLACEMENT),
        ("ends", PLACEMENT, 2),  # of a piece of the stopping path
        ("radii", "f8", (3, MAX_POINTS, DOF)),  # from each joint's axis, at the ends and elsewhere
        ("arcs", "f8", MAX_SAMPLES),
        ("problem", _PROBLEM),
        ("predictor", _PREDICTOR),
    ]
)


def new_workspace(scene: Scene, settings: Settings) -> Record:
    work, model, safety = new_record(WORKSPACE), ActuatorModel.of(settings), settings.safety
    work["barrier"] = {"off": OFF, "paper": PAPER, "braking": BRAKING}[settings.barrier]
    work["reuses_active_set"] = settings.solver == "daqp"  # OSQP stays an independent check
    work["period"] = settings.period
    limits = _LIMIT_SHARE * np.array(scene.boom.rates(settings.rate_profile)) / model.amplification
    work["rate"], work["acceleration"] = limits
    work["activation"] = safety.activation_distance - safety.safe_distance
    work["barrier_rate"], work["slack_scale"] = safety.barrier_rate, safety.slack_weight**-0.5
    work["approach_time"] = safety.approach_time + settings.period + model.lag / 2
    work["standoffs"], work["least_floors"] = safety.standoff, safety.standoff / 4
    if scene.tunnel:
        face = len(scene.names) - 1
        work["standoffs"][face], work["least_floors"][face] = FACE_STANDOFF, FACE_FLOOR
    work["fattest"] = -1
    for capsule in np.argsort(scene.record["radius"][: len(scene.boom.capsules)]):
        work["fattest"][scene.record["capsule_ends"][capsule]] = capsule
    lead = model.lag + settings.period / 2 if settings.tracking.lag_compensation else 0.0
    _set_gains(work["gains"], settings.tracking, lead)
    _set_predictor(work["predictor"], model, settings, (limits[0] / limits[1]).max())
    forget_floors(work)
    return work


def forget_floors(work: Record) -> None:
    """Let the next measured state set the floors anew."""
    work["floors"], work["range_floors"] = work["least_floors"], RANGE_FLOOR


def _set_gains(gains: Record, given: Tracking, lead: float) -> None:
    gains["twist_gains"] = given.position_gain, given.orientation_gain
    gains["twist_weights"] = given.position_weight, given.orientation_weight
    clamps = given.max_linear_speed, math.radians(given.max_angular_speed)
    gains["twist_clamps"] = [clamp or math.inf for clamp in clamps]
    gains["slow_speeds"] = given.slow_linear_speed, math.radians(given.slow_angular_speed)
    gains["posture_pull"] = TO_SI * given.posture_pull
    gains["scheduled"] = [joint in given.scheduled_joints for joint in JOINTS]
    gains["lead"] = lead
    for name in set(_GAINS.names or ()) & set(vars(given)) - {"posture_pull"}:
        gains[name] = getattr(given, name)


def _set_predictor(
    predictor: Record, model: ActuatorModel, settings: Settings, braking_time: float
) -> None:
    substeps = math.ceil(round(settings.period / PLANT_STEP) / SAMPLE_STEPS)
    step = settings.period / substeps
    predictor["delay"], predictor["gain_error"] = model.delay_steps, model.gain_error
    predictor["timing_error"] = settings.safety.timing_error
    predictor["plant_step"] = model.discretise(PLANT_STEP)
    predictor["sample_step"], predictor["substeps"] = model.discretise(step), substeps
    predictor["frequency"] = model.frequency
    horizon = braking_time + model.settling_time
    if horizon / step + HISTORY / SAMPLE_STEPS > MAX_SAMPLES:
        raise InputError(
            f"the boom takes {horizon:.1f} s to stop, too long to predict at a period of "
            f"{settings.period} s; check the acceleration limits and the actuator parameters"
        )
