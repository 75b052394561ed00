"""Progress of long work, on standard error. Quick work prints nothing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 2.0


@contextmanager
def progress(label: str, steps: int, enabled: bool = True) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of steps just finished."""
    terminal = sys.stderr is not None and sys.stderr.isatty()
    due = time.monotonic() + _QUIET_SECONDS
    done = 0
    shown = False

    def advance(finished: int) -> None:
        nonlocal due, done, shown
        done += finished
        if enabled and time.monotonic() >= due:
            # A terminal redraws one line; a log gets a new line now and then.
            print(f"{label}: {done / max(steps, 1):.0%}", end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            due = time.monotonic() + (0.2 if terminal else 5.0)
            shown = True

    try:
        yield advance
    finally:
        if shown and terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
