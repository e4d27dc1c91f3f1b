"""Colours that mean the same in RViz and in the report."""

import numpy as np

from sb60_core.joints import Array
from sb60_description.scene import Scene

# Margins in metres, and their red, green and blue. A crossed margin turns red at once.
MARGIN_SCALE = np.array(
    [
        (-0.001, 0.80, 0.09, 0.16),
        (0.0, 0.95, 0.45, 0.13),
        (0.04, 0.98, 0.78, 0.25),
        (0.12, 0.52, 0.78, 0.62),
        (0.25, 0.30, 0.58, 0.78),
    ]
)


def margin_colours(margins: Array) -> Array:
    """Red, green and blue along a new last axis."""
    stops, *channels = MARGIN_SCALE.T
    return np.stack([np.interp(margins, stops, channel) for channel in channels], axis=-1)


def capsule_margins(scene: Scene, margins: Array) -> Array:
    """Each capsule's least margin; (n, capsules). The tip's rules at a hole belong to none."""
    least = np.full((len(margins), len(scene.boom.capsules) + 1), np.inf)  # the last takes NONE
    for side in np.transpose([(margin.capsule, margin.other) for margin in scene.table]):
        np.minimum.at(least.T, side, margins.T)
    return least[:, :-1]
