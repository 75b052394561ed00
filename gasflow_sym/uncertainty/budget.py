"""Where an uncertainty comes from, and what each input would have to achieve for a smaller one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

from gasflow_sym.errors import listed, unknown_name
from gasflow_sym.tabulation import tabulate
from gasflow_sym.uncertainty.effects import Effect, Effects
from gasflow_sym.uncertainty.rounding import significant, with_unit

HEADERS = ("Source", "Over time", "Standard u", "Sensitivity", "Contribution", "Share")


@dataclass(frozen=True)
class BudgetLine:
    source: str  # an input or constant, or "a × b" for a cross term
    time: str
    stated: str  # the input's standard uncertainty, as text
    sensitivity: float | None  # the result's change for an offset of one unit; None for a cross term
    contribution: float  # in the result's unit; negative for a cross term that lowers the uncertainty
    share: float  # of the variance; the shares add up to 1

    def cells(self) -> tuple[str, ...]:
        sensitivity = "" if self.sensitivity is None else significant(self.sensitivity)
        return self.source, self.time, self.stated, sensitivity, significant(self.contribution, 2), f"{self.share:.1%}"


class Budget(Sequence[BudgetLine]):
    """A line for each component and cross term, the largest first. `budget[name]` joins one input's components."""

    def __init__(self, effects: Effects, unstated: Sequence[str] = ()) -> None:
        self.unstated = tuple(unstated)
        variance = effects.variance()
        lines = []
        for first, second, term in effects.covariances():
            size, share = math.copysign(math.sqrt(abs(term)), term), term / variance if variance else 0.0
            if first == second:
                effect = effects.of[first]
                other = first.channel.instrument != first.name
                time = f"{first.channel.time} ({first.channel.instrument})" if other else first.channel.time
                lines.append(BudgetLine(first.name, time, _stated(effect), effect.sensitivity, size, share))
            elif term:
                lines.append(BudgetLine(f"{first.name} × {second.name}", "cross term", "", None, size, share))
        self._lines = sorted(lines, key=lambda line: -abs(line.contribution))

    @overload
    def __getitem__(self, key: int | str) -> BudgetLine: ...
    @overload
    def __getitem__(self, key: slice) -> list[BudgetLine]: ...
    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self._lines[key]
        if not (own := [line for line in self if line.source == key]):
            raise unknown_name("source", key, dict.fromkeys(line.source for line in self))
        variance = sum(line.contribution * abs(line.contribution) for line in own)
        time, stated = (listed(dict.fromkeys(getattr(line, field) for line in own)) for field in ("time", "stated"))
        size = math.copysign(math.sqrt(abs(variance)), variance)
        return BudgetLine(key, time, stated, own[0].sensitivity, size, sum(line.share for line in own))

    def __contains__(self, key: object) -> bool:
        return any(key in (line, line.source) for line in self)

    def __iter__(self) -> Iterator[BudgetLine]:
        return iter(self._lines)

    def __len__(self) -> int:
        return len(self._lines)

    def __repr__(self) -> str:
        return tabulate(HEADERS, self.cells(), "<<>>>>")

    def cells(self) -> list[tuple[str, ...]]:
        return [line.cells() for line in self] + [(name, "", "not stated", "", "", "") for name in self.unstated]

    def _repr_html_(self) -> str:
        from gasflow_sym.reports.notebook import table_html

        return table_html("Uncertainty budget", HEADERS, self.cells())


@dataclass(frozen=True)
class Improvement:
    """What one input alone would need. `factor` multiplies all its components; it is None if nothing would do."""

    factor: float | None
    needed: str
    best: float  # the least standard uncertainty of the result that this input alone can bring


def improvements(effects: Effects, target: float) -> dict[str, Improvement]:
    """The variance is a parabola in each input's factor. Take its larger crossing of the target."""
    terms = list(effects.covariances())
    found = {}
    for name in dict.fromkeys(origin.name for origin in effects.of):
        rest, linear, square = (
            sum(term for a, b, term in terms if (a.name, b.name).count(name) == n) for n in range(3)
        )
        lowest = rest - (linear**2 / (4 * square) if square > 0 > linear else 0.0)
        best = math.sqrt(max(lowest, 0.0))
        if best > target:
            found[name] = Improvement(None, "cannot get there alone", best)
        elif square <= 0:
            found[name] = Improvement(math.inf, "any: it has no effect", best)
        else:
            factor = (math.sqrt(max(linear**2 + 4 * square * (target**2 - rest), 0.0)) - linear) / (2 * square)
            own = [_stated(effect, factor) for origin, effect in effects.of.items() if origin.name == name]
            found[name] = Improvement(factor, " and ".join(own), best)
    return found


def _stated(effect: Effect, factor: float = 1.0) -> str:
    if effect.stated is None:
        return "varies" if factor == 1 else f"{significant(factor, 3)} × as stated"
    return with_unit(significant(effect.stated * factor, 3), effect.unit)
