"""Data for the page's scripts."""

import json
from base64 import b64encode
from typing import Any

import numpy as np


def script_json(data: Any) -> str:
    """JSON that no name can break out of. An array becomes {"f32": its floats in base 64}."""
    text = json.dumps(data, default=_packed, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")


def _packed(array: np.ndarray) -> dict[str, str]:
    return {"f32": b64encode(np.asarray(array, "<f4").tobytes()).decode()}
