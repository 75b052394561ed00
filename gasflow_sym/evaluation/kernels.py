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

    Long calls are worth compiling more for: a variant for rows without flags, and without the variances that are 0.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._entry_points: dict[tuple[str, bool | None, tuple[bool, ...]], Callable[..., int]] = {}
        self.flag_type = np.dtype(graph.flag_type)

    def value(self, columns: tuple[Floats, ...], value: Floats, flags: Integers) -> None:
        self._run("value", (columns, value, flags), len(value))

    def uncertainty(
        self, columns: tuple[Floats, ...], variances: tuple[float, ...], value: Floats, u: Floats, flags: Integers
    ) -> None:
        if len(value) <= PART:
            self._run("uncertainty", (columns, variances, value, u, flags), len(value))
        else:
            stated = tuple(variance or None for variance in variances)
            self._run("uncertainty", (columns, stated, value, u, flags), len(value), tuple(map(bool, variances)))

    def total(self, columns_and_weight: tuple[Floats, ...], rows: int) -> tuple[list[float], int, list[float]]:
        """The total, weight, rows left out and rows flagged; the flags seen; each column's offset and gain effects."""
        step = segment_rows(rows)
        sums = np.zeros((-(-rows // step), _SUMS_BEFORE_SLOPES + 2 * len(self._graph.columns)))
        self._run("total", (columns_and_weight, sums, step), rows)
        added = (sums[0] if len(sums) == 1 else sums.sum(axis=0)).tolist()
        return added[:4], reduce(or_, map(int, sums[:, 4].tolist()), 0), added[_SUMS_BEFORE_SLOPES:]

    def sensitivities(self, columns: tuple[Floats, ...], rows: int) -> tuple[Floats, Integers, Floats]:
        """The value, the flags, and a line of slopes for each column."""
        outputs = np.empty(rows), np.empty(rows, self.flag_type), np.empty((len(columns), rows))
        run_in_parts(partial(self._compiled("sensitivities"), columns, *outputs), rows)
        return outputs

    def trials(self, columns: tuple[Floats, ...], rows: int) -> tuple[Floats, Integers]:
        """The value and the flags, where the constants may vary by row too."""
        outputs = np.empty(rows), np.empty(rows, self.flag_type)
        run_in_parts(partial(self._compiled("trials"), columns, *outputs), rows)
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

    def _run(self, function: str, arguments: tuple[Any, ...], rows: int, stated: tuple[bool, ...] = ()) -> None:
        if rows <= PART:
            self._compiled(function)(*arguments, None, 0, rows)
            return
        quick = self._compiled(function, True, stated)

        def work(start: int, stop: int) -> None:
            if (reached := quick(*arguments, True, start, stop)) < stop:
                self._compiled(function, None, stated)(*arguments, None, reached, stop)

        run_in_parts(work, rows)

    def _compiled(self, function: str, quick: bool | None = None, stated: tuple[bool, ...] = ()) -> Callable[..., int]:
        """`stated` says which variances are numbers and not None; if it is empty, all are."""
        if (found := self._entry_points.get(key := (function, quick, stated))) is None:
            found = self._entry_points[key] = entry_point(
                self.source, function, self._signature(*key), self._graph.label
            )
        return found

    def _signature(self, function: str, quick: bool | None, stated: tuple[bool, ...]) -> tuple[Any, ...]:
        from numba import types

        column, count = types.Array(types.float64, 1, "C", readonly=True), len(self._graph.columns)
        columns, line, table = types.Tuple([column] * count), types.float64[::1], types.float64[:, ::1]
        variances = types.Tuple([types.float64 if each else types.none for each in stated or [True] * 2 * count])
        flags, mode = getattr(types, self._graph.flag_type)[::1], types.boolean if quick else types.none
        arguments = {
            "value": (columns, line, flags, mode),
            "uncertainty": (columns, variances, line, line, flags, mode),
            "total": (types.Tuple([column] * (count + 1)), table, types.intp, mode),
            "sensitivities": (columns, line, flags, table),
            "trials": (columns, line, flags),
        }
        return (*arguments[function], types.intp, types.intp)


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
