"""A boom's claim: capsules that hold all that it may still do, if it brakes from the next tick on.

In joint space that is `middle` + x · `half` ± `spread`, for x from −1 to 1. The capsules stand at
`middle`, and each is fatter by the furthest that one of its ends gets from there.
"""

from sb60_cbf_controller.recheck import trace_stop
from sb60_cbf_controller.records import Workspace
from sb60_core.algebra import along, clip, norm, row, set_row
from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Box, Integers, Record, Records, array
from sb60_description.kinematics import place, point_velocity
from sb60_description.margins.booms import Limb
from sb60_description.records import MAX_CAPSULES, TIP, Geometry
from sb60_description.shifts import find_radii, point_shift

_LEAK_DOUBT = 0.5  # share by which a leak may differ from its estimate
_THIN = 2e-4  # m of motion left, below which a boom counts as standing


class Claim(Record):
    middle: Array = array(DOF)
    half: Array = array(DOF)
    spread: Array = array(DOF)
    extent: Array = array(DOF)  # |half| + spread
    capsules: Integers = array(MAX_CAPSULES)  # which one each limb is


@kernel
def stake_claim(
    scene: Box[Geometry],
    workspace: Box[Workspace],
    boxed: Box[Claim],
    limbs: Records[Limb],
    sees: bool,
) -> bool:
    """Fill `limbs` after a tick. True if the boom stands, so that they are hardly fatter than it.

    A boom that no longer `sees` its joints only brakes. It keeps its claim, which sinks with it.
    """
    geometry, work, claim = scene[0], workspace[0], boxed[0]
    if sees:
        _enclose_stop(geometry, work, claim)
    moving = 0.0
    for joint in range(DOF):
        if not sees:
            sunk = work.spread.leak[joint] * work.step
            claim.middle[joint] += sunk
            claim.spread[joint] += _LEAK_DOUBT * abs(sunk)
        claim.extent[joint] = abs(claim.half[joint]) + claim.spread[joint]
        moving += geometry.chain.lever[TIP, joint] * (claim.extent[joint] - work.spread.blur[joint])
    place(geometry, claim.middle, work.scratch.probe)
    find_radii(geometry, work.scratch.probe, work.scratch.rest_radii)
    for index in range(len(limbs)):
        capsule, swell = claim.capsules[index], 0.0
        for end in range(2):
            point = geometry.chain.capsule_ends[capsule, end]
            set_row(limbs[index].ends, end, row(work.scratch.probe.points, point))
            swell = max(swell, _furthest(geometry, work, claim, point))
        limbs[index].radius = geometry.chain.radius[capsule] + swell
    return moving < _THIN


@kernel
def _enclose_stop(geometry: Geometry, work: Workspace, claim: Claim) -> None:
    """The line from the stopping path's start to its end, and the most that the boom strays."""
    model, levers, report = work.predictor, geometry.chain.lever[TIP], work.telemetry
    if not model.sample_count or report.braked:  # else the recheck has just traced this command
        trace_stop(work, work.command)
    last, length = model.sample_count - 1, 1e-300
    for joint in range(DOF):
        claim.half[joint], claim.spread[joint] = model.path[last, joint] / 2, 0.0
        claim.middle[joint] = work.measured[joint] + claim.half[joint]
        length += (levers[joint] * model.path[last, joint]) ** 2
    for sample in range(last + 1):
        share = 0.0
        for joint in range(DOF):
            share += levers[joint] ** 2 * model.path[last, joint] * model.path[sample, joint]
        share = clip(share / length, 0.0, 1.0)
        for joint in range(DOF):
            off_line = abs(model.path[sample, joint] - share * model.path[last, joint])
            claim.spread[joint] = max(claim.spread[joint], off_line + model.spreads[sample, joint])
    model.sample_count = 0


@kernel
def _furthest(geometry: Geometry, work: Workspace, claim: Claim, point: int) -> float:
    """|Δp| ≤ |J · half| + Σ spread · radius, and the second order of the whole extent; metres."""
    radii, way = work.scratch.rest_radii, (0.0, 0.0, 0.0)
    total = point_shift(geometry, radii, point, claim.extent)
    for joint in range(geometry.chain.point_joints[point]):
        velocity = point_velocity(geometry, work.scratch.probe, point, joint)
        way = along(way, velocity, claim.half[joint])
        total -= abs(claim.half[joint]) * radii[point, joint]
    return total + norm(way)
