"""What is left of a target's tolerances once the sensors have taken their share."""

import math
from dataclasses import replace

import numpy as np

from sb60_cbf_controller.observer import BAND, Observer
from sb60_core.errors import InputError
from sb60_core.joints import PRISMATIC, Array
from sb60_core.parameters import Settings, Supervision
from sb60_core.records import columns
from sb60_description.records import TIP
from sb60_description.scene import Scene

_MOST_SHARE = 0.85  # of a tolerance that the sensors may take


def steadied_limits(scene: Scene, settings: Settings) -> Supervision:
    """The supervision's limits, with the tolerances as they apply to the steadied state."""
    limits = settings.supervision
    at_tip, turn = _resolution(scene, settings.identified.reading_error)
    if unmet := _unmet(limits, at_tip, turn):
        raise InputError(f"the sensors in identified.noise are {unmet}")
    return replace(
        limits,
        position_tolerance=limits.position_tolerance - at_tip,
        angle_tolerance=limits.angle_tolerance - turn,
    )


def noise_note(scene: Scene, observer: Observer, limits: Supervision) -> str:
    """What to add to a status if the readings turn out noisier than a tolerance allows."""
    unmet = _unmet(limits, *_resolution(scene, columns(observer.joints)["noise"]["level"]))
    return f"; the readings are {unmet}" if unmet else ""


def _resolution(scene: Scene, noise: Array) -> tuple[float, float]:
    """How far, in metres and degrees, the steadied tool may be from the estimated one."""
    at_tip = np.linalg.norm(BAND * noise * scene.record.chain.lever[TIP])
    return float(at_tip), math.degrees(np.linalg.norm(BAND * noise[~PRISMATIC]))


def _unmet(limits: Supervision, at_tip: float, turn: float) -> str:
    for name, taken, unit in (("position", at_tip, " m"), ("angle", turn, "°")):
        if taken > _MOST_SHARE * (given := getattr(limits, f"{name}_tolerance")):
            return (
                f"too noisy for supervision.{name}_tolerance ({given:g}{unit}); "
                f"it must be at least {1.05 * taken / _MOST_SHARE:.2g}{unit}"
            )
    return ""
