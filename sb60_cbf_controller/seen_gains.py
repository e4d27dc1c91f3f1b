"""Learn each joint's gain from its motion. It serves accuracy alone: no barrier relies on it."""

from sb60_cbf_controller.records import HISTORY, Predictor, SeenGains
from sb60_core.algebra import clip
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array

_MEMORY = 500  # ms
_LONGEST_GAP = 100  # ms between looks; after a longer one, the travel starts anew
_LEAST_TRAVEL = 5e-4  # rad or m; less teaches little, since it may be noise
_RATE = 0.3  # share of a misfit that one look removes


@kernel
def learn_gains(model: Predictor, measured: Array, seen: SeenGains) -> None:
    """Normalised least mean squares, within the model's bound on the gain error."""
    gap, seen.time = model.now - seen.time, model.now
    is_fresh = 0 < gap <= _LONGEST_GAP and model.now > gap
    for joint in range(DOF):
        position = model.history[model.anchor % HISTORY, joint]
        offset, kept = measured[joint] - position, 1 - gap / _MEMORY
        travel = kept * seen.travel[joint] + position - seen.positions[joint] if is_fresh else 0.0
        excess = kept * seen.excess[joint] + offset - seen.offsets[joint] if is_fresh else 0.0
        seen.positions[joint], seen.offsets[joint] = position, offset
        seen.travel[joint], seen.excess[joint] = travel, excess
        misfit = excess - seen.errors[joint] * travel
        error = seen.errors[joint] + _RATE * misfit * travel / (travel**2 + _LEAST_TRAVEL**2)
        seen.errors[joint] = clip(error, -model.gain_error, model.gain_error)
