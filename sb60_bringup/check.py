"""`sb60 check`: what the boom can reach, and where it would park, without moving."""

from argparse import Namespace

from sb60_analysis.report.wording import counted, printable
from sb60_bringup.request import chosen_parameters, print_notes, round_options, settings_for
from sb60_core.errors import InputError, UnreachableError
from sb60_core.parameters import Settings
from sb60_description.boom import Boom
from sb60_description.itinerary import Itinerary
from sb60_description.rig import Rig
from sb60_description.scene import Scene
from sb60_planner.jobs import DrillPlan, Tour
from sb60_planner.reach import find_solutions
from sb60_planner.readers import read_job
from sb60_planner.tours import plan_tour

_ROUND_OPTIONS = (
    "outline",
    "scan",
    "collar_shift",
    "carrier",
    "drive",
    "origin",
    "handedness",
    "keep_order",
    "drill_rate",
    "skip_unreachable",
)


def check(arguments: Namespace) -> int:
    job = read_job(arguments.job, arguments.drive, arguments.origin, arguments.handedness)
    settings, boom = settings_for(job, chosen_parameters(arguments)), Rig.load(arguments.urdf)[0]
    print_notes(job.notes + boom.notes)
    if isinstance(job, DrillPlan):
        _check_round(job, boom, settings, arguments)
    elif given := [name for name in _ROUND_OPTIONS if getattr(arguments, name)]:
        flag = given[0].replace("_", "-")
        raise InputError(f"{arguments.job} is a tour, and --{flag} is for rounds")
    else:
        _check_tour(job, Scene(boom, settings, obstacles=job.obstacles), settings)
    return 0


def _check_tour(tour: Tour, scene: Scene, settings: Settings) -> None:
    print(printable(f"{tour.name}: a tour of {counted(len(tour.targets), 'target')}"))
    for target in tour.targets:
        if len(found := find_solutions(target, scene)):
            margin = 1e3 * scene.margins(found[0]).min()
            print(printable(f"  {target.name}: reachable, with a margin of up to {margin:.1f} mm"))
    itinerary = plan_tour(tour, scene, settings)
    print_notes(itinerary.notes, told=tour.notes)
    print(f"Every target is reachable. {_motion(itinerary)}")


def _check_round(plan: DrillPlan, boom: Boom, settings: Settings, arguments: Namespace) -> None:
    from sb60_planner.rounds import check_round  # its kernels take time to load

    itinerary = check_round(plan, boom, settings, **round_options(arguments, plan))
    print_notes(itinerary.notes, told=plan.notes)
    print(printable(f"{plan.name}: a round of {counted(len(plan.holes), 'hole')}"))
    for number, setup in enumerate(itinerary.setups, 1):
        assert setup.carrier
        x, y, yaw = setup.carrier.x, setup.carrier.y, setup.carrier.yaw_deg
        print(f"  Set-up {number}, carrier at x = {x:.2f} m, y = {y:.2f} m, yaw {yaw:.1f}°")
        if not setup.carrier.is_level:
            _, _, z, _, pitch, roll = setup.carrier.pose
            print(f"    at z = {z:.2f} m, with pitch {pitch:.1f}° and roll {roll:.1f}°")
        for each in boom.booms:
            holes = [hop.target.name for hop in setup.hops if hop.boom == each.index]
            share = f"{each.label} boom: " * bool(each.label) + counted(len(holes), "hole")
            print(printable(f"    {share}" + f", in order: {', '.join(holes)}" * bool(holes)))
    for moved in itinerary.tunnel.holes if itinerary.tunnel else ():
        if moved.shift > 1e-6:
            print(printable(f"  The collar of hole {moved.id} moves by {1e3 * moved.shift:.0f} mm"))
    for hole, cause in itinerary.skipped.items():
        print(printable(f"  Hole {hole} cannot be reached: {cause}"))
    if itinerary.skipped and not (arguments.skip_unreachable and itinerary.setups):
        raise UnreachableError(
            f"{len(itinerary.skipped)} of {len(plan.holes)} holes cannot be reached"
        )
    print(f"Every {'other ' * bool(itinerary.skipped)}hole is reachable. {_motion(itinerary)}")


def _motion(itinerary: Itinerary) -> str:
    seconds = sum(hop.reference.arrival for setup in itinerary.setups for hop in setup.hops)
    return f"The plan has {seconds:.1f} s of motion, if no lag and no barrier slow it."
