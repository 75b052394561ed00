"""What `evaluate` returns."""

import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from gasflow_sym.arrays import Floats, Integers, part
from gasflow_sym.declarations.graph import resolve
from gasflow_sym.declarations.interpreter import interpret_graph
from gasflow_sym.errors import GasflowError, unknown_name
from gasflow_sym.evaluation.call import Call
from gasflow_sym.uncertainty import thresholds
from gasflow_sym.uncertainty.budget import Budget
from gasflow_sym.uncertainty.rounding import plus_minus, with_unit
from gasflow_sym.uncertainty.total import Total, flag_names

if TYPE_CHECKING:
    from gasflow_sym.evaluation.prepared import Prepared
    from gasflow_sym.reports.explanation import Explanation


class Result:
    """One value per row. It keeps the inputs, uncopied, to work out anything else on demand."""

    __slots__ = ("_call", "_flags", "_prepared", "_u", "_value")

    def __init__(self, prepared: "Prepared", call: Call, value: Floats, u: Floats | None, flags: Integers) -> None:
        self._prepared, self._call, self._value, self._u, self._flags = prepared, call, value, u, flags

    @property
    def value(self) -> Any:
        """NaN where the row is impossible or a needed input is missing."""
        return self._call.rows.shaped(self._value)

    @property
    def u(self) -> Any:
        """The standard uncertainty."""
        if self._u is None:
            self._u = self._uncertainties(None)
        return self._call.rows.shaped(self._u)

    @property
    def flags(self) -> Any:
        """0 for a sound row, else a sum of the bits in `Model.flags`."""
        return self._call.rows.shaped(self._flags)

    @property
    def flag_names(self) -> Any:
        """Each row's flags by name, joined by commas."""
        distinct, codes = np.unique(self._flags, return_inverse=True)
        names = [", ".join(flag_names(flags, self._call.setup.graph.flags)) for flags in distinct.tolist()]
        return self._call.rows.shaped(np.array(names, object)[codes])

    @property
    def unit(self) -> str:
        return self._call.setup.unit

    @property
    def unstated(self) -> tuple[str, ...]:
        """The inputs that count as exact in `u`, because no uncertainty was stated."""
        return self._call.setup.sources.unstated

    @property
    def dof(self) -> float:
        return self.at().dof

    @property
    def budget(self) -> Budget:
        return self.at().budget

    def __getitem__(self, name: str) -> Any:
        """Any symbol of the equations, worked out as the document writes it."""
        call = self._unchanged()
        if name == call.setup.graph.target:
            return self.value
        graph = resolve(call.setup.selection, self._prepared.inputs, name)
        values = interpret_graph(graph, call.rows.columns)[name]
        return call.rows.shaped(np.where(np.isnan(self._value), np.nan, values))

    def uncertainty(self, name: str) -> Any:
        """The standard uncertainty of any symbol."""
        return self._call.rows.shaped(np.where(np.isnan(self._value), np.nan, self._uncertainties(name)))

    def sensitivity(self, name: str) -> Any:
        """The result's derivative by an input or constant."""
        call = self._unchanged()
        graph = call.setup.graph
        constants = [constant for constant in graph.constants if not graph.symbols[constant].exact]
        if name in constants:
            call = self._prepared.with_parameter(name).call(call.rows)
        elif name not in (valid := (*graph.columns, *graph.unused)):
            raise unknown_name("input or constant", name, [*valid, *constants])
        return call.rows.shaped(call.linearised(slice(0, call.rows.size)).slopes[name] + 0.0)

    def at(self, row: int | None = None) -> Total:
        """One row with its budget, degrees of freedom and interval."""
        return self._unchanged().point(self._row(row))

    def explain(self, row: int | None = None) -> "Explanation":
        """Each equation in turn, with the values put in."""
        from gasflow_sym.reports.explanation import explain

        call, at = self._unchanged(), self._row(row)
        readings = {name: float(part(column, at)) for name, column in call.rows.columns.items()}  # type: ignore[arg-type]
        return explain(call.setup.graph, readings)

    def cautions(self) -> list[str]:
        """Where uncertain readings are so near a rule's threshold that `u` misses the step."""
        call = self._unchanged()
        return thresholds.cautions(call.setup.graph, call.columns, call.rows.size, call.setup.sources)

    def __repr__(self) -> str:
        target, flagged = self._call.setup.graph.target, np.count_nonzero(self._flags)
        if self._call.rows.shape:
            return f"<Result {target} in {self.unit}: {len(self._value):,} rows, {flagged:,} flagged>"
        flags = f" ({self.flag_names})" if flagged else ""
        return f"<Result {target} = {with_unit(plus_minus(self.value, self.u), self.unit)}{flags}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._prepared.evaluated, (self._unchanged().rows,)

    def _uncertainties(self, target: str | None) -> Floats:
        call = self._prepared.call(self._unchanged().rows, target)
        value, u, flags = call.outputs()
        call.uncertainties(value, u, flags)
        return u

    def _unchanged(self) -> Call:
        """Refuse to answer from buffers that have since been filled with other readings."""
        value, _, flags = self._call.outputs()
        self._call.values(value, flags)
        if not np.array_equal(value, self._value, equal_nan=True):
            raise GasflowError("The inputs or this result's arrays were changed after evaluate. Evaluate again.")
        return self._call

    def _row(self, row: int | None) -> int:
        size = len(self._value)
        if row is None and size == 1:
            return 0
        if not hasattr(row, "__index__") or not -size <= (at := operator.index(row)) < size:  # type: ignore[arg-type]
            raise GasflowError(f"This result has {size:,} rows. Choose one from 0, as in result.at(0).budget.")
        return at % size
