"""The safety filter, for use with or without ROS."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sb60_cbf_controller import tick
from sb60_cbf_controller.monitor import describe
from sb60_cbf_controller.solvers import SOLVERS, Daqp, Osqp, Packed
from sb60_cbf_controller.workspace import forget_floors, new_workspace
from sb60_core.actuator import PLANT_STEP
from sb60_core.errors import InputError
from sb60_core.indirect import unchecked
from sb60_core.joints import DOF, Array
from sb60_core.parameters import Settings
from sb60_core.records import box, columns
from sb60_core.reference import KNOT_SIZE
from sb60_core.settings import load_settings
from sb60_core.shapes import shaped
from sb60_core.telemetry import TELEMETRY
from sb60_description.boom import Boom
from sb60_description.scene import Scene

NO_KNOTS = np.zeros((1, KNOT_SIZE))
_AT_REST = 1e-4  # SI
_FASTEST_REQUEST = 1e3  # SI; far above any limit, and far below an overflow


class SafetyFilter:
    """Turns wishes into joint velocities that keep the limits and the margins.

    Call `filter`, `filter_twist` or `brake` once every `settings.period`, starting from rest, and
    send each result to the boom unchanged: the filter predicts the boom from what it returned. If
    the positions stop agreeing with that, it brakes, and `fault` says why.

        safety = SafetyFilter()
        command = safety.filter(measured_positions, wanted_velocities)
    """

    def __init__(self, scene: Scene | None = None, settings: Settings | None = None) -> None:
        """Distances that were chosen in `settings` win over those of the scene."""
        if scene and settings:
            scene = scene.under(settings)
        settings = settings or load_settings()
        self.scene = scene or Scene(Boom.load(), settings)
        self.work = work = new_workspace(self.scene, settings)
        self._geometry, self._workspace = box(self.scene.record), box(work)
        # In this order, since on a first run the second core compiles them in the other.
        self._finish, self._begin = unchecked(tick.finish), unchecked(tick.begin, knots=2)
        self._knots = NO_KNOTS
        self._period_steps = round(settings.period / PLANT_STEP)
        self._solver_type = SOLVERS[settings.solver]
        self._solvers: dict[int, Daqp | Osqp] = {}
        ends = (f"the end of {joint}'s range" for joint in self.scene.boom.names.joints)
        self.obstacles = [*self.scene.names, *ends, None]
        # Live views of the last tick.
        self.readings: Array = work.observer.readings
        self.measured: Array = work.measured  # steadied; taken as it is while there is no reading
        self.request: Array = work.request
        self.command: Array = work.observer.output if work.observer.shapes else work.command
        self.margins: Array = work.at.margins[: len(self.scene.names)]
        self.telemetry = columns(box(work))["telemetry"].view(TELEMETRY)[0]
        self.blocker = columns(box(work))["blocker"].data  # its one item indexes `obstacles`
        self._drift, self._velocity = work.predictor.drift, work.predictor.velocity
        self.fault_flag, self._fault = columns(box(work))["observer"]["faulty"].data, ""
        self._warm_up()

    def filter(self, positions: ArrayLike, velocities: ArrayLike) -> Array:
        """The nearest safe command to `velocities`. No joint does more than it was asked to."""
        self.request[:] = checked_request(velocities, DOF, "joint velocities")
        return self._filter(tick.JOG, positions)

    def filter_twist(self, positions: ArrayLike, twist: ArrayLike) -> Array:
        """The same for the tip's velocity and the tool's angular velocity, in `world`."""
        self.request[:6] = checked_request(twist, 6, "twist")
        return self._filter(tick.TWIST, positions)

    def brake(self) -> Array:
        """The next command of a safe stop. It needs no measurement."""
        self.run(tick.STOP, NO_KNOTS, 0.0, self._period_steps, tick.BLIND)
        return self.command.copy()

    @property
    def fault(self) -> str | None:
        """Which joint does not behave as its model, and how. The boom stands until `resume`."""
        if not self.fault_flag[0]:
            return None
        if not self._fault:
            names, joints = self.scene.boom.names.joints, self.work.observer.joints
            causes = (describe(names[i], i, joint.watch) for i, joint in enumerate(joints))
            self._fault = "; ".join(filter(None, causes))
        return self._fault

    def resume(self) -> None:
        """End a fault, and take the next positions for the truth."""
        if self.fault:
            self.fault_flag[0], self._fault = False, ""
            self.start_anew()

    def start_anew(self) -> None:
        """Take the next positions as they come, since the boom may have moved unseen."""
        if self.fault is None:
            self.work.observer.started = False

    @property
    def at_rest(self) -> bool:
        """Nothing is commanded, and what was commanded has all but taken effect."""
        to_come = max(abs(self._drift).max(), abs(self._velocity).max())
        return not self.command.any() and to_come < _AT_REST

    @property
    def obstacle(self) -> str | None:
        """What held the boom back in the last tick: a margin, or the end of a joint's range."""
        return self.obstacles[self.blocker[0]]

    def run(self, task: int, knots: Array, clock: float, elapsed: int, age: int) -> None:
        """One tick on the views; the arguments are those of `tick.begin`."""
        if knots is not self._knots:
            self._knots = shaped(knots, "the knots", None, KNOT_SIZE)
        rows = self._begin(self._geometry, self._workspace, task, self._knots, clock, elapsed, age)
        if rows != tick.DONE:
            if rows not in self._solvers:
                self._solvers[rows] = self._solver_type(Packed.of(self.work.problem))
            self._finish(self._geometry, self._workspace, self._solvers[rows].solve())

    def _filter(self, task: int, positions: ArrayLike) -> Array:
        self.readings[:] = checked_request(positions, DOF, "joint positions")
        self.run(task, NO_KNOTS, 0.0, self._period_steps, 0)
        return self.command.copy()

    def _warm_up(self) -> None:
        """Load the kernels and the solver now, by a tick that takes no time and moves nothing."""
        self.measured[:], self.request[:], self.readings[:] = self.scene.boom.home, 1.0, math.nan
        short_cuts, self.work.reuses_active_set = self.work.reuses_active_set, False
        self.run(tick.JOG, NO_KNOTS, 0.0, 0, 0)
        self.work.reuses_active_set = short_cuts
        forget_floors(self.work)


def checked_request(values: ArrayLike, size: int, what: str) -> Array:
    """`size` finite numbers, scaled down together if they are absurdly large."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    largest = math.hypot(*array.tolist()) if array.shape == (size,) else math.nan
    if not largest < math.inf:
        raise InputError(f"the {what} must be {size} finite numbers, not {values!r}")
    return array if largest < _FASTEST_REQUEST else array * (_FASTEST_REQUEST / largest)
