"""The holes of a round as the kernels see them, and the questions that can be asked about them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sb60_core.joints import EXTENSION, Array
from sb60_core.parameters import Settings, TunnelRules
from sb60_core.records import Records, columns
from sb60_description.boom import Boom
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.optimal.motion import MotionPlanner
from sb60_planner.optimal.records import seed_kernels
from sb60_planner.rounds.anneal import SPARE_VISITS, anneal
from sb60_planner.rounds.visits import HOME, NEIGHBOURS, Aim, Visit, find_visits
from sb60_planner.scans.collars import back_outs
from sb60_planner.scans.survey import place_text

SHORT_OF_COLLAR = TunnelRules.collar_gap  # m, by default
_ROOM_AT_FACE = 0.035  # m
COARSE, FINE = (12, 5), (36, 9)  # how many rolls and feeds are tried for a hole


class Site:
    """A boom in a tunnel. Holes go by their index in the plan.

    `to_file` takes a point of the tunnel frame to the plan's own, in which messages give places.
    """

    def __init__(
        self,
        boom: Boom,
        settings: Settings,
        tunnel: Tunnel,
        to_file: Callable[[Array], Array] = np.asarray,
    ) -> None:
        self._given, settings = settings, _for_planning(settings, tunnel)
        self.boom, self.settings, self.tunnel, self.holes = boom, settings, tunnel, tunnel.holes
        self.scene, self._to_file = Scene(boom, settings, tunnel), to_file
        planner = MotionPlanner(self.scene, settings)
        self.search, self._zone_clearance = planner.search, planner.wanted[self.scene.face][0]
        if settings.identified.given:  # which needs room to move across the face at speed
            self._zone_clearance += _ROOM_AT_FACE
        self._choices: dict[tuple[int, int], Array] = {}
        self.records = self.aims(tunnel.collars, tunnel.axes)
        columns(self.records)["neighbours"] = _neighbours(tunnel.collars)
        self.off_the_rock = np.array([bool(tunnel.rock) and h.planned is None for h in self.holes])

    def within(self, tunnel: Tunnel) -> "Site":
        return Site(self.boom, self._given, tunnel, self._to_file)

    def for_boom(self, boom: Boom, settings: Settings) -> "Site":
        return Site(boom, settings, self.tunnel, self._to_file)

    def aims(self, collars: Array, axes: Array) -> Records[Aim]:
        rules, aims = self.settings.tunnel, Aim.many(len(collars))
        fields = columns(aims)
        fields["aim"], fields["tool"] = collars - rules.collar_gap * axes, _level_tools(axes)
        if rock := self.tunnel.rock:
            room = rules.face_distance + self._zone_clearance
            fields["depth"] = back_outs(rock, collars, axes, room, rules.bare_steel)
        else:
            clear_x = self.tunnel.face - rules.face_distance - self._zone_clearance
            fields["depth"] = (collars[:, 0] - clear_x) / np.maximum(axes[:, 0], 1e-3)
        return aims

    def at(self, point: Array | None) -> str:
        """The end of a message, with a place of the scan as the user's files have it."""
        return "" if point is None else f", at {place_text(self._to_file(point))} in the scan"

    def too_close(self, margin: int, q: Array, lack: float) -> str:
        """What to say of a margin that lacks so many metres, with the carrier where it is."""
        scene, place = self.scene, None
        if self.tunnel.rock and scene.walls.start <= margin < scene.face.stop:
            place = scene.carrier.to_tunnel(scene.closest_points(q, [margin])[0, 1])
        return f"{scene.names[margin]} is {1e3 * lack:.0f} mm too close{self.at(place)}"

    def home_margins(self, carrier: Carrier) -> Array:
        self.scene.park(carrier)
        return self.scene.margins(self.boom.home, self.search.glance.enough)

    def least_margins(self, qs: Array) -> Array:
        """For each configuration, but for the tip's rules; exact up to the clearance."""
        return self.scene.margins(qs, self.search.glance.enough)[:, self.scene.clearances].min(1)

    def visits(self, carrier: Carrier, holes: Sequence[int] | np.ndarray) -> np.ndarray:
        """Visits to `holes` from `carrier`, all with the boom still at home."""
        visits = columns(Visit.many(len(holes)))
        visits["margin"] = self.home_margins(carrier)[self.scene.clearances].min()
        visits["hole"], visits["carrier"] = holes, self.scene.record.world.carrier
        visits["q"] = visits["outer"] = self.boom.home
        visits["feed"] = self.boom.home[EXTENSION]
        return visits

    def reach(
        self, visits: np.ndarray, grid: tuple[int, int], aims: Records[Aim] | None = None
    ) -> np.ndarray:
        """Put `visits`, to the holes or to other `aims`, in clear configurations. True if done."""
        holes = self.records if aims is None else aims
        find_visits(self.scene.record, self.search, holes, visits, self.choices(grid))
        return ~np.isnan(visits["margin"])

    def choices(self, grid: tuple[int, int]) -> Array:
        """Rows of (roll, feed), shuffled so that any few in a row are well spread."""
        if grid not in self._choices:
            self._choices[grid] = self._shuffled(grid)
        return self._choices[grid]

    def _shuffled(self, grid: tuple[int, int]) -> Array:
        rolls = np.linspace(-np.pi, np.pi, grid[0], endpoint=False) + np.pi / COARSE[0]
        feeds = np.linspace(self.search.lower[EXTENSION], self.search.upper[EXTENSION], grid[1])
        rows = np.stack(np.meshgrid(rolls, feeds), axis=-1).reshape(-1, 2)
        return np.random.default_rng(0).permutation(rows)

    def route(self, setups: Sequence[tuple[Carrier, np.ndarray]]) -> np.ndarray:
        """A first route, from each set-up's carrier and the holes that it is known to reach."""
        parts = []
        for setup, (carrier, holes) in enumerate(setups):
            part = self.visits(carrier, [HOME, *holes])
            part["setup"] = setup
            self.reach(part[1:], FINE)
            parts.append(part)
        return np.concatenate([*parts, parts[0][:1]])

    def anneal(
        self, route: np.ndarray, moves: int, hottest: float, keep_order: bool, seed: int
    ) -> float:
        """Improve `route` in place. Takes `moves` a hole, and returns the estimated seconds."""
        seed_kernels(seed)
        moves = round(moves * len(route) * self.settings.search.effort)
        spare = Visit.many(SPARE_VISITS)
        geometry = self.scene.record
        anneal(geometry, self.search, self.records, route, spare, moves, hottest, keep_order)
        return float(route["cost"].sum())

    def ban(self, visit: Visit) -> None:
        """Make the annealing shun this visit's set-up and roll at its hole."""
        hole = self.records[visit.hole]
        hole.bans[hole.ban_count] = visit.setup, visit.roll
        hole.ban_count += 1


