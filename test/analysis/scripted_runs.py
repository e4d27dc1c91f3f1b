"""Runs whose every figure is known beforehand, since a script moves the joints."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from sb60_analysis.metrics.summary import bag_name
from sb60_analysis.recorder.recording import Recording
from sb60_analysis.report.run_folder import finish_run
from sb60_core.joints import TO_SI
from sb60_core.reference import Reference
from sb60_core.settings import load_settings
from sb60_core.telemetry import TELEMETRY, Samples, State, Status
from sb60_description.itinerary import Hop, Itinerary, Setup, Target
from sb60_description.tunnel import Carrier, Hole, Tunnel

PERIOD, MOVE, HOLD = 0.005, 4.0, 1.0
LAG = 0.002  # m by which the reference lies above the tip while it moves
CLEAR = TO_SI * np.array([[10, 12, 0.4, 12, -10, 0, 0, 0.3], [-4, 18, 0.3, 18, 4, 0, 0, 0.4]])
COLLIDING = TO_SI * np.array([[0, 8, 0.3, -8, 0, 0, 0, 0.3]])
ODD_NAMES = ['=HYPERLINK("x")</script><script>window.hacked=1</script>', "<b>Hål</b> {{7*7}} %{x}"]


@dataclass
class Script:
    boom: object
    itinerary: Itinerary
    settings: object

    def ticks(self, setup_index=0, start=0.0):
        """For each hop: its reference and its samples."""
        for index, hop in enumerate(self.itinerary.setups[setup_index].hops):
            clock = np.arange(round((MOVE + HOLD) / PERIOD)) * PERIOD
            knots = np.array([hop.reference.at(time) for time in clock])
            q, rates = knots[:, 14:22], knots[:, 22:]
            trace, telemetry = self.boom.trace(q), np.zeros(len(clock), TELEMETRY)
            telemetry["time"] = times = start + index * (MOVE + HOLD) + clock
            telemetry["hop"], telemetry["clock"] = index, clock
            telemetry["state"] = np.where(clock < MOVE, State.TRACKING, State.HOLDING)
            telemetry["position"] = trace.tips + np.outer(clock < MOVE, [0, 0, LAG])
            telemetry["orientation"] = trace.orientations
            for field, value in (("intervention", 0.25), ("binding_rows", 1), ("solver_failed", 1)):
                telemetry[field][333] = value
            yield hop.reference, Samples(times, q, rates, rates, None, telemetry)

    def recording(self, bag, setup_index=0, **options):
        scene = self.itinerary.scene(self.boom, self.settings, setup_index)
        return Recording(bag, scene, self.settings, self.itinerary, setup_index, **options)

    def record(self, bag, setup_index=0, start=0.0, **options):
        recording = self.recording(bag, setup_index, **options)
        for index, (reference, samples) in enumerate(self.ticks(setup_index, start)):
            first, last = samples.times[[0, -1]]
            recording.add_reference(first, reference)
            recording.add_status(first, Status(State.TRACKING, "", index + 1, index))
            recording.add_status(last, Status(State.IDLE, "", index + 1, index + 1))
            recording.add_samples(samples)
        return recording.close()

    def run(self, out):
        indices = range(len(self.itinerary.setups))
        digests = [self.record(out / bag_name(self.itinerary, i), i) for i in indices]
        return finish_run(out, self.itinerary, self.settings, digests)


def hops_through(boom, goals, names):
    hops, start = [], boom.home
    for goal, name in zip(goals, names, strict=True):
        ends = np.array([start, goal])
        trace = boom.trace(ends)
        poses = trace.tips, trace.orientations, np.zeros((2, 6))
        reference = Reference.build(np.array([0, MOVE]), *poses, ends).with_hold(HOLD)
        target = Target(name, trace.tips[1], trace.orientations[1])
        hops.append(Hop(target, reference, trace.tips, trace.tips[:1] + 0.5))
        start = goal
    return tuple(hops)


def tour(boom, goals=CLEAR, names=None, **parameters):
    hops = hops_through(boom, goals, names or [f"T{i + 1}" for i in range(len(goals))])
    return Script(boom, Itinerary("script", (Setup(hops),)), load_settings(parameters))


def drill_round(boom):
    """Two set-ups of one hole each, whose collars lie 0.3 mm beyond where the tip stops."""
    setups, holes = [], []
    goal = boom.home + np.array([0, 0, 0, 0, 0, 0, 0, 0.15])
    for name, carrier in zip(ODD_NAMES, [Carrier(-7, -1, 2), Carrier(-7, 0.5, -3)], strict=True):
        (hop,) = hops_through(boom, [goal], [name])
        axis = carrier.rotation @ Rotation.from_quat(hop.target.orientation).apply([1, 0, 0])
        depth = (carrier.to_tunnel(hop.target.position) + 3e-4 * axis)[0]
        carrier = Carrier(carrier.x - depth, carrier.y, carrier.yaw_deg)
        collar = carrier.to_tunnel(hop.target.position) + 3e-4 * axis
        holes.append(Hole(name, collar, collar + 4 * axis, "contour"))
        setups.append(Setup((hop,), carrier))
    holes.append(Hole("-far", np.array([0, 3.0, 5.5]), np.array([4, 3.0, 5.5]), "@roof"))
    tunnel = Tunnel(np.array([[-4, 0], [4, 0], [4, 6], [-4, 6.0]]), tuple(holes))
    skipped = {"-far": "boom_lift is at its <limit>"}
    return Script(boom, Itinerary("<i>round</i>", tuple(setups), tunnel, skipped), load_settings())
