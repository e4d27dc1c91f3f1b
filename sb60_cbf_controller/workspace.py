"""Set up the controller's records from a scene and the settings."""

import math

import numpy as np

from sb60_cbf_controller.fitting import fit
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
from sb60_description.records import TIP
from sb60_description.scene import Scene

_LIMIT_SHARE = 0.999  # of the rate and acceleration limits, so that rounding never breaks them
_SHAPED_SAMPLES = 0.02  # s between samples of a shaped boom's path, which is that smooth
_FAR = 0.5  # m of margin, from which predicted places need no exact value
_FAR_IN_A_SCAN = 0.3  # m, for the measured place too: far rock would cost most of a tick

WORKSPACE = Workspace.dtype
__getattr__ = moved(
    __name__,
    **dict.fromkeys(["MAX_ROWS", "MAX_VARIABLES", "RANGE_STANDOFF"], "sb60_cbf_controller.records"),
    **dict.fromkeys(["FACE_STANDOFF", "FACE_FLOOR"], "sb60_description.margins.face"),
)


def new_workspace(scene: Scene, settings: Settings) -> Workspace:
    work, model, safety = Workspace.new(), ActuatorModel.expected(settings), settings.safety
    work.barrier = {"off": OFF, "paper": PAPER, "braking": BRAKING}[settings.barrier]
    work.reuses_active_set = settings.solver == "daqp"  # OSQP stays an independent check
    work.period = settings.period
    limits = _LIMIT_SHARE * np.array(model.limits(*scene.boom.rates(settings.rate_profile)))
    work.rate, work.acceleration = limits
    work.pump = model.pump
    fit(work.observer, work.spread, scene.boom, settings, scene.record.chain.lever[TIP])
    work.activation = safety.activation_distance - safety.safe_distance
    work.barrier_rate, work.slack_scale = safety.barrier_rate, safety.slack_weight**-0.5
    work.approach_time = safety.approach_time + settings.period + model.lag / 2
    for predicted in (work.scratch.probe, *work.scratch.ends):
        predicted["enough"] = _FAR
    if scene.tunnel and scene.tunnel.rock:
        for at in (work.at, work.scratch.probe, *work.scratch.ends):
            at["enough"] = _FAR_IN_A_SCAN + safety.standoff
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
    shaped, safety = settings.identified.given, settings.safety
    predictor.stride = max(int(_SHAPED_SAMPLES / settings.period), 1) if shaped else 1
    predictor.still = 2e-5 if shaped else 1e-6
    step = settings.period * predictor.stride / substeps
    predictor.delay, predictor.gain_error = model.delay_steps, model.gain_error
    # A simple plant's watchdog brakes as the controller would, but late. For the other, see Spread.
    late = safety.timing_error + (0.0 if shaped else settings.actuators.watchdog - settings.period)
    predictor.timing_errors[:] = late if safety.cover_references else safety.timing_error, late
    predictor.period_step = model.discretise(settings.period)
    predictor.plant_step = model.discretise(PLANT_STEP)
    predictor.sample_step, predictor.substeps = model.discretise(step), substeps
    predictor.frequency = model.frequency
    horizon = braking_time + model.settling_time + late
    if horizon / step + HISTORY / SAMPLE_STEPS > MAX_SAMPLES:
        raise InputError(
            f"the boom takes {horizon:.1f} s to stop, too long to predict at a period of "
            f"{settings.period} s; check the acceleration limits and the actuator parameters"
        )
