"""Generated source to machine code, kept in the user's cache.

Numba's `cache=True` is not used: it fails in a read-only install, and it trusts a damaged file.
"""

import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any

from gasflow_sym import cache

_log = logging.getLogger("gasflow_sym")
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child forked in the middle of a compilation would inherit locks that nobody releases.
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def module_of(source: str) -> ModuleType:
    """Run generated source once, under a name taken from its content."""
    name = f"gasflow_kernel_{cache.digest(source)}"
    with _lock:
        if name not in sys.modules:
            module = ModuleType(name)
            exec(compile(source, f"<{name}>", "exec"), module.__dict__)
            sys.modules[name] = module
    return sys.modules[name]


def entry_point(source: str, function: str, signature: tuple[Any, ...], label: str) -> Callable[..., Any]:
    """The machine code of one function. It checks no types: the caller must pass exactly `signature`."""
    with _lock:
        dispatcher = getattr(module_of(source), function)
        if signature not in dispatcher.overloads:
            name = f"compiled/{cache.digest(source, function, str(signature), _machine(dispatcher))}"
            if not _restore(dispatcher, name):
                _log.info("Compiling a kernel for %s. Later runs reuse it.", label)
                _compile(dispatcher, signature, name)
        return dispatcher.overloads[signature].entry_point


def _machine(dispatcher: Any) -> str:
    import numba
    import numpy

    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return repr(
        (sys.version, numba.__version__, numpy.__version__, settings, dispatcher.targetctx.codegen().magic_tuple())
    )


# These two take the steps of numba.core.caching. Should a release of Numba change them, kernels are compiled afresh.


def _restore(dispatcher: Any, name: str) -> bool:
    if (stored := cache.load(name)) is None:
        return False
    with suppress(Exception):
        from numba.core.compiler import CompileResult
        from numba.core.compiler_lock import global_compiler_lock
        from numba.core.runtime import rtsys

        with global_compiler_lock:
            rtsys.initialize(dispatcher.targetctx)
            dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(stored)))
        return True
    return False


def _compile(dispatcher: Any, signature: tuple[Any, ...], name: str) -> None:
    dispatcher.compile(signature)
    with suppress(Exception):
        from numba.core.serialize import dumps

        cache.store(name, dumps(dispatcher.overloads[signature]._reduce()))
