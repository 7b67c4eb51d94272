"""Stopping a command on a signal."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def stopping_cleanly(advice: str) -> Iterator[None]:
    """Unwind on Ctrl-C, a queue's time limit or a lost terminal, so that batch jobs are cancelled."""
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        if len(received) != 2:  # a double press must not cut the cleaning short
            raise KeyboardInterrupt

    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    before = {n: signal.signal(n, interrupt) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    except BaseException:
        if not received:
            raise
        with suppress(OSError):
            print(f"Interrupted. {advice}", file=sys.stderr, flush=True)
        os._exit(128 + received[0])  # Python would wait for a thread that may be compiling
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
