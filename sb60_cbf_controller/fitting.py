"""Fill the observer and the spread from the settings, for an identified boom or a simple one."""

import math

import numpy as np

from sb60_cbf_controller.estimator import DEADBAND, LEAK, SPEED, Estimate, forget
from sb60_cbf_controller.observer import Joint, Observer
from sb60_cbf_controller.spread import Spread
from sb60_core.actuator import PLANT_STEP, ActuatorModel
from sb60_core.errors import InputError
from sb60_core.identified import Identified
from sb60_core.joints import DOF, JOINTS, TO_SI, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom

_FINEST_BAND = 0.0003  # m at the tip, for which no valve is opened
_SINKING = 1.0  # s for which a joint is left to sink
_CAUTION = 0.85, 600  # share of a refused speed, and ms until the rates are back
_LAG_SLACK = 0.02  # s beyond the bound, since only a lag far beyond it is a fault
_LEAST_JITTER = 0.005  # s
_SPEED_DRIFT, _DEADBAND_DRIFT = 0.03, 0.008  # of its bound, by which each may drift in a second
# `stray` is from steps of many joints at once. Shaped commands cause this share of it, at most.
_SHAPED_STRAY = 0.4


def fit(observer: Observer, spread: Spread, boom: Boom, settings: Settings, levers: Array) -> None:
    """`levers` are the tip's greatest speeds for each joint at unit speed."""
    model, given = ActuatorModel.expected(settings), settings.identified
    _refuse_unknown_joints(boom, given)
    full = boom.rates("task2" if given.given else settings.rate_profile)[0]
    observer.shapes, observer.watches = given.given, settings.supervision.monitor
    observer.period = round(settings.period / PLANT_STEP)
    observer.longest_delay = settings.actuators.watchdog
    observer.pump = model.pump * (1 + model.gain_error)
    spread.lag, spread.gain_error = model.lag, model.gain_error
    spread.full[:] = full
    spread.caution.share, spread.caution.recovery = _CAUTION
    spread.gain[:], spread.heft[:] = model.gain_error, levers / (levers * full).max()
    for index, joint in enumerate(observer.joints):
        joint.valve.full, joint.heft = full[index], spread.heft[index]
        joint.watch.lag_error = settings.safety.timing_error + _LAG_SLACK
        joint.watch.jitter = max(given.jitter, _LEAST_JITTER)
        _fit_simple(joint, model)
        if JOINTS[index] in given.joints:
            _fit_valve(joint, given, index, levers[index])
            own = _fit_lag(joint, given, index, model)
            _fit_spread(spread, joint, index, own, settings)
        _start(joint.estimate)
        forget(joint.estimate, joint.valve)


def _refuse_unknown_joints(boom: Boom, given: Identified) -> None:
    unknown = [
        boom.names.joints[joint]
        for joint in range(DOF)
        if JOINTS[joint] in given.missing and boom.upper[joint] > boom.lower[joint]
    ]
    if given.given and unknown:
        raise InputError(
            f"identified.joints lacks {', '.join(unknown)}, and no joint is driven on a guess; "
            "identify a bag in which every joint moves, as `sb60 exercise` records one"
        )


def _fit_simple(joint: Joint, model: ActuatorModel) -> None:
    """A valve that passes its command on, but for a gain."""
    estimate = joint.estimate
    joint.valve.exponent, joint.watch.decay = 1.0, 8 / model.settling_time
    estimate.delay, estimate.step[:] = model.delay_steps, model.discretise(PLANT_STEP)
    estimate.fitted[SPEED:DEADBAND], estimate.bounds[SPEED:DEADBAND] = 1.0, model.gain_error


def _fit_valve(joint: Joint, given: Identified, index: int, lever: float) -> None:
    unit, fitted, bounds = TO_SI[index], joint.estimate.fitted, joint.estimate.bounds
    fitted[SPEED:DEADBAND] = given.speed_negative[index], given.speed_positive[index]
    bounds[SPEED:DEADBAND] = given.speed_negative_error[index], given.speed_positive_error[index]
    bounds[SPEED:DEADBAND] += given.speed_drift * fitted[SPEED:DEADBAND]
    fitted[DEADBAND:LEAK] = given.deadband_negative[index], given.deadband_positive[index]
    errors = given.deadband_negative_error[index], given.deadband_positive_error[index]
    bounds[DEADBAND:LEAK] = np.add(errors, given.deadband_drift)
    fitted[LEAK] = unit * given.leak[index]
    joint.leaks = abs(given.leak[index]) > given.leak_error[index]
    bounds[LEAK] = unit * given.leak_error[index] + abs(fitted[LEAK]) / 2  # it goes with the load
    noise = given.reading_error[index]
    joint.noise.declared = joint.noise.level = noise
    joint.least_band = max(_FINEST_BAND / lever, _SINKING * abs(fitted[LEAK]))
    joint.valve.exponent = given.exponent[index]
    joint.valve.least_flow = max(noise, _FINEST_BAND / lever)  # a second's worth
    # What is no more than the noise has its own allowance.
    joint.watch.stray = max(unit * given.stray[index] - 5 * noise, 0.0)


def _fit_lag(joint: Joint, given: Identified, index: int, model: ActuatorModel) -> ActuatorModel:
    frequency, damping = 2 * math.pi * given.frequency[index], given.damping[index]
    own = ActuatorModel(given.dead_time[index], frequency, damping, 0.0)
    estimate, watch = joint.estimate, joint.watch
    estimate.delay, estimate.step[:] = own.delay_steps, own.discretise(PLANT_STEP)
    joint.valve.lead[:] = 2 * damping / frequency, frequency**-2
    joint.valve.wait = model.delay_steps - own.delay_steps
    detuning = given.frequency_error[index] / given.frequency[index] + given.damping_error[index]
    watch.ringing, watch.decay = detuning / frequency, 4 / own.settling_time
    watch.lag_error += given.dead_time_error[index]
    estimate.lag_error = given.dead_time_error[index] + watch.ringing
    return own


def _fit_spread(
    spread: Spread, joint: Joint, index: int, own: ActuatorModel, settings: Settings
) -> None:
    """Stopped at once, a joint overshoots by its speed times `swing`, in seconds."""
    swing = 0.0
    if own.damping < 1:
        slope = own.damping / math.sqrt(1 - own.damping**2)
        swing = math.exp(-slope * (math.pi - math.acos(own.damping))) / own.frequency
    spread.unguided[index] = own.lag + settings.actuators.watchdog + swing / 2
    spread.timing[index] = joint.estimate.lag_error + swing / 2
    spread.sway[index] = _SHAPED_STRAY * joint.watch.stray


def _start(estimate: Estimate) -> None:
    shares = np.array([0, *[_SPEED_DRIFT] * 2, *[_DEADBAND_DRIFT] * 2, _DEADBAND_DRIFT])
    estimate.drift[:] = (shares * estimate.bounds) ** 2
