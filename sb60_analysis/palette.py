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
    """Each capsule's least margin, to other capsules and to rock; (n, capsules).

    The face rules are left out: at a hole they are near zero by design.
    """
    least = np.full((len(margins), len(scene.boom.capsules)), np.inf)
    if scene.tunnel:
        least[:] = margins[:, scene.walls]
    for side in np.transpose(scene.boom.pairs):
        np.minimum.at(least.T, side, margins[:, scene.pairs].T)
    return least
