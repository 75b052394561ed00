"""Two drafts evaluated for the same readings, though their inputs' names and units may differ."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gasflow_sym.audit.changes import converter
from gasflow_sym.audit.equality import edges_of
from gasflow_sym.audit.spans import Array, Points, Span, sample, stacked, varying
from gasflow_sym.audit.system import System, Values
from gasflow_sym.declarations.formula import Name
from gasflow_sym.declarations.selection import Selection


class Pairing:
    """Points are in the old draft's names and units. An input that only the new draft has keeps its own."""

    def __init__(self, before: Selection, after: Selection, old: System, new: System) -> None:
        self._before, self._after, self._old, self._new = before, after, old, new
        self._former = self._former_names()
        self.spans = self._spans()

    @property
    def renamed(self) -> dict[str, str]:
        return {name: former for name, former in self._former.items() if name != former}

    def points(self) -> Points:
        """The typical point first. Then each input swept alone, random points, and both drafts' thresholds."""
        typical = self.values(sample(self.spans, 0))[1]
        centred = {name: replace(span, typical=float(typical[name][0])) for name, span in self._new.spans.items()}
        changes = {name: span.sweep() for name, span in self.spans.items()}
        edges = list(edges_of(replace(self._old, spans=self.spans), Name(self._before.result)).items())
        for name, values in edges_of(replace(self._new, spans=centred), Name(self._after.result)).items():
            edges.append((self._former.get(name, name), self._to_old(name)(values)))
        for name, values in edges:
            if name in changes:
                changes[name] = np.concatenate([changes[name], values[self.spans[name].contains(values)]])
        return stacked(sample(self.spans), varying(self.spans, changes))

    def values(self, points: Points) -> tuple[Values, Values]:
        """An input of one draft that the other computes, or fixes, takes that value."""
        first, second = self._both(points)
        derived = [name for name in self._old.spans if name in self._new.formulas]
        return self._both(points | {n: self._to_old(n)(second[n]) for n in derived}) if derived else (first, second)

    def results(self, first: Values, second: Values) -> tuple[Array, Array]:
        """Both in the old draft's unit, and NaN where either draft refuses the point."""
        valid = first.valid & second.valid
        for name, span in self._new.spans.items():
            valid &= span.contains(second[name])
        old, new = self._before.result, self._after.result
        in_old_unit = _conversion(self._after.symbols[new].unit, self._before.symbols[old].unit)
        return np.where(valid, first[old], np.nan), np.where(valid, in_old_unit(second[new]), np.nan)

    def plausible(self, first: Values) -> NDArray[np.bool_]:
        within = np.ones(first.count, bool)
        for name in self._old.spans:
            low, high = self._before.symbols[name].plausible or (-np.inf, np.inf)
            within &= (first[name] >= low) & (first[name] <= high)
        return within

    def _former_names(self) -> dict[str, str]:
        """The old name of each input of the new draft. One that went and one of its dimension that came are paired."""
        old, before, after = self._old, self._before.symbols, self._after.symbols
        pairs = {name: name for name in self._new.spans if name in old.spans or name in old.formulas}
        gone = [name for name in old.spans if name not in after]
        for name in self._new.spans:
            alike = (each for each in gone if name not in before and converter(after[name].unit, before[each].unit))
            if former := next(alike, None):
                pairs[name] = former
                gone.remove(former)
        return pairs

    def _spans(self) -> dict[str, Span]:
        spans = {
            name: replace(span, guessed=False) if name in self._new.formulas else span
            for name, span in self._old.spans.items()
        }
        for name, span in self._new.spans.items():
            if (former := self._former.get(name)) is None:
                spans[name] = span
            elif former in spans and spans[former].guessed and not span.guessed:
                spans[former] = replace(spans[former], typical=float(self._to_old(name)(span.typical)), guessed=False)
        return spans

    def _both(self, points: Points) -> tuple[Values, Values]:
        first = self._old.evaluate(points)
        readings = {name: self._to_new(name)(first[self._former.get(name, name)]) for name in self._new.spans}
        return first, self._new.evaluate(readings)

    def _to_old(self, name: str) -> Callable[[Any], Any]:
        return _conversion(self._after.symbols[name].unit, self._old_unit(name))

    def _to_new(self, name: str) -> Callable[[Any], Any]:
        return _conversion(self._old_unit(name), self._after.symbols[name].unit)

    def _old_unit(self, name: str) -> str:
        former = self._former.get(name, name if name in self._old.spans else None)
        return (self._before.symbols[former] if former else self._after.symbols[name]).unit


def _conversion(source: str, target: str) -> Callable[[Any], Any]:
    return converter(source, target) or np.asarray
