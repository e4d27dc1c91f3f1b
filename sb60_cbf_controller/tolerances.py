"""What is left of a target's tolerances once the sensors have taken their share."""

import math
from dataclasses import replace

import numpy as np

from sb60_cbf_controller.observer import BAND
from sb60_core.errors import InputError
from sb60_core.joints import PRISMATIC
from sb60_core.parameters import Settings, Supervision
from sb60_description.records import TIP
from sb60_description.scene import Scene

_MOST_SHARE = 0.85  # of a tolerance that the sensors may take


def steadied_limits(scene: Scene, settings: Settings) -> Supervision:
    """The supervision's limits, with the tolerances as they apply to the steadied state."""
    limits, bands = settings.supervision, BAND * settings.identified.reading_error
    at_tip = float(np.linalg.norm(bands * scene.record.chain.lever[TIP]))
    turn = math.degrees(np.linalg.norm(bands[~PRISMATIC]))
    for name, needed, unit in (("position", at_tip, " m"), ("angle", turn, "°")):
        if needed > _MOST_SHARE * (given := getattr(limits, f"{name}_tolerance")):
            raise InputError(
                f"supervision.{name}_tolerance ({given:g}{unit}) cannot be met: with the sensors "
                f"in identified.noise it must be at least {needed / _MOST_SHARE * 1.05:.2g}{unit}"
            )
    return replace(
        limits,
        position_tolerance=limits.position_tolerance - at_tip,
        angle_tolerance=limits.angle_tolerance - turn,
    )
