"""The places at which the carrier can stand, with its body clear and the boom clear at home."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sb60_core.errors import InputError, UnreachableError
from sb60_description.tunnel import Carrier
from sb60_planner.rounds.body import Body
from sb60_planner.rounds.site import Site
from sb60_planner.scans.floor import Floor

_STEP = 0.2  # m between the places tried
_MOST_ACROSS = 60  # places; wider tunnels get a wider step
_HOPELESS = 0.05  # m that the boom lacks, from which the body is not looked at
_NO_FLOOR = 1e3  # m of lack, which ranks a place behind any that has a floor


def describe(carrier: Carrier) -> str:
    return f"({carrier.x:g}, {carrier.y:g}, {carrier.yaw_deg:g}°)"


def grid_carriers(site: Site) -> list[Carrier]:
    """Clear places along the drive: square to the face, and in a scan also along its bend."""
    lot = _Lot(site)
    tried = [lot.park(place) for place in lot.grid()]
    if clear := [place for place, lack, _ in tried if lack <= 0]:
        return clear
    if floor := lot.floor:  # a place that dodges what blocks the heading would blame the wall
        central = [one for one in tried if abs(one[0].y - floor.middle(one[0].x)) <= _STEP]
        tried = central or tried
    best, _, fault = min(tried, key=lambda attempt: attempt[1])
    cause = "the boom does not fit into the tunnel at home, where every set-up starts"
    if lot.floor:
        cause = "the scanned heading is blocked or too narrow: the rig fits nowhere in it"
    elif site.home_margins(best).min() >= site.search.least_margin:
        cause = "the carrier does not fit into the tunnel"
    where = f"at the best {'central ' * bool(floor)}place, {describe(best)}"
    raise UnreachableError(f"{cause}; {where}, {fault or lot.fault(best)}")


def nearer_the_walls(site: Site, places: Sequence[Carrier]) -> list[list[Carrier]]:
    """For the outermost place at each end of each row: clear ones beyond it, furthest first."""
    lot, rows = _Lot(site), defaultdict(list)
    for place in places:
        rows[place.x, place.yaw_deg].append(place.y)
    found = []
    for (x, yaw), ys in rows.items():
        for outermost, side in ((min(ys), -1), (max(ys), 1)):
            ys_beyond = (round(outermost + side * _STEP * share, 2) for share in (0.75, 0.5, 0.25))
            tried = (lot.park(Carrier(x, y, yaw)) for y in ys_beyond)
            found.append([place for place, lack, _ in tried if lack <= 0])
    return found


def check_carriers(site: Site, carriers: Sequence[Carrier]) -> list[Carrier]:
    """The user's set-ups. In a scan, those with only x, y and yaw are stood on the floor."""
    lot, parked = _Lot(site) if carriers else None, []
    for carrier in carriers:
        assert lot
        start = f"set-up {describe(carrier)}"
        if not np.isfinite(carrier.pose).all():
            raise InputError(f"{start}: needs finite numbers")
        if abs((carrier.yaw_deg + 180) % 360 - 180) >= 90:
            raise InputError(f"{start}: the carrier faces away from the face")
        if max(abs(carrier.pitch_deg), abs(carrier.roll_deg)) >= 45:
            raise InputError(f"{start}: its pitch and its roll must be less than 45°")
        place, lack, fault = lot.park(carrier)
        if lack > 0:
            raise InputError(f"{start}: {fault or f'with the boom at home, {lot.fault(place)}'}")
        parked.append(place)
    return parked


def parking_notes(site: Site, carriers: Sequence[Carrier]) -> Iterator[str]:
    body = Body(site.boom, site.tunnel)
    if (metres := max(map(body.unscanned, carriers), default=0.0)) > 0:
        yield (
            f"The last {metres:.2f} m of the carrier stand behind the end of the scan, and are not "
            "checked against the walls."
        )


class _Lot:
    def __init__(self, site: Site) -> None:
        self._site, self._body = site, Body(site.boom, site.tunnel)
        self.floor = Floor(site.boom, site.tunnel) if site.tunnel.rock else None

    def grid(self) -> list[Carrier]:
        site, floor = self._site, self.floor
        boom, tunnel = site.boom, site.tunnel
        front, back = np.quantile(tunnel.collars[:, 0], [0.8, 0.1]) if floor else [tunnel.face] * 2
        nearest = front - site.settings.tunnel.face_distance - boom.pose(boom.home)[0][0]
        outermost = np.where(site.search.lengths.signs > 0, boom.upper, boom.lower)
        slides = max(abs(outermost - boom.home) @ boom.record.chain.prismatic, 2 * _STEP)
        xs = np.arange(np.floor(10 * nearest - 0.2) / 10, nearest - slides + (back - front), -_STEP)
        right, left = tunnel.outline[:, 0].min(), tunnel.outline[:, 0].max()
        if floor:
            if floor.rear > xs[0]:
                raise UnreachableError(
                    f"the scan is too short: it shows {front - floor.rear:.1f} m of the heading, "
                    f"and the boom alone stands in the last {front - xs[0]:.1f} m"
                )
            right, left = floor.middle(xs.mean()) + (left - right) * np.array([-0.5, 0.5])
        step = _STEP * np.ceil((left - right) / _STEP / _MOST_ACROSS)
        return [
            Carrier(round(float(x), 1), round(float(y), 1) + 0.0, yaw)
            for yaw in (floor.yaws(xs.mean()) if floor else [0.0])
            for x in xs
            for y in step * np.arange(np.ceil(right / step), left / step)
        ]

    def park(self, carrier: Carrier) -> tuple[Carrier, float, str]:
        """It on the floor; the metres of room that it lacks; and what is wrong with the floor."""
        site = self._site
        if self.floor and carrier.is_level and not carrier.surveyed:
            carrier, fault, place = self.floor.stand(carrier)
            if fault:
                return (
                    carrier,
                    _NO_FLOOR + abs(carrier.y - self.floor.middle(carrier.x)),
                    fault + site.at(place),
                )
        elif self.floor and not self.floor.lies_under(carrier):
            return carrier, _NO_FLOOR, "the boom's mount is not inside the scanned heading"
        return carrier, max(self._lacks(carrier)), ""

    def fault(self, carrier: Carrier) -> str:
        of_boom, of_body = self._lacks(carrier)
        if of_boom > 0:
            margin = int(self._site.home_margins(carrier).argmin())
            return self._site.too_close(margin, self._site.boom.home, of_boom)
        gap = self._body.gap(carrier)
        name = f"the carrier's {gap.part} / {'rock' if self.floor else 'wall'}"
        return f"{name} is {1e3 * of_body:.0f} mm too close{self._site.at(gap.place)}"

    def _lacks(self, carrier: Carrier) -> tuple[float, float]:
        """Metres, of the boom at home and of the body."""
        site = self._site
        of_boom = site.search.least_margin - site.home_margins(carrier).min()
        if of_boom > _HOPELESS:
            return of_boom, 0.0
        return of_boom, site.settings.tunnel.wall_distance - self._body.gap(carrier).metres
