"""A graph's kernels: shipped with the package for the usual choices, else generated on first use."""

import logging
import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial, reduce
from operator import or_
from pathlib import Path
from typing import Any

import numpy as np

from gasflow_sym import cache as user_cache
from gasflow_sym import codegen, declarations, generated
from gasflow_sym.arrays import Column, Floats, Integers
from gasflow_sym.declarations.graph import Graph
from gasflow_sym.evaluation.compiling import entry_point, module_of
from gasflow_sym.evaluation.threads import BLOCK, PART, run_in_parts, segment_rows

_SUMS_BEFORE_SLOPES = 5
_Pattern = tuple[tuple[bool, ...], ...]  # which of the fixed values, then which variances, are numbers and not None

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
    """Each kernel is compiled when first called. Columns come from `buffers`, in the order of `graph.columns`.

    Long calls are worth compiling more for: variants for rows without flags, for the columns that are single
    numbers, and without the variances that are 0.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._entry_points: dict[tuple[str, bool, _Pattern], Callable[..., int]] = {}
        self.flag_type = np.dtype(graph.flag_type)

    def value(self, columns: tuple[Floats, ...], value: Floats, flags: Integers) -> None:
        self._run("value", columns, (value, flags), len(value))

    def uncertainty(
        self, columns: tuple[Floats, ...], variances: tuple[float, ...], value: Floats, u: Floats, flags: Integers
    ) -> None:
        self._run("uncertainty", columns, (value, u, flags), len(value), (variances,))

    def total(self, columns_and_weight: tuple[Floats, ...], rows: int) -> tuple[list[float], int, list[float]]:
        """The total, weight, rows left out and rows flagged; the flags seen; each column's offset and gain effects."""
        step = segment_rows(rows)
        sums = np.zeros((-(-rows // step), _SUMS_BEFORE_SLOPES + 2 * len(self._graph.columns)))
        self._run("total", columns_and_weight, (sums, step), rows)
        added = (sums[0] if len(sums) == 1 else sums.sum(axis=0)).tolist()
        return added[:4], reduce(or_, map(int, sums[:, 4].tolist()), 0), added[_SUMS_BEFORE_SLOPES:]

    def sensitivities(self, columns: tuple[Floats, ...], rows: int) -> tuple[Floats, Integers, Floats]:
        """The value, the flags, and a line of slopes for each column."""
        outputs = np.empty(rows), np.empty(rows, self.flag_type), np.empty((len(columns), rows))
        run_in_parts(partial(self._compiled("sensitivities"), columns, *outputs), rows)
        return outputs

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

    def _run(
        self,
        function: str,
        columns: tuple[Floats, ...],
        outputs: tuple[Any, ...],
        rows: int,
        variances: tuple[tuple[float, ...], ...] = (),
    ) -> None:
        if rows <= PART:
            self._compiled(function)(columns, (None,) * len(columns), *variances, *outputs, None, 0, rows)
            return
        fixed = tuple([None if len(column) == rows else column.item(0) for column in columns])
        known = [fixed, *[tuple([variance or None for variance in each]) for each in variances]]
        pattern = tuple([tuple([number is not None for number in each]) for each in known])
        quick, arguments = self._compiled(function, True, pattern), (columns, *known, *outputs)

        def work(start: int, stop: int) -> None:
            if (reached := quick(*arguments, True, start, stop)) < stop:
                self._compiled(function, False, pattern)(*arguments, None, reached, stop)

        run_in_parts(work, rows)

    def _compiled(self, function: str, quick: bool = False, pattern: _Pattern = ()) -> Callable[..., int]:
        if (found := self._entry_points.get(key := (function, quick, pattern))) is None:
            found = self._entry_points[key] = entry_point(
                self.source, function, self._signature(*key), self._graph.label
            )
        return found

    def _signature(self, function: str, quick: bool, pattern: _Pattern) -> tuple[Any, ...]:
        from numba import types

        def numbers(present: Sequence[bool]) -> Any:
            return types.Tuple([types.float64 if each else types.none for each in present])

        count = len(self._graph.columns) + (function == "total")
        columns = types.Tuple([types.Array(types.float64, 1, "C", readonly=True)] * count)
        pattern = pattern or ((False,) * count, (True,) * 2 * count)
        fixed, variances = numbers(pattern[0]), numbers(pattern[-1])
        line, table = types.float64[::1], types.float64[:, ::1]
        flags, mode = getattr(types, self._graph.flag_type)[::1], types.boolean if quick else types.none
        arguments = {
            "value": (fixed, line, flags, mode),
            "uncertainty": (fixed, variances, line, line, flags, mode),
            "total": (fixed, table, types.intp, mode),
            "sensitivities": (line, flags, table),
        }
        return (columns, *arguments[function], types.intp, types.intp)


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
