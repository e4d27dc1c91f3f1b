"""A field boom's true values in the form that `sb60 identify` writes. For tests and benchmarks."""

from dataclasses import replace
from typing import Any

import numpy as np

from sb60_core.joints import DOF, JOINTS, TO_SI
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_sim.draw import Draw
from sb60_sim.sensors import Sensors
from sb60_sim.valves import leak_of


def true_parameters(
    settings: Settings, draw: Draw | None = None, boom: Boom | None = None
) -> dict[str, Any]:
    """Overrides for `load_settings`: the `field` plant before it warmed, with typical bounds.

    Give the `boom` if its lift counts downwards.
    """
    given = replace(settings.field, warmed=False)
    draw, sensors = draw or Draw.of(replace(settings, field=given)), Sensors(given, settings.seed)
    noise = sensors.noise / TO_SI
    values_and_errors: dict[str, tuple[Any, Any]] = {
        "deadband_negative": (draw.deadband[0], 0.003),
        "deadband_positive": (draw.deadband[1], 0.003),
        "speed_negative": (draw.speed[0], 0.01),
        "speed_positive": (draw.speed[1], 0.01),
        "exponent": (draw.exponent, 0.02),
        "dead_time": (draw.dead_time, 0.005),
        "frequency": (draw.frequency, 0.02 * draw.frequency),
        "damping": (draw.damping, 0.02),
        "leak": (leak_of(boom, given) if boom else given.leak, 0.15 * noise),
        "noise": (noise, 0.1 * noise),
    }
    section = {
        "joints": JOINTS,
        "pump": given.pump,
        "pump_error": 0.02 * given.pump,
        "resolution": (sensors.resolution / TO_SI).tolist(),
        "stray": (3 * noise).tolist(),
    }
    for name, (value, error) in values_and_errors.items():
        section[name] = np.broadcast_to(value, DOF).tolist()
        section[f"{name}_error"] = np.broadcast_to(error, DOF).tolist()
    return {f"identified.{name}": value for name, value in section.items()}
