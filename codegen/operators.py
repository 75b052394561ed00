"""Operations that SymPy must leave alone.

SymPy's own would turn `sqrt(x)**2` into `x` and `not a > b` into `a <= b`. Both are wrong for floats that may be NaN.
"""

from functools import lru_cache

import sympy as sp


class Select(sp.Function):
    """`Select(condition, then, otherwise)`."""

    @classmethod
    def eval(cls, condition: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if condition.is_Number:
            return then if condition else otherwise
        return then if then == otherwise else None


Reciprocal = sp.Function("reciprocal")

# Keyed by the operators of a formula. Arithmetic from this table is done exactly as written.
OPAQUE = {
    operator: sp.Function(operator)
    for operator in (
        *("+", "-", "*", "/", "neg", "**"),
        *("sqrt", "exp", "log", "sin", "cos", "min", "max", "abs"),
        *("<", "<=", ">", ">=", "==", "and", "or", "not", "known"),
    )
}


def operator_of(expression: sp.Expr) -> str | None:
    name = expression.func.__name__
    return name if OPAQUE.get(name) == expression.func else None


def any_of(conditions: list[sp.Expr]) -> sp.Expr:
    return OPAQUE["or"](*conditions) if conditions[1:] else conditions[0] if conditions else sp.S.Zero


@lru_cache(maxsize=20_000)
def size(expression: sp.Expr) -> int:
    """Nodes, with extra for long numbers and high powers, which also grow when equations are chained."""
    if expression.is_Rational:
        return 1 + (expression.p.bit_length() + expression.q.bit_length()) // 64
    if expression.is_Pow:
        return size(expression.base) + abs(int(expression.exp))
    return 1 + sum(map(size, expression.args))
