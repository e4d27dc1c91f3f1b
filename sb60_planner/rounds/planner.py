"""Plan a round in stages: where to park, in what order to drill, and how to move."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from sb60_core.errors import InputError, UnreachableError
from sb60_core.joints import Array
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.inverse import InverseKinematics
from sb60_description.itinerary import Itinerary, Setup
from sb60_description.scene import Scene
from sb60_description.tunnel import Carrier, Tunnel
from sb60_planner.jobs import DrillPlan, Scan
from sb60_planner.rounds import setups
from sb60_planner.rounds.causes import why_unreachable
from sb60_planner.rounds.hops import HopPlanner
from sb60_planner.rounds.parking import parking_notes
from sb60_planner.rounds.setups import Cover
from sb60_planner.rounds.shifting import fit_collars
from sb60_planner.rounds.site import Site
from sb60_planner.rounds.visits import HOME, MAX_BANS
from sb60_planner.scans.survey import scanned_tunnel, unseen_collars
from sb60_planner.stopwatch import stopwatch

# Each heat of the race between covers: how many take part, moves a hole, and starting temperature.
_HEATS = ((24, 120, 1.5), (5, 500, 1.0), (1, 3000, 0.7))
_REPAIR = 600, 0.3  # moves a hole and temperature, after a configuration is banned
_MOST_LISTED = 100
_NOTABLE_DEPTH = 0.05  # m by which collars differ along the drive


def plan_round(
    plan: DrillPlan,
    boom: Boom,
    settings: Settings,
    *,
    outline: Array | None = None,
    carriers: Sequence[Carrier] | None = None,
    keep_order: bool = False,
    skip_unreachable: bool = False,
    scan: Scan | None = None,
    collar_shift: float = 0.0,
    drilled: Collection[str] = (),
) -> Itinerary:
    """The round, as `check_round` plans it. Refused if it misses a hole, unless that is allowed."""
    options: dict[str, Any] = {"outline": outline, "scan": scan, "collar_shift": collar_shift}
    itinerary = check_round(
        plan, boom, settings, carriers=carriers, keep_order=keep_order, drilled=drilled, **options
    )
    if itinerary.skipped and not (skip_unreachable and (itinerary.setups or drilled)):
        lines = [f"  hole {name}: {cause}" for name, cause in itinerary.skipped.items()]
        if len(lines) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [
                f"  and {len(lines) - _MOST_LISTED} more; `sb60 check` lists all"
            ]
        if not collar_shift:
            lines.append("With --collar-shift METRES, such collars may move.")
        if itinerary.setups:
            lines.append("Add --skip-unreachable to drill the others.")
        counts = f"{len(itinerary.skipped)} of {len(plan.holes)} holes"
        raise UnreachableError("\n".join([f"{plan.name}: {counts} cannot be reached:", *lines]))
    return itinerary


def check_round(
    plan: DrillPlan,
    boom: Boom,
    settings: Settings,
    *,
    outline: Array | None = None,
    carriers: Sequence[Carrier] | None = None,
    keep_order: bool = False,
    scan: Scan | None = None,
    collar_shift: float = 0.0,
    drilled: Collection[str] = (),
) -> Itinerary:
    """The round of all holes that can be reached; the others are in `skipped`, with their cause.

    `outline` holds surveyed (y, z) points, and `scan` is in the tunnel frame. Without `carriers`,
    as few are chosen as will do. A collar out of reach may move by up to `collar_shift` metres.
    All booms of the rig share the holes, but for those whose ids are in `drilled`.
    """
    wanted = np.array([hole.id not in drilled for hole in plan.holes], bool)
    with stopwatch() as seconds:
        site = _survey(plan, boom.alone(), settings.of_boom(boom.label), outline, scan)
        places = _places(site, carriers or (), outline is None and scan is None)
        if len(boom.booms) > 1:
            from sb60_planner.rounds.sharing.planner import RigPlanner  # with kernels of its own

            rig = RigPlanner(boom, settings, site, places, bool(carriers))
            rig.shift_collars(collar_shift)
            site, (planned, causes) = rig.sites[0], rig.plan(wanted, keep_order)
        else:
            site, places, table = fit_collars(site, places, collar_shift, bool(carriers))
            planned, causes = _plan_site(site, places, bool(carriers), keep_order, table, wanted)
    skipped = {plan.holes[hole].id: causes[hole] for hole in sorted(causes)}
    used = [setup.carrier for setup in planned if setup.carrier]
    idle = [carrier for carrier in places if carriers and carrier not in used]
    unused = (f"The set-up {setups.describe(carrier)} gets no hole." for carrier in idle)
    notes = (*plan.notes, *(scan.notes if scan else ()), *site_notes(site, used), *unused)
    earlier = tuple(hole.id for hole in plan.holes if hole.id in drilled)
    parts = plan.name, tuple(planned), site.tunnel, skipped, seconds(), notes
    return Itinerary(*parts, frame=plan.frame, in_order=keep_order, drilled=earlier)


def site_notes(site: Site, carriers: Sequence[Carrier]) -> Iterator[str]:
    """What the user should know of the face, the collars and the set-ups."""
    tunnel = site.tunnel
    yield from unseen_collars(tunnel) if tunnel.rock else _unevenness(tunnel)
    if moved := [hole for hole in tunnel.holes if hole.shift > 1e-6]:
        most = max(moved, key=lambda hole: hole.shift)
        yield (
            f"{len(moved)} of {len(tunnel.holes)} collars moved, and their holes are aimed at the "
            f"planned ends. That of hole {most.id} moved most, by {most.shift:.2f} m."
        )
    yield from parking_notes(site, carriers)


def _places(site: Site, given: Sequence[Carrier], outline_assumed: bool) -> list[Carrier]:
    given = setups.check_carriers(site, given)
    try:
        return list(dict.fromkeys(given)) or setups.grid_carriers(site)
    except UnreachableError as refusal:
        hint = ". The tunnel is drawn around the collars; give the real one with --outline"
        raise UnreachableError(f"{refusal}{hint * outline_assumed}") from None


def _unevenness(tunnel: Tunnel) -> Iterator[str]:
    depths = tunnel.collars[:, 0] - tunnel.face
    if depths.max() > _NOTABLE_DEPTH:
        yield (
            f"Collars lie up to {depths.max():.2f} m beyond that of hole "
            f"{tunnel.holes[depths.argmin()].id}, the nearest. The tip backs out that far from "
            "each before it moves on, which takes time. With --scan it need not."
        )


def _plan_site(
    site: Site,
    places: list[Carrier],
    given: bool,
    keep_order: bool,
    table: np.ndarray,
    wanted: np.ndarray,
) -> tuple[list[Setup], dict[int, str]]:
    """The set-ups with their hops, and the cause for each hole that is left out."""
    table = table & wanted
    missed = np.flatnonzero(wanted & ~table.any(axis=0)).tolist()
    causes = {hole: why_unreachable(site, hole, places) for hole in missed}
    if not table.any():
        return [], causes
    cover, route = _race(site, _covers(site, table, places, given, keep_order), keep_order)
    planned, no_path = _plan_moves(site, cover, route, keep_order)
    return planned, causes | no_path


def _survey(
    plan: DrillPlan, boom: Boom, settings: Settings, outline: Array | None, scan: Scan | None = None
) -> Site:
    if scan and outline is not None:
        raise InputError("give either --scan or --outline: each is the whole tunnel")
    if settings.planner != "optimal":
        raise InputError(f"a round needs --planner optimal; '{settings.planner}' knows no tunnel")
    if not plan.holes:
        raise InputError(f"{plan.name}: the plan has no holes")
    if misfit := InverseKinematics(boom).misfit():
        raise InputError(f"a round needs a boom that is built as the shipped one is, but {misfit}")
    _check_room(boom, settings)
    if scan:
        return Site(boom, settings, scanned_tunnel(plan, scan, boom), plan.frame.to_file)
    if outline is None:
        return Site(boom, settings, Tunnel.around(plan.holes, settings.tunnel.overbreak))
    return Site(boom, settings, Tunnel.surveyed(outline, plan.holes))


def _check_room(boom: Boom, settings: Settings) -> None:
    """Refuse what would leave the barrier no room in any tunnel."""
    scene = Scene(boom, settings)
    standoff, margins = settings.safety.standoff, scene.margins(boom.home)
    if margins.min() < 2 * standoff:
        raise InputError(
            f"every set-up starts at home, where {scene.names[margins.argmin()]} has a margin "
            f"of {1e3 * margins.min():.1f} mm; a round needs twice safety.standoff, "
            f"{2e3 * standoff:g} mm. Check the URDF and safety.safe_distance"
        )
    if settings.tunnel.axis_distance < 2.5 * standoff:
        raise InputError(
            f"tunnel.axis_distance ({settings.tunnel.axis_distance:g} m) must be at least 2.5 "
            f"times safety.standoff ({standoff:g} m), or the barrier shuts the way to a hole"
        )


def _covers(
    site: Site, table: np.ndarray, places: list[Carrier], given: bool, keep_order: bool
) -> list[Cover]:
    """The entrants of the race. The same one may start more than once, with other luck."""
    random, count = np.random.default_rng(site.settings.seed), _HEATS[0][0]
    if keep_order:
        return [setups.runs_in_order(table, places, random) for _ in range(count)]
    choices = [list(range(len(places)))] if given else setups.smallest_covers(table, count, random)
    return [setups.share_out(table, places, choices[i % len(choices)]) for i in range(count)]


def _race(site: Site, covers: list[Cover], keep_order: bool) -> tuple[Cover, np.ndarray]:
    """Anneal every cover briefly, and ever fewer of them for ever longer."""
    entrants = [(cover, site.route(cover)) for cover in covers]
    seeds = np.random.default_rng(site.settings.seed)
    for count, moves, hottest in _HEATS:
        costs = [
            site.anneal(route, moves, hottest, keep_order, int(seeds.integers(2**31)))
            for _, route in entrants[:count]
        ]
        entrants = [entrants[i] for i in np.argsort(costs, kind="stable")]
    return entrants[0]


def _plan_moves(
    site: Site, cover: Cover, route: np.ndarray, keep_order: bool
) -> tuple[list[Setup], dict[int, str]]:
    """The set-ups with their hops, and the holes to which no path was found.

    A configuration that no path leads to is banned, and the route is annealed again.
    """
    planner = HopPlanner(site)
    for attempt in range(MAX_BANS + 1):
        parts = np.split(route[:-1], np.flatnonzero(route["hole"] == HOME)[1:-1])
        results = [planner.setup(cover[i][0], part) for i, part in enumerate(parts)]
        failed = [visit for _, visits in results for visit in visits]
        if not failed or attempt == MAX_BANS:
            break
        for visit in failed:
            site.ban(visit)
        site.anneal(route, *_REPAIR, keep_order, attempt)
    cause = "the boom is clear at the hole, but no clear path to it was found"
    return [s for s, _ in results if s.hops], {int(visit["hole"]): cause for visit in failed}
