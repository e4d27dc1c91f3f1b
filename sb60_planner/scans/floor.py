"""Stand the carrier on a scanned floor."""

from dataclasses import replace

import numpy as np

from sb60_core.joints import Array
from sb60_description.boom import Boom
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.scans.centreline import centreline
from sb60_planner.scans.probing import entries

_LOWEST = 0.05  # m above the carrier's lowest part, up to which a part is a wheel or a track
_NO_WHEELS = np.array([[-4.5, -1.0], [-4.5, 1.0], [-1.0, -1.0], [-1.0, 1.0]])  # m, in `world`
_QUARTERS = np.array([[1, 1], [1, 3], [3, 1], [3, 3]]) / 4  # of a wheel's footprint
_DEEPEST = 20.0  # m below the centreline
_FROM_THE_END = 0.3  # m; a wheel further back is taken to stand as one there does
_ROUGHEST = 0.25  # m from the plane through all wheels
_STEEPEST = 20.0  # degrees
_YAW_STEP = 3.0  # degrees, below which two headings of the carrier count as one


class Floor:
    def __init__(self, boom: Boom, tunnel: Tunnel) -> None:
        assert tunnel.rock
        self._rock, self._feet = tunnel.rock, _feet(boom)
        self._mount = boom.record.chain.joint_offset[:, 0].copy()
        planned = [hole.collar if hole.planned is None else hole.planned for hole in tunnel.holes]
        self._line = centreline(tunnel.rock.vertices, np.array(planned))[::-1]
        self.rear = tunnel.rock.vertices[:, 0].min()  # the x at which the scan ends

    def middle(self, x: float) -> float:
        """The y of the heading's centreline."""
        return float(np.interp(x, self._line[:, 0], self._line[:, 1]))

    def yaws(self, x: float) -> list[float]:
        """Square to the face; and if the heading bends, along it and halfway between."""
        near = self._line[abs(self._line[:, 0] - x + 1.0) < 4.5]
        slope = np.polyfit(near[:, 0], near[:, 1], 1)[0] if len(near) > 4 else 0.0
        along = np.degrees(np.arctan(slope))
        count = min(int(abs(along) / _YAW_STEP), 2)
        return (np.linspace(0, along, count + 1).round() + 0.0).tolist()

    def lies_under(self, carrier: Carrier) -> bool:
        """Whether the rock that is straight below the boom's mount is seen from the free side."""
        mount = carrier.to_tunnel(self._mount)
        floor = entries(self._rock, mount, mount - [0, 0, _DEEPEST])[0]
        return bool(np.isfinite(floor[0]) and mount[2] - floor[2] < 2 * self._mount[2])

    def stand(self, carrier: Carrier) -> tuple[Carrier, str, Array | None]:
        """The carrier on the plane through the floor under its wheels; a fault, and its place."""
        level = Carrier(carrier.x, carrier.y, carrier.yaw_deg)
        above = level.to_tunnel(np.insert(self._feet, 2, 0, axis=1))
        above[:, 0] = np.maximum(above[:, 0], self.rear + _FROM_THE_END)
        above[:, 2] = np.interp(above[:, 0], self._line[:, 0], self._line[:, 2])
        ground = entries(self._rock, above, above - [0, 0, _DEEPEST])
        if (missing := np.isnan(ground[:, 0])).any():
            return level, "a wheel has no floor under it", above[missing.argmax()]
        x, y, z = level.to_world(ground).T
        terms = np.column_stack([np.ones(len(x)), x, y])
        # The faint pull towards level decides for wheels that the scan's end has put in one row.
        plane = np.linalg.solve(terms.T @ terms + np.diag([0, 0.01, 0.01]), terms.T @ z)
        pitch = -np.arctan(plane[1])
        tilts = np.degrees([pitch, np.arctan(plane[2] * np.cos(pitch))]).round(2) + 0.0
        pitch_deg, roll_deg = tilts.tolist()
        stood = replace(
            level, z=round(float(plane[0]), 3) + 0.0, pitch_deg=pitch_deg, roll_deg=roll_deg
        )
        if abs(terms @ plane - z).max() > _ROUGHEST or abs(tilts).max() > _STEEPEST:
            return stood, "the floor under the wheels is too rough or steep", ground[z.argmax()]
        return stood, "", None


def _feet(boom: Boom) -> Array:
    """(x, y) in `world` of places at which the carrier touches the floor."""
    if not boom.carrier:
        return _NO_WHEELS
    low = np.array([-solid.extent(-np.eye(3)) for solid in boom.carrier])
    high = np.array([solid.extent(np.eye(3)) for solid in boom.carrier])
    wheels = low[:, 2] <= low[:, 2].min() + _LOWEST
    return (low[wheels, None, :2] + _QUARTERS * (high - low)[wheels, None, :2]).reshape(-1, 2)
