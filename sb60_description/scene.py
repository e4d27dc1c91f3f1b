"""The boom and its surroundings: what the planner and the barrier keep clear."""

import numpy as np

from sb60_core.compiled import Record, new_record
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom, as_rows
from sb60_description.distance import pair_gradient
from sb60_description.margins import HOLE_RANGE, measure, measure_all
from sb60_description.records import PLACEMENT
from sb60_description.tunnel import Carrier, Tunnel


class Scene:
    """Margins in metres, in the order of `names`. The slices pick each kind from them."""

    def __init__(
        self,
        boom: Boom,
        settings: Settings,
        tunnel: Tunnel | None = None,
        carrier: Carrier | None = None,
    ) -> None:
        self.boom, self.tunnel = boom, tunnel
        self.safe_distance = settings.safety.safe_distance
        self.record: Record = np.array([boom.record])[0]
        self.names = list(boom.pair_names)
        self.pairs = slice(0, len(self.names))
        radii = self.record["radius"][self.record["pairs"][self.pairs]]
        self.record["pair_distance"][self.pairs] = radii.sum(axis=1) + self.safe_distance
        if tunnel:
            self.names += [f"{capsule.name} / wall" for capsule in boom.capsules]
        self.walls = slice(self.pairs.stop, len(self.names))
        if tunnel:
            self.names += ["tip / face zone", "tip / face"]
            self._add_tunnel(tunnel, settings)
        self.face = slice(self.walls.stop, len(self.names))
        self.record["margin_count"] = len(self.names)
        self.park(carrier or Carrier(0.0, 0.0))

    def park(self, carrier: Carrier) -> None:
        """Move the carrier within the tunnel."""
        self.carrier = carrier
        self.record["carrier"] = carrier.x, carrier.y, *carrier.rotation[:2, 0]

    def margins(self, q: Array) -> Array:
        """The margins at one configuration, or a row of them for each row of `q`."""
        rows = as_rows(q)
        margins = np.empty((len(rows), len(self.names)))
        measure_all(self.record, rows, new_record(PLACEMENT), margins)
        return margins if np.ndim(q) > 1 else margins[0]

    def placement(self, q: Array) -> Record:
        """The measured PLACEMENT record at `q`."""
        at = new_record(PLACEMENT)
        measure(self.record, as_rows(q)[0], at)
        return at

    def gradients(self, q: Array) -> Array:
        """Each pair's margin by each joint; (pairs, 8)."""
        at, gradients = self.placement(q), np.empty((self.pairs.stop, DOF))
        for pair, (s, t) in enumerate(at["shares"][self.pairs]):
            pair_gradient(self.record, at, pair, s, t, gradients[pair])
        return gradients

    def closest_points(self, q: Array) -> Array:
        """The nearest points on the surfaces of each pair, in `world`; (pairs, 2, 3)."""
        at, capsules = self.placement(q), self.record["pairs"][self.pairs]
        ends = at["points"][self.record["capsule_ends"][capsules]]
        on_axes = ends[:, :, 0] + at["shares"][self.pairs, :, None] * np.diff(ends, axis=2)[:, :, 0]
        across = on_axes[:, ::-1] - on_axes
        across /= np.maximum(np.linalg.norm(across, axis=2, keepdims=True), 1e-12)
        return on_axes + across * self.record["radius"][capsules][:, :, None]

    def _add_tunnel(self, tunnel: Tunnel, settings: Settings) -> None:
        record, rules, sides = self.record, settings.tunnel, tunnel.sides
        record["side_count"], record["sides"][: len(sides)] = len(sides), sides
        record["wall_distance"], record["face"] = rules.wall_distance, tunnel.face
        record["face_distance"], record["axis_distance"] = rules.face_distance, rules.axis_distance
        collars, axes = tunnel.collars, tunnel.axes
        order = np.argsort(collars[:, 1])
        record["hole_count"] = count = len(order)
        record["collars"][:count], record["hole_axes"][:count] = collars[order], axes[order]
        depths = collars[:, 0] - tunnel.face + rules.face_distance
        drift = depths * np.linalg.norm(axes[:, 1:], axis=1) / np.maximum(axes[:, 0], 0.1)
        record["hole_window"] = drift.max() + rules.axis_distance + HOLE_RANGE / 2
