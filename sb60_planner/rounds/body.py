"""Keep the carrier's body from the walls and the roof. Each part counts as the box round it."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.surface import Surface
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.scans.probing import distances

_FLOOR_HEIGHT = 0.3  # m above the wheels' plane, up to which the rock is floor
_FLOOR_NORMAL = 0.9  # the least z of the inward normal of an outline's side that is floor
_LOOKS = 0.3  # m round a part, beyond which the gap to a surface is not measured
_BEFORE_THE_END = 0.2  # m; the wall that closes a scan's open end is not there for the body
_CORNERS = np.array(list(product((False, True), repeat=3)))
_EDGES = np.array([p for p in combinations(range(8), 2) if (p[0] ^ p[1]).bit_count() == 1])


@dataclass(frozen=True)
class Gap:
    metres: float
    part: str = ""
    place: Array | None = None  # of scanned rock, in the tunnel frame


class Body:
    def __init__(self, boom: Boom, tunnel: Tunnel) -> None:
        self._tunnel, self._names = tunnel, np.array([solid.name for solid in boom.carrier])
        boxes = [(-solid.extent(-np.eye(3)), solid.extent(np.eye(3))) for solid in boom.carrier]
        self._low, self._high = np.reshape(boxes, (-1, 2, 3)).swapaxes(0, 1)
        self._low[:, 2] = np.maximum(self._low[:, 2], _FLOOR_HEIGHT)
        if rock := tunnel.rock:
            pads, order = np.zeros(len(rock.vertices)), np.argsort(rock.vertices[:, 0])
            np.maximum.at(pads, rock.triangles.ravel(), np.repeat(rock.pads, 3))
            self._vertices, self._pads = rock.vertices[order], pads[order]
            self._xs = self._vertices[:, 0].copy()

    def gap(self, carrier: Carrier) -> Gap:
        """The least, from any part. It is not positive if they touch."""
        low = self._low.copy()
        if self._tunnel.rock:
            low[:, 0] = np.maximum(low[:, 0], self._scanned_from(carrier))
        kept = (low <= self._high).all(axis=1)
        low, high, names = low[kept], self._high[kept], self._names[kept]
        if not len(names):
            return Gap(np.inf)
        corners = carrier.to_tunnel(np.where(_CORNERS, high[:, None], low[:, None]))
        gaps = [self._to_points(carrier, low, high, names) or self._to_sides(corners, names)]
        if rock := self._tunnel.rock or self._tunnel.dents:
            gaps.append(self._to_triangles(rock, corners, names))
        return min(gaps, key=lambda gap: gap.metres)

    def unscanned(self, carrier: Carrier) -> float:
        """Metres of the body that stand behind the end of the scan."""
        if not self._tunnel.rock or not len(self._names):
            return 0.0
        return max((self._scanned_from(carrier) - self._low[:, 0]).max() - _BEFORE_THE_END, 0.0)

    def _scanned_from(self, carrier: Carrier) -> Array:
        """The x in `world`, for each part."""
        drive = carrier.rotation[0]
        aside = np.minimum(self._low * drive, self._high * drive)[:, 1:].sum(axis=1)
        return (self._xs[0] + _BEFORE_THE_END - carrier.x - aside) / drive[0]

    def _to_sides(self, corners: Array, names: np.ndarray) -> Gap:
        sides = self._tunnel.sides
        sides = sides[sides[:, 1] < _FLOOR_NORMAL]
        depths = (corners[..., 1:] @ sides[:, :2].T + sides[:, 2]).min(axis=(1, 2))
        return Gap(depths.min(), names[depths.argmin()])

    def _to_triangles(self, rock: Surface, corners: Array, names: np.ndarray) -> Gap:
        found, places = distances(rock, corners[:, _EDGES[:, 0]], corners[:, _EDGES[:, 1]], _LOOKS)
        edge = int(found.argmin())
        place = places[edge] if self._tunnel.rock else None
        return Gap(found[edge], names[edge // len(_EDGES)], place)

    def _to_points(
        self, carrier: Carrier, low: Array, high: Array, names: np.ndarray
    ) -> Gap | None:
        if not self._tunnel.rock:
            return None
        reach = carrier.to_tunnel(np.where(_CORNERS, high.max(axis=0), low.min(axis=0)))[:, 0]
        first, last = np.searchsorted(self._xs, [reach.min() - _LOOKS, reach.max() + _LOOKS])
        vertices, pads = self._vertices[first:last], self._pads[first:last]
        points = carrier.to_world(vertices)
        around = low.min(axis=0) - _LOOKS, high.max(axis=0) + _LOOKS
        near = np.flatnonzero(((points > around[0]) & (points < around[1])).all(axis=1))
        if not len(near):
            return Gap(_LOOKS)
        beyond = np.maximum(low - points[near, None], points[near, None] - high)
        gaps = np.linalg.norm(beyond.clip(0), axis=2) + beyond.max(axis=2).clip(max=0)
        gaps -= pads[near, None]
        point, part = divmod(int(gaps.argmin()), len(names))
        return Gap(gaps.min(), names[part], vertices[near[point]])
