"""One row's arithmetic as straight-line assignments, ready to print in any language."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from gasflow_sym.codegen.algebra import Algebra, Definition
from gasflow_sym.codegen.derivatives import Derivatives
from gasflow_sym.codegen.identifiers import Identifiers
from gasflow_sym.codegen.operators import OPAQUE, Reciprocal, Select, any_of, operator_of
from gasflow_sym.declarations.formula import COMPARISONS, Name, Operation
from gasflow_sym.declarations.graph import Graph

_CONDITIONS = (*COMPARISONS, "and", "or", "not", "known")
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Line:
    name: str
    expression: sp.Expr
    origin: str = ""


@dataclass(frozen=True)
class Column:
    name: str  # as declared
    identifier: str
    slope: sp.Expr
    guarded: bool  # its slope may be infinite or its reading NaN in a row that counts


@dataclass(frozen=True)
class Raised:
    flag: str
    bit: int
    condition: sp.Expr
    impossible: bool


@dataclass(frozen=True)
class Program:
    graph: Graph
    names: Identifiers
    columns: tuple[Column, ...]
    screening: tuple[Line, ...]  # tolerated inputs become NaN where they are invalid
    value_lines: tuple[Line, ...]
    check_lines: tuple[Line, ...]
    slope_lines: tuple[Line, ...]
    value: sp.Expr
    simplified: sp.Expr  # the value's formula once terms have cancelled
    raised: tuple[Raised, ...]


def compile_graph(graph: Graph) -> Program:
    """The whole pipeline short of printing: algebra, derivatives, checks, shared terms."""
    algebra = Algebra(graph)
    derivatives = Derivatives(algebra, [algebra.value])
    slopes = derivatives.of(algebra.value)
    raised = _checks(algebra)
    value_lines, check_lines, slope_lines = schedule(
        algebra, [algebra.value], [each.condition for each in raised], slopes
    )
    return Program(
        graph=graph,
        names=algebra.names,
        columns=tuple(
            Column(
                name,
                algebra.names[name],
                slope,
                name in graph.tolerated or algebra.symbol(name) in derivatives.singular,
            )
            for name, slope in zip(graph.columns, slopes, strict=True)
        ),
        screening=tuple(
            Line(
                algebra.names[name],
                Select(algebra.condition(graph.symbols[name].is_valid()), algebra.symbol(name), sp.nan),
            )
            for name in graph.tolerated
        ),
        value_lines=value_lines,
        check_lines=check_lines,
        slope_lines=slope_lines,
        value=algebra.value,
        simplified=algebra.definitions.get(algebra.value, Definition(algebra.value)).expression,
        raised=raised,
    )


def _checks(algebra: Algebra) -> tuple[Raised, ...]:
    graph = algebra.graph
    required = [algebra.symbol(name) for name in graph.inputs if name not in graph.tolerated]
    outside = []
    for name in graph.ranged:
        bounds = graph.symbols[name].bounds
        outside += [algebra.condition(Operation(_OPPOSITE[sign], (Name(name), limit))) for sign, limit in bounds]
        if name in graph.inputs:
            open_ends = [
                end for end, side in ((-sp.oo, ">"), (sp.oo, "<")) if all(side not in sign for sign, _ in bounds)
            ]
            outside += [OPAQUE["=="](algebra.symbol(name), end) for end in open_ends]
    found = [
        ("missing", any_of([OPAQUE["not"](OPAQUE["=="](symbol, symbol)) for symbol in required]), True),
        ("out_of_range", any_of(outside), True),
        *((check.flag, algebra.condition(check.condition), check.impossible) for check in graph.checks),
    ]
    raised = []
    for flag, condition, impossible in found:
        if condition != 0:
            named = sp.Symbol(algebra.names.fresh(f"is_{flag}"))
            algebra.definitions[named] = Definition(condition)
            raised.append(Raised(flag, graph.bit(flag), named, impossible))
    return tuple(raised)


def schedule(algebra: Algebra, *groups: Sequence[sp.Expr]) -> list[tuple[Line, ...]]:
    """The lines that each group of outputs needs beyond those of the groups before it, with common terms shared."""
    needed = list(_needed(algebra.definitions, [output for group in groups for output in group], set()))
    shared = _Shared(algebra)
    prepared = [shared.prepare(algebra.definitions[symbol].expression) for symbol in needed]
    terms, reduced = sp.cse([*prepared, *shared.reciprocals], sp.numbered_symbols("_shared"))
    names = {term: shared.fresh("holds" if operator_of(each) in _CONDITIONS else "term") for term, each in terms}
    expressions = {name: factor for factor, name in shared.factors.items()}
    expressions |= {names[term]: expression.xreplace(names) for term, expression in terms}
    for symbol, expression in zip([*needed, *shared.reciprocals.values()], reduced, strict=True):
        expressions[symbol] = expression.xreplace(names)
    definitions = {symbol: Definition(expression) for symbol, expression in expressions.items()}
    done: set[sp.Symbol] = set()
    factors = set(shared.factors.values())

    def line(symbol: sp.Symbol) -> Line:
        origin = algebra.definitions[symbol].origin if symbol in algebra.definitions else ""
        return Line(symbol.name, expressions[symbol], origin)

    return [
        tuple(map(line, sorted(_needed(definitions, group, done), key=lambda symbol: symbol not in factors)))
        for group in groups
    ]


def _needed(
    definitions: dict[sp.Symbol, Definition], outputs: Sequence[sp.Expr], done: set[sp.Symbol]
) -> Iterator[sp.Symbol]:
    def operands(expression: sp.Expr) -> list[tuple[sp.Symbol, bool]]:
        return [
            (symbol, False) for symbol in sorted(expression.free_symbols & definitions.keys(), key=str, reverse=True)
        ]

    pending = [operand for output in reversed(outputs) for operand in operands(output)]
    while pending:
        symbol, ready = pending.pop()
        if ready:
            yield symbol
        elif symbol not in done:
            done.add(symbol)
            pending += [(symbol, True), *operands(definitions[symbol].expression)]


class _Shared:
    """Names constant factors, which the compiler then folds, and reciprocals, so that each costs one division."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._counts = Counter[str]()
        self.factors: dict[sp.Expr, sp.Symbol] = {}
        self.reciprocals: dict[sp.Expr, sp.Symbol] = {}

    def prepare(self, expression: sp.Expr) -> sp.Expr:
        simplify = self._algebra.simplify
        if expression.is_Atom:
            return expression
        if expression.is_Mul and expression.could_extract_minus_sign():
            return -self.prepare(-expression)
        if operator_of(expression) is None and not isinstance(expression, Select) and simplify.is_constant(expression):
            if expression not in self.factors:
                self.factors[expression] = self.fresh("factor")
            return self.factors[expression]
        if expression.is_Mul:
            constant, rest = simplify.split(expression)
            return sp.Mul(self.prepare(constant), *map(self.prepare, sp.Mul.make_args(rest)))
        if expression.is_Pow and expression.exp < 0:
            reciprocal = Reciprocal(base := self.prepare(expression.base))
            if reciprocal not in self.reciprocals:
                named = (
                    sp.Symbol(self._algebra.names.fresh(f"over_{base}")) if base.is_Symbol else self.fresh("reciprocal")
                )
                self.reciprocals[reciprocal] = named
            return self.reciprocals[reciprocal] ** -expression.exp
        return expression.func(*map(self.prepare, expression.args))

    def fresh(self, kind: str) -> sp.Symbol:
        self._counts[kind] += 1
        return sp.Symbol(self._algebra.names.fresh(f"{kind}_{self._counts[kind]}"))
