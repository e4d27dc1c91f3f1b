"""Drawn booms, identified as a user would: by an exercise and a fit, before the oil has warmed."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sb60_bringup.exercising import identify_simulated
from sb60_core.field_boom import FIELD_PLANTS
from sb60_core.parameters import Settings
from sb60_core.settings import load_settings
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_sim.truth import true_parameters

EXERCISED = 10  # booms; later `field` ones get their cold values, with the usual bounds of a fit
KEPT = Path("runs/booms")  # delete it to identify them anew


@cache
def _identified(plant: str, seed: int) -> dict[str, Any]:
    file = KEPT / f"{plant}_{seed}.json"
    if not file.exists():
        settings = load_settings({"plant": plant, "seed": seed})
        found = identify_simulated(Scene(Boom.load(), settings), settings).parameters
        KEPT.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps({name: np.array(found[name]).tolist() for name in found}))
    return json.loads(file.read_text())


@cache
def drawn(plant: str, seed: int, **chosen: Any) -> Settings:
    """The settings that drive the boom of `seed`. The simple plants need no identification."""
    chosen |= {"plant": plant, "seed": seed}
    if plant == "field" and seed >= EXERCISED:
        chosen |= true_parameters(load_settings(chosen))
    elif plant in FIELD_PLANTS:
        chosen |= _identified(plant, seed)
    return load_settings(chosen)
