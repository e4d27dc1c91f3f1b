"""What the planner node waits for before it sends its first hop."""

from sb60_core.errors import Sb60Error
from sb60_core.joints import Array, Names, format_joint_value
from sb60_core.ros.joint_states import RestWatch, StateAssembler
from sb60_core.ros.messages import Message
from sb60_core.ros.options import NodeOptions
from sb60_core.telemetry import State, Status
from sb60_description.itinerary import Itinerary

_READY = (State.IDLE, State.ABORTED)
_REST_TIME = 0.4  # s


class StartGate:
    """Collects what the graph says. `tolerance` is in rad or m."""

    def __init__(self, options: NodeOptions, tolerance: float, names: Names) -> None:
        self.recorded = not options.await_recorder
        self.resume = ""  # if the controller starts paused: the words for that wait
        self.rest = RestWatch(tolerance, _REST_TIME)
        self._lockstep, self._tolerance, self._names = options.lockstep, tolerance, names
        self._assembler, self._has_state = StateAssembler(names=names), False

    @property
    def positions(self) -> Array:
        """Where the boom rests, with the flicker of its readings averaged out."""
        return self.rest.mean

    def see(self, message: Message) -> None:
        if state := self._assembler.add(message):
            self._has_state = True
            self.rest.see(state.positions)

    def missing(self, status: Status | None) -> str:
        """What is still to come, to follow the words 'waiting for'; empty if nothing is."""
        if not status:
            return "the controller: it has sent no status"
        if self.resume and status.state is State.ABORTED:  # which ends a pause, as a resume does
            raise Sb60Error(f"aborted: {status.reason}")
        if not self._has_state:
            return f"a whole joint state: {self._assembler.complaint() or 'none has come'}"
        # In lockstep the controller makes its first tick only when it has a hop.
        if not self._lockstep and status.state not in _READY:
            return (status.state is State.PAUSED and self.resume) or controller_wait(status)
        if not self.recorded:
            return "the recorder, since await_recorder is set"
        return "" if self.rest.at_rest else f"the boom to rest{self._unrest()}"

    def _unrest(self) -> str:
        if (joint := self.rest.last_moved) is None:
            return ""
        name, limit = self._names.joints[joint], format_joint_value(joint, self._tolerance)
        return f": {name} moves by more than {limit} (supervision.rest_tolerance)"


def resume_wait(service: str, itinerary: Itinerary, index: int) -> str:
    if not (carrier := itinerary.setups[index].carrier):
        return f"a call of {service}, to start"
    return (
        f"a call of {service}, once the carrier stands at x = {carrier.x:.3f} m, "
        f"y = {carrier.y:.3f} m, yaw {carrier.yaw_deg:.2f}° "
        f"(set-up {index + 1} of {len(itinerary.setups)})"
    )


def controller_wait(status: Status) -> str:
    return f"the controller: it reports '{status.state.name.lower()}: {status.reason}'"
