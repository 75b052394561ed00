"""Cancelling and factoring that never multiplies one sum by another.

`sympy.factor` expands first: that can take minutes, and turns `(x - 1e8)**2 + 1` into a form that loses every digit.
"""

from collections import Counter
from collections.abc import Callable

import sympy as sp

from gasflow_sym.codegen.operators import Select, size

_MOST_DENOMINATORS = 3
_LARGEST_COEFFICIENT = 60
_DEEPEST_GROUPING = 12


class TooManyCases(Exception):
    pass


def by_case(expression: sp.Expr, simplify: Callable[[sp.Expr], sp.Expr], most_cases: int) -> sp.Expr:
    """Move every condition to the outside, and simplify each case on its own."""
    cases = 0

    def split(part: sp.Expr) -> sp.Expr:
        nonlocal cases
        first = next((node for node in sp.preorder_traversal(part) if isinstance(node, Select)), None)
        if first is None:
            cases += 1
            if cases > most_cases:
                raise TooManyCases
            return simplify(part)
        return Select(first.args[0], *(split(_assuming(part, first.args[0], holds)) for holds in (True, False)))

    return split(expression)


def _assuming(expression: sp.Expr, condition: sp.Expr, holds: bool) -> sp.Expr:
    if not expression.has(Select):
        return expression
    if isinstance(expression, Select):
        test, then, otherwise = expression.args
        if test == condition:
            return _assuming(then if holds else otherwise, condition, holds)
        return Select(test, _assuming(then, condition, holds), _assuming(otherwise, condition, holds))
    return expression.func(*(_assuming(part, condition, holds) for part in expression.args))


class Simplifier:
    """Simplifies rational expressions, gathering the compiled-in constants into coefficients."""

    def __init__(self, constants: frozenset[sp.Symbol]) -> None:
        self._constants = constants
        self._done: dict[sp.Expr, sp.Expr] = {}
        self._coefficients: dict[sp.Expr, sp.Expr] = {}

    def __call__(self, expression: sp.Expr) -> sp.Expr:
        if not (expression.is_Add or expression.is_Mul or expression.is_Pow):
            return sp.nan if expression is sp.zoo else expression
        if expression not in self._done:
            rebuilt = expression.func(*map(self, expression.args))
            simple = self._sum(rebuilt, 0) if rebuilt.is_Add else rebuilt
            self._done[expression] = sp.nan if simple.has(sp.zoo, sp.nan) else simple
        return self._done[expression]

    def is_constant(self, expression: sp.Expr) -> bool:
        return expression.free_symbols <= self._constants

    def split(self, expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """A product's constant factor and the rest."""
        factors = sp.Mul.make_args(expression)
        constant = [factor for factor in factors if self.is_constant(factor)]
        return sp.Mul(*constant), sp.Mul(*(factor for factor in factors if factor not in constant))

    def _sum(self, total: sp.Expr, depth: int) -> sp.Expr:
        if self.is_constant(total):
            return self._coefficient(total)
        terms = self._terms(total)
        if len(terms) > 1 and depth < _DEEPEST_GROUPING:
            powers = {part: dict(factor.as_base_exp() for factor in sp.Mul.make_args(part)) for part in terms}
            if (denominator := _common_denominator(list(powers.values()))) is not None:
                cleared = sp.Add(*(coefficient * (part * denominator) for part, coefficient in terms.items()))
                return self._sum(cleared, depth + 1) / denominator
            if (shared := _most_shared(list(powers.values()))) is not None:
                inside = [part for part in terms if powers[part].get(shared, 0) > 0]
                group = shared * self._sum(sp.Add(*(terms[part] * (part / shared) for part in inside)), depth + 1)
                rest = [terms[part] * part for part in terms if part not in inside]
                return self._sum(sp.Add(group, *rest), depth + 1) if rest else group
        # With the common coefficient outside, multiples of one sum look alike and can cancel.
        common = _common_factor(list(terms.values()))
        inner = sp.Add(*(coefficient / common * part for part, coefficient in terms.items()))
        return common * inner

    def _terms(self, total: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """The coefficient of each distinct product of variables."""
        gathered: dict[sp.Expr, list[sp.Expr]] = {}
        pending = [(sp.S.One, total)]
        while pending:
            outer, term = pending.pop()
            coefficient, part = self.split(term)
            if part.is_Add:
                pending += [(outer * coefficient, inner) for inner in part.args]
            else:
                gathered.setdefault(part, []).append(outer * coefficient)
        terms = {part: self._coefficient(sp.Add(*found)) for part, found in gathered.items()}
        return {part: coefficient for part, coefficient in terms.items() if coefficient != 0}

    def _coefficient(self, constant: sp.Expr) -> sp.Expr:
        if constant not in self._coefficients:
            powers_of_sums = any(power.base.is_Add and abs(power.exp) > 1 for power in constant.atoms(sp.Pow))
            small = size(constant) <= _LARGEST_COEFFICIENT and len(constant.free_symbols) <= 6 and not powers_of_sums
            factored = sp.factor(constant) if small and constant.has(sp.Add) else constant
            self._coefficients[constant] = factored if size(factored) <= size(constant) + 2 else constant
        return self._coefficients[constant]


def _common_denominator(powers: list[dict[sp.Expr, sp.Expr]]) -> sp.Expr | None:
    lowest = {base: min(term.get(base, 0) for term in powers) for term in powers for base in term}
    below = {base: -exponent for base, exponent in lowest.items() if exponent < 0}
    if not 0 < len(below) <= _MOST_DENOMINATORS:
        return None
    return sp.Mul(*(base**exponent for base, exponent in below.items()))


def _most_shared(powers: list[dict[sp.Expr, sp.Expr]]) -> sp.Expr | None:
    counts = Counter(base for term in powers for base, exponent in term.items() if exponent > 0 and base != 1)
    shared = sorted((base for base, count in counts.items() if count > 1), key=sp.default_sort_key)
    return max(shared, key=lambda base: (counts[base], size(base)), default=None)


def _common_factor(coefficients: list[sp.Expr]) -> sp.Expr:
    """The symbolic factors that all the coefficients have."""
    factors = [{factor for factor in sp.Mul.make_args(each) if not factor.is_Number} for each in coefficients]
    return sp.Mul(*set.intersection(*factors)) if factors else sp.S.One
