"""Make the foreman of a set-up from nothing but the stored plan."""

from collections.abc import Collection

from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_planner.rounds.sharing.foreman import Foreman
from sb60_planner.rounds.sharing.moves import Mover
from sb60_planner.rounds.sharing.stances import Stances, sites_of


def mover_for(itinerary: Itinerary, boom: Boom, settings: Settings, setup_index: int) -> Mover:
    carrier = itinerary.setups[setup_index].carrier
    assert itinerary.tunnel and carrier
    return Mover(Stances(sites_of(boom, settings, itinerary.tunnel), carrier), boom.booms)


def brief(
    mover: Mover, itinerary: Itinerary, setup_index: int, left: Collection[str] = ()
) -> Foreman:
    """It also takes those holes that earlier set-ups `left`, if a boom reaches them from here."""
    stances = mover.stances
    index = {hole.id: number for number, hole in enumerate(stances.sites[0].holes)}
    earlier = (hop.target.name for setup in itinerary.setups[:setup_index] for hop in setup.hops)
    reached = set(stances.hole[stances.drills].tolist())
    share: dict[int, int | None] = {
        index[name]: None for name in earlier if name in left and index[name] in reached
    }
    for hop in itinerary.setups[setup_index].hops:
        hole = index[hop.target.name]
        share[hole] = stances.nearest(hop.boom, hole, hop.reference.postures[-1])
    return Foreman(mover, share, itinerary.in_order)
