"""Record a loop of this process to its end, at the pace that was asked for."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

from sb60_analysis.recorder.recording import Recording
from sb60_core.errors import Sb60Error
from sb60_core.telemetry import Samples
from sb60_sim.rig_plant import RigPlant

BLOCK = 2000  # ticks that are recorded at once, when nothing paces the run
_PACED_BLOCK = 0.2  # s of wall time for a block when something does


class Loop(Protocol):
    plants: RigPlant

    @property
    def ended(self) -> bool: ...

    def abort(self, reason: str) -> None: ...

    def run_booms(self, most_ticks: int, recording: Recording | None = None) -> list[Samples]: ...


def record(
    loop: Loop,
    recording: Recording,
    speed: float | None,
    signals: list[signal.Signals],
    after_block: Callable[[], None],
) -> str:
    """Closes the recording, and returns the error that ended it, if any. A signal brakes."""
    period, began = recording.digest.settings.period, time.monotonic()
    block = min(max(int(_PACED_BLOCK * speed / period), 1), BLOCK) if speed else BLOCK
    try:
        while not loop.ended:
            if signals:
                loop.abort(f"interrupted by {signals[0].name}")
            recording.add_samples(*loop.run_booms(block, recording))
            after_block()
            if speed and not signals:
                time.sleep(max(began + loop.plants.time / speed - time.monotonic(), 0))
        recording.close()
    except Sb60Error as error:
        with suppress(Sb60Error):
            recording.close()
        return str(error)
    return ""


@contextmanager
def caught_signals() -> Iterator[list[signal.Signals]]:
    """Collect SIGINT and SIGTERM in place of dying of them."""
    caught: list[signal.Signals] = []
    in_main = threading.current_thread() is threading.main_thread()
    before = {
        number: signal.signal(number, lambda number, _: caught.append(signal.Signals(number)))
        for number in ((signal.SIGINT, signal.SIGTERM) if in_main else ())
    }
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
