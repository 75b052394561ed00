"""A sum over rows, with all that is needed to combine it with others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

from gasflow_sym.arrays import Rows
from gasflow_sym.errors import GasflowError, counted, unknown_name
from gasflow_sym.uncertainty.budget import HEADERS, Budget, Improvement, improvements
from gasflow_sym.uncertainty.components import declared_scale, read_components
from gasflow_sym.uncertainty.coverage import coverage_factor
from gasflow_sym.uncertainty.effects import Effects
from gasflow_sym.uncertainty.rounding import plus_minus, with_unit

_SIDES = {"baseline": -1, "project": 1}


@dataclass(frozen=True, kw_only=True, repr=False)
class Total:
    """Totals add and subtract. Those that name the same instrument share its error."""

    value: float
    unit: str
    rows: int = 1  # all that were given
    rows_left_out: int = 0
    rows_flagged: int = 0
    hours: float | None = None  # of the rows that count, if a rate was summed
    flags: tuple[str, ...] = ()  # raised by any row
    unstated: tuple[str, ...] = ()  # inputs with no stated uncertainty
    overrides: tuple[tuple[str, float], ...] = ()  # constants that differ from the document's
    effects: Effects = field(default_factory=Effects)

    @cached_property
    def u(self) -> float:
        """The standard uncertainty."""
        return math.nan if math.isnan(self.value) else math.sqrt(self.effects.variance())

    @cached_property
    def dof(self) -> float:
        return self.effects.dof()

    @cached_property
    def k(self) -> float:
        """The coverage factor for 95 %."""
        return coverage_factor(self.dof)

    @property
    def expanded(self) -> float:
        return self.k * self.u

    @property
    def interval(self) -> tuple[float, float]:
        return self.value - self.expanded, self.value + self.expanded

    @property
    def mean(self) -> float:
        """Per hour that counts, or per row if amounts were summed."""
        return self.value / self._extent

    @property
    def standard_error(self) -> float:
        """The standard uncertainty of `mean`: from the instruments, and not from the scatter of the rows."""
        return self.u / self._extent

    @cached_property
    def budget(self) -> Budget:
        return Budget(self.effects, self.unstated)

    def conservative(self, purpose: str) -> float:
        """The lower end of the 95 % interval for "baseline" emissions, the upper for "project" emissions."""
        if purpose not in _SIDES:
            raise unknown_name("purpose", purpose, _SIDES)
        return self.value + _SIDES[purpose] * self.expanded

    def improvements(self, target: Any) -> dict[str, Improvement]:
        """What each input alone would need for the total to reach `target`, written like any input's uncertainty."""
        return improvements(self.effects, standard_size(target, self))

    def as_ufloat(self) -> Any:
        """For the `uncertainties` package. It stays correlated with other totals and with ufloat inputs."""
        from gasflow_sym.uncertainty.ufloats import to_ufloat

        return to_ufloat(self.value, self.effects)

    def to_json(self) -> str:
        from gasflow_sym.uncertainty.storage import encode

        return encode(vars(self))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        from gasflow_sym.uncertainty.storage import decode

        return cls(**decode(text))

    def __add__(self, other: "Total") -> "Total":
        if not isinstance(other, Total):
            return NotImplemented
        if self.unit != other.unit:
            raise GasflowError(f"Cannot add a total in {self.unit} to one in {other.unit}. Convert one with .times().")
        return Total(
            value=self.value + other.value,
            unit=self.unit,
            rows=self.rows + other.rows,
            rows_left_out=self.rows_left_out + other.rows_left_out,
            rows_flagged=self.rows_flagged + other.rows_flagged,
            hours=None if self.hours is None or other.hours is None else self.hours + other.hours,
            flags=tuple(dict.fromkeys(self.flags + other.flags)),
            unstated=tuple(dict.fromkeys(self.unstated + other.unstated)),
            overrides=tuple(dict.fromkeys(self.overrides + other.overrides)),
            effects=self.effects + other.effects,
        )

    def __radd__(self, start: int) -> "Total":
        return self if isinstance(start, int) and start == 0 else NotImplemented  # as sum() starts

    def __sub__(self, other: "Total") -> "Total":
        return self + other.times(-1) if isinstance(other, Total) else NotImplemented

    def times(self, factor: float, unit: str | None = None) -> "Total":
        """Multiplied by an exact number, which may change the unit."""
        if not isinstance(factor, Real) or not math.isfinite(factor):
            raise GasflowError(f"A total can be multiplied by a finite number, not by {factor!r}.")
        return replace(
            self, value=self.value * factor, unit=unit or self.unit, effects=self.effects.scaled(float(factor))
        )

    def __repr__(self) -> str:
        left_out = f", {self.rows_left_out:,} left out" if self.rows_left_out else ""
        overrides = "".join(f", {name} = {value:g}" for name, value in self.overrides)
        rows = counted(self.rows, "row")
        return f"<Total {with_unit(plus_minus(self.value, self.u), self.unit)} from {rows}{left_out}{overrides}>"

    def _repr_html_(self) -> str:
        from gasflow_sym.reports.notebook import table_html

        return table_html(repr(self)[1:-1], HEADERS, self.budget.cells())

    @property
    def _extent(self) -> float:
        return (self.rows - self.rows_left_out if self.hours is None else self.hours) or math.nan


def standard_size(target: Any, total: Total) -> float:
    components = read_components("the target", target, declared_scale(total.unit), rows := Rows())
    if rows.shape:
        raise GasflowError('The target is one uncertainty, such as "1%" or {"u": "2.5%", "k": 2}.')
    return math.hypot(*(each.errors(total.value, slice(None)) for each in components))


def flag_names(flags: int, meanings: Mapping[str, str]) -> tuple[str, ...]:
    return tuple(name for bit, name in enumerate(meanings) if flags >> bit & 1) if flags else ()
