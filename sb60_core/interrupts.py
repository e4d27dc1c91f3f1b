"""Ctrl-C without a traceback, from a program's first line on. It imports nothing slow."""

import os
import signal
import sys
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def stop_quietly(
    status: int = 0, words: str = "", signals: tuple[signal.Signals, ...] = STOP_SIGNALS
) -> None:
    """Let `signals` raise KeyboardInterrupt, or end the process where that cannot get through.

    A library that is being imported turns it into another error, or aborts; a callback from
    compiled code prints it and runs on. The defaults are a node's.
    """

    def leave(*_: object) -> None:
        os.write(2, words.encode())
        os._exit(status)

    def interrupt(_: int, frame: FrameType | None) -> None:
        sys.excepthook = sys.unraisablehook = leave
        while frame:
            if frame.f_code.co_filename.startswith("<frozen importlib"):
                leave()
            frame = frame.f_back
        raise KeyboardInterrupt

    for number in signals:
        signal.signal(number, interrupt)
