"""One tick's QP, written out from the paper's equations without the controller's code."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sb60_core.joints import TO_SI, Array
from sb60_core.parameters import Settings
from sb60_core.reference import Reference
from sb60_description.scene import Scene


@dataclass(frozen=True)
class Tick:
    """What our controller was given in one tick, and what it answered."""

    q: Array
    last_command: Array
    clock: float
    lower: Array  # the velocity bounds, which the paper leaves open
    upper: Array
    command: Array
    binding: bool


@dataclass(frozen=True)
class Problem:
    """Minimise |J u − twist|² in `twist_weights` plus |u − rest|² in `joint_weights`."""

    tick: Tick
    twist: Array
    twist_weights: Array
    rest: Array
    joint_weights: Array
    active_pairs: int  # within the activation distance


def paper_problem(tick: Tick, reference: Reference, scene: Scene, settings: Settings) -> Problem:
    gains, safety = settings.tracking, settings.safety
    wanted = Reference(reference.at(tick.clock)[None])
    position, orientation = scene.boom.pose(tick.q)
    turn = Rotation.from_quat(wanted.orientations[0]) * Rotation.from_quat(orientation).inv()
    linear, angular = wanted.twists[0].reshape(2, 3)
    twist = [
        *_clamped(
            linear + gains.position_gain * (wanted.positions[0] - position), gains.max_linear_speed
        ),
        *_clamped(
            angular + gains.orientation_gain * turn.as_rotvec(), np.radians(gains.max_angular_speed)
        ),
    ]
    slow = np.linalg.norm(linear) < gains.slow_linear_speed
    slow &= np.linalg.norm(angular) < np.radians(gains.slow_angular_speed)
    band = safety.activation_distance - safety.safe_distance
    margins = scene.margins(tick.q)[scene.pairs]
    close = np.clip(1 - margins.min() / band, 0, 1)
    base, when_slow, when_close, cap = gains.posture_share
    weights = min(cap, base + when_slow * slow + when_close * close) * np.array(
        gains.posture_weights
    )
    pull = wanted.posture_rates[0] + gains.posture_gains * (wanted.postures[0] - tick.q)
    pull = np.clip(pull, -TO_SI * gains.posture_pull, TO_SI * gains.posture_pull)
    # Regularisation, smoothing and posture are all diagonal, so they add up to one term.
    total = gains.regularisation + gains.smoothing + weights
    rest = (gains.smoothing * tick.last_command + weights * pull) / total
    twist_weights = np.repeat([gains.position_weight, gains.orientation_weight], 3)
    return Problem(tick, np.array(twist), twist_weights, rest, total, int((margins <= band).sum()))


def _clamped(vector: Array, limit: float) -> Array:
    return vector * limit / max(float(np.linalg.norm(vector)), limit)
