"""Put the states of a whole rig together, from one driver or from one for each boom."""

from collections.abc import Sequence

import numpy as np

from sb60_core.joints import Names
from sb60_core.ros.joint_states import StateAssembler, WholeState
from sb60_core.ros.messages import Message


class RigAssembler:
    """The booms' joints stand in a row. A boom that falls silent stays where it was last seen."""

    def __init__(self, booms: Sequence[Names]) -> None:
        self._assemblers = [StateAssembler(names=names) for names in booms]
        self._states: dict[int, WholeState] = {}

    def add(self, message: Message, now: float | None = None) -> WholeState | None:
        """As `StateAssembler.add`, once every boom has been heard."""
        found = [assembler.add(message, now) for assembler in self._assemblers]
        if len(found) == 1:
            return found[0]
        self._states |= {index: state for index, state in enumerate(found) if state}
        if not any(found) or len(self._states) < len(found):
            return None
        states = [self._states[index] for index in range(len(found))]
        rates = [state.velocities for state in states if state.velocities is not None]
        return WholeState(
            max(state.time for state in states),
            np.concatenate([state.positions for state in states]),
            np.concatenate(rates) if len(rates) == len(states) else None,
        )
