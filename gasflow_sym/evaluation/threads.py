"""Sharing rows between threads.

The kernels release the GIL, so plain Python threads do. Numba's own layers are unsafe under concurrent callers or
after a fork.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache
from typing import Any

from gasflow_sym.errors import GasflowError

BLOCK = 4096
SEGMENTS = 64  # a total is summed in at most this many parts, whatever the number of threads
_FEWEST_ROWS_PER_THREAD = 16 * BLOCK

_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Set how many threads a call may use. None restores the default: `GASFLOW_THREADS`, else every core."""
    global _chosen
    if count is not None and (isinstance(count, bool) or not hasattr(count, "__index__") or count < 1):
        raise GasflowError(f"The number of threads must be a whole number from 1, or None, not {count!r}.")
    _chosen = count


def segment_rows(rows: int) -> int:
    return BLOCK * max(1, -(-rows // (BLOCK * SEGMENTS)))


def run_in_parts(kernel: Callable[..., None], arguments: tuple[Any, ...], rows: int) -> None:
    """Call `kernel(*arguments, start, stop)` so that every row is covered once, splitting only between segments."""
    threads = min(rows // _FEWEST_ROWS_PER_THREAD, SEGMENTS)
    if threads < 2 or (threads := min(threads, _chosen or _default_threads())) < 2:
        kernel(*arguments, 0, rows)
        return
    step = segment_rows(rows)
    edges = [*(round(rows * share / threads / step) * step for share in range(threads)), rows]
    started: list[Future[None]] = []
    try:
        for start, stop in zip(edges[1:-1], edges[2:], strict=True):
            try:
                started.append(_pool().submit(kernel, *arguments, start, stop))
            except RuntimeError:  # the interpreter is shutting down
                kernel(*arguments, start, stop)
        kernel(*arguments, 0, edges[1])
        for future in started:
            future.result()
    except BaseException:
        wait(started)  # nothing may write to the caller's buffers once the call is over
        raise


def _default_threads() -> int:
    if setting := os.environ.get("GASFLOW_THREADS"):
        if not setting.isdecimal() or not int(setting):
            raise GasflowError(f"GASFLOW_THREADS must be a whole number from 1, not {setting!r}.")
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(SEGMENTS, thread_name_prefix="gasflow")  # threads start only as they are needed


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
