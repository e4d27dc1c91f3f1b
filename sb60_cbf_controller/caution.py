"""After the recheck refuses a command, the joints keep below their speed for a while.

Otherwise the next tick would speed up again and be refused, and so on in alternate ticks.
"""

from sb60_core.compiled import kernel
from sb60_core.joints import DOF, Array
from sb60_core.records import Record, array


class Caution(Record):
    share: float  # of a refused speed, that a joint keeps
    recovery: int  # ms until the full rates are back
    until: int  # ms
    speeds: Array = array(DOF)


@kernel
def note_refusal(caution: Caution, stop: Array, now: int) -> None:
    """`stop` is the command that is sent instead."""
    caution.until = now + caution.recovery
    for joint in range(DOF):
        caution.speeds[joint] = caution.share * abs(stop[joint])


@kernel
def cautious_rate(caution: Caution, joint: int, rate: float, now: int) -> float:
    """What is left of a joint's `rate` limit. It comes back slowly at first."""
    if now >= caution.until:
        return rate
    recovered = 1 - (caution.until - now) / caution.recovery
    return min(caution.speeds[joint] + rate * recovered**2, rate)
