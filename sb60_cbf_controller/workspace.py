"""Set up the controller's records from a scene and the settings."""

import math

import numpy as np

from sb60_cbf_controller.records import (
    BRAKING,
    HISTORY,
    MAX_SAMPLES,
    OFF,
    PAPER,
    RANGE_FLOOR,
    SAMPLE_STEPS,
    Gains,
    Guards,
    Predictor,
    Workspace,
)
from sb60_core.actuator import PLANT_STEP, ActuatorModel
from sb60_core.errors import InputError
from sb60_core.joints import JOINTS, TO_SI
from sb60_core.moved import moved
from sb60_core.parameters import Settings, Tracking
from sb60_description.scene import Scene

_LIMIT_SHARE = 0.999  # of the rate and acceleration limits, so that rounding never breaks them
_FAR = 0.5  # m of margin, from which predicted places need no exact value

WORKSPACE = Workspace.dtype
__getattr__ = moved(
    __name__,
    **dict.fromkeys(["MAX_ROWS", "MAX_VARIABLES", "RANGE_STANDOFF"], "sb60_cbf_controller.records"),
    **dict.fromkeys(["FACE_STANDOFF", "FACE_FLOOR"], "sb60_description.margins.face"),
)


def new_workspace(scene: Scene, settings: Settings) -> Workspace:
    work, model, safety = Workspace.new(), ActuatorModel.of(settings), settings.safety
    work.barrier = {"off": OFF, "paper": PAPER, "braking": BRAKING}[settings.barrier]
    work.reuses_active_set = settings.solver == "daqp"  # OSQP stays an independent check
    work.period = settings.period
    limits = _LIMIT_SHARE * np.array(scene.boom.rates(settings.rate_profile)) / model.amplification
    work.rate, work.acceleration = limits
    work.activation = safety.activation_distance - safety.safe_distance
    work.barrier_rate, work.slack_scale = safety.barrier_rate, safety.slack_weight**-0.5
    work.approach_time = safety.approach_time + settings.period + model.lag / 2
    for predicted in (work.scratch.probe, *work.scratch.ends):
        predicted["enough"] = _FAR
    _set_guards(work.guards, scene, settings)
    lead = model.lag + settings.period / 2 if settings.tracking.lag_compensation else 0.0
    _set_gains(work.gains, settings.tracking, lead)
    _set_predictor(work.predictor, model, settings, (limits[0] / limits[1]).max())
    forget_floors(work)
    return work


def forget_floors(work: Workspace) -> None:
    """Let the next measured state set the floors anew."""
    work.guards.floors[:], work.guards.range_floors[:] = work.guards.least_floors, RANGE_FLOOR


def _set_guards(guards: Guards, scene: Scene, settings: Settings) -> None:
    guards.pair_count = scene.pairs.stop
    guarded, standoffs, least_floors = guards.guarded, guards.standoffs, guards.least_floors
    for index, margin in enumerate(scene.table):
        guarded[index] = margin.group.in_paper or settings.barrier != "paper"
        standoffs[index] = margin.standoff or settings.safety.standoff
        least_floors[index] = margin.floor or standoffs[index] / 4


def _set_gains(gains: Gains, given: Tracking, lead: float) -> None:
    gains.twist_gains[:] = given.position_gain, given.orientation_gain
    gains.twist_weights[:] = given.position_weight, given.orientation_weight
    clamps = given.max_linear_speed, math.radians(given.max_angular_speed)
    gains.twist_clamps[:] = [clamp or math.inf for clamp in clamps]
    gains.slow_speeds[:] = given.slow_linear_speed, math.radians(given.slow_angular_speed)
    gains.posture_pull = TO_SI * given.posture_pull
    gains.scheduled[:] = [joint in given.scheduled_joints for joint in JOINTS]
    gains.lead = lead
    for name in set(Gains.dtype.names or ()) & set(vars(given)) - {"posture_pull"}:
        gains[name] = getattr(given, name)


def _set_predictor(
    predictor: Predictor, model: ActuatorModel, settings: Settings, braking_time: float
) -> None:
    substeps = math.ceil(round(settings.period / PLANT_STEP) / SAMPLE_STEPS)
    step = settings.period / substeps
    predictor.delay, predictor.gain_error = model.delay_steps, model.gain_error
    predictor.timing_error = settings.safety.timing_error
    predictor.plant_step = model.discretise(PLANT_STEP)
    predictor.sample_step, predictor.substeps = model.discretise(step), substeps
    predictor.frequency = model.frequency
    horizon = braking_time + model.settling_time
    if horizon / step + HISTORY / SAMPLE_STEPS > MAX_SAMPLES:
        raise InputError(
            f"the boom takes {horizon:.1f} s to stop, too long to predict at a period of "
            f"{settings.period} s; check the acceleration limits and the actuator parameters"
        )