def _for_planning(settings: Settings, tunnel: Tunnel) -> Settings:
    """In a scan, an identified boom's tip keeps as much room as its capsules do.

    Rock may lie to any side of the tip, so the barrier reserves its error in every direction.
    """
    if not (tunnel.rock and settings.identified.given):
        return settings
    rules = settings.tunnel
    more = max(settings.search.clearance - rules.axis_distance / 2, 0.0)
    return replace(settings, tunnel=replace(rules, face_distance=rules.face_distance + more))


def _level_tools(axes: Array) -> Array:
    """The orientations with X along each axis and Y level."""
    yaw = np.arctan2(axes[:, 1], axes[:, 0]) / 2
    pitch = -np.arcsin(np.clip(axes[:, 2], -1, 1)) / 2
    (sy, cy), (sp, cp) = ((np.sin(half), np.cos(half)) for half in (yaw, pitch))
    return np.column_stack([-sy * sp, cy * sp, sy * cp, cy * cp])


def _neighbours(collars: Array) -> np.ndarray:
    from scipy.spatial import KDTree  # slow to import

    ranks = 2 + np.arange(NEIGHBOURS) % max(len(collars) - 1, 1)
    return KDTree(collars).query(collars, np.minimum(ranks, len(collars)).tolist())[1]
