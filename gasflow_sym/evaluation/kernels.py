"""A graph's kernels: shipped with the package for the usual choices, else generated on first use."""

import logging
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gasflow_sym import cache as user_cache
from gasflow_sym import codegen, declarations, generated
from gasflow_sym.arrays import Column, Floats, Integers
from gasflow_sym.declarations.graph import Graph
from gasflow_sym.evaluation.compiling import entry_point, module_of
from gasflow_sym.evaluation.threads import BLOCK, run_in_parts, segment_rows

_SUMS_BEFORE_SLOPES = 5

_log = logging.getLogger("gasflow_sym")
_by_fingerprint: dict[str, "Kernels"] = {}


def kernels_of(graph: Graph) -> "Kernels":
    if graph.fingerprint not in _by_fingerprint:
        _by_fingerprint[graph.fingerprint] = Kernels(graph)
    return _by_fingerprint[graph.fingerprint]


def buffers(columns: Sequence[Column], rows: int) -> tuple[Floats, ...]:
    """Columns as a kernel takes them: a single number is repeated for one block."""
    return tuple([np.full(min(rows, BLOCK), each) if isinstance(each, float) else each for each in columns])


class Kernels:
    """Each kernel is compiled when first called. Columns come from `buffers`, in the order of `graph.columns`."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self.flag_type = np.dtype(graph.flag_type)

    def value(self, columns: tuple[Floats, ...], value: Floats, flags: Integers) -> None:
        run_in_parts(self._value, (columns, value, flags), len(value))

    def uncertainty(
        self, columns: tuple[Floats, ...], variances: Floats, value: Floats, u: Floats, flags: Integers
    ) -> None:
        run_in_parts(self._uncertainty, (columns, variances, value, u, flags), len(value))

    def sensitivities(self, columns: tuple[Floats, ...], rows: int) -> tuple[Floats, Integers, Floats]:
        """The value, the flags, and a line of slopes for each column."""
        outputs = np.empty(rows), np.empty(rows, self.flag_type), np.empty((len(columns), rows))
        run_in_parts(self._sensitivities, (columns, *outputs), rows)
        return outputs

    def total(self, columns_and_weight: tuple[Floats, ...], rows: int) -> tuple[list[float], int, list[float]]:
        """The total, weight, rows left out and rows flagged; the flags seen; each column's offset and gain effects."""
        step = segment_rows(rows)
        sums = np.zeros((-(-rows // step), _SUMS_BEFORE_SLOPES + 2 * len(self._graph.columns)))
        run_in_parts(self._total, (columns_and_weight, sums, step), rows)
        added = sums.sum(axis=0).tolist()
        return added[:4], int(np.bitwise_or.reduce(sums[:, 4].astype(np.int64))), added[_SUMS_BEFORE_SLOPES:]

    def scalar_function(self, order: Sequence[str], fixed: Mapping[str, float]) -> Any:
        """A Numba function of the inputs in `order`. Its source holds positions and numbers only, no names."""
        from numba import njit

        passed = {name: f"float(x{at})" for at, name in enumerate(order)} | {name: repr(fixed[name]) for name in fixed}
        scope = {"row": module_of(self.source).row}
        arguments = ", ".join(passed[name] for name in self._graph.columns)
        function = eval(f"lambda {', '.join(f'x{at}' for at in range(len(order)))}: row({arguments})[0]", scope)
        return njit(function, error_model="numpy", forceinline=True)

    @cached_property
    def source(self) -> str:
        def generate() -> str:
            from gasflow_sym.codegen.kernel import kernel_source

            return kernel_source(self._graph)

        return source_of(self._graph.fingerprint, self._graph.label, generate)

    @cached_property
    def _value(self) -> Callable[..., None]:
        return self._compiled("value", "columns line flags")

    @cached_property
    def _uncertainty(self) -> Callable[..., None]:
        return self._compiled("uncertainty", "columns line line line flags")

    @cached_property
    def _sensitivities(self) -> Callable[..., None]:
        return self._compiled("sensitivities", "columns line flags table")

    @cached_property
    def _total(self) -> Callable[..., None]:
        return self._compiled("total", "weighted table count")

    def _compiled(self, function: str, arguments: str) -> Callable[..., None]:
        from numba import types

        column, count = types.Array(types.float64, 1, "C", readonly=True), len(self._graph.columns)
        kinds = {
            "columns": types.UniTuple(column, count) if count else types.Tuple(()),
            "weighted": types.UniTuple(column, count + 1),
            "line": types.float64[::1],
            "table": types.float64[:, ::1],
            "flags": getattr(types, self._graph.flag_type)[::1],
            "count": types.intp,
        }
        signature = (*(kinds[kind] for kind in arguments.split()), types.intp, types.intp)
        return entry_point(self.source, function, signature, self._graph.label)


def source_of(fingerprint: str, label: str, generate: Callable[[], str]) -> str:
    """A kernel module's source: the shipped one, else the cached one, else generated now."""
    if (shipped := _shipped().get(fingerprint)) is not None:
        return shipped.read_text(encoding="utf-8")

    def announced() -> str:
        _log.info("Deriving the sensitivities of %s. Later runs reuse them.", label)
        return generate()

    return user_cache.remembered(f"kernels/{user_cache.digest(fingerprint, generator_digest())}.py", announced)


@cache
def generator_digest() -> str:
    """Changes with the generator, so that a cached kernel never outlives the code that wrote it."""
    folders = [Path(package.__file__ or "").parent for package in (codegen, declarations)]
    files = sorted(path for folder in folders for pattern in ("*.py", "*/*.jinja") for path in folder.glob(pattern))
    return user_cache.digest(*(path.read_text(encoding="utf-8") for path in files))


@cache
def _shipped() -> dict[str, Path]:
    folder = Path(generated.__file__).parent / "kernels"
    try:
        index = tomllib.loads((folder / "index.toml").read_text(encoding="utf-8"))
    except FileNotFoundError:
        return {}
    return {fingerprint: folder / f"{name}.py" for name, fingerprint in index.items()}
