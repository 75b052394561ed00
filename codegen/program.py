"""One row's arithmetic as straight-line assignments, ready to print in any language."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from gasflow_sym.codegen.algebra import Algebra, Definition
from gasflow_sym.codegen.derivatives import Derivatives
from gasflow_sym.codegen.identifiers import Identifiers
from gasflow_sym.codegen.operators import OPAQUE, Reciprocal, Select, any_of, operator_of
from gasflow_sym.declarations.formula import COMPARISONS, Name, Number, Operation
from gasflow_sym.declarations.graph import Graph
from gasflow_sym.declarations.methodology import OUT_OF_RANGE

_CONDITIONS = (*COMPARISONS, "and", "or", "not", "known")
_HUGE = Number("1e308")  # LLVM turns a test for infinity itself into slower integer code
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
    may_be_missing: bool  # in a row that counts
    may_be_steep: bool  # its slope may be infinite at a finite value
    power: int  # 1 or -1 if the value is proportional to it or to its reciprocal, else 0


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
    sound: sp.Expr  # every input is valid and no check fails; quicker to test than the flags


def compile_graph(graph: Graph) -> Program:
    """The whole pipeline short of printing: algebra, derivatives, checks, shared terms."""
    algebra = Algebra(graph)
    derivatives = Derivatives(algebra, [algebra.value])
    slopes = derivatives.of(algebra.value)
    powers = [_power(algebra, algebra.symbol(name), slope) for name, slope in zip(graph.columns, slopes, strict=True)]
    raised, sound = _checks(algebra)
    conditions = [*(each.condition for each in raised), sound]
    value_lines, check_lines, slope_lines = schedule(algebra, [algebra.value], conditions, slopes)
    return Program(
        graph=graph,
        names=algebra.names,
        columns=tuple(
            Column(
                name,
                algebra.names[name],
                slope,
                name in graph.tolerated,
                algebra.symbol(name) in derivatives.singular,
                power,
            )
            for name, slope, power in zip(graph.columns, slopes, powers, strict=True)
        ),
        screening=tuple(_screening(algebra, name) for name in graph.tolerated),
        value_lines=value_lines,
        check_lines=check_lines,
        slope_lines=slope_lines,
        value=algebra.value,
        simplified=algebra.definitions.get(algebra.value, Definition(algebra.value)).expression,
        raised=raised,
        sound=sound,
    )


def _power(algebra: Algebra, column: sp.Symbol, slope: sp.Expr) -> int:
    """Most inputs are plain factors. Knowing so saves a kernel half of its multiplications."""
    if not {slope, algebra.value} <= algebra.definitions.keys():
        return 0
    value, own = (algebra.definitions[each].expression for each in (algebra.value, slope))
    if _is_multiple(value, own, column):
        return 1
    if isinstance(value, Select) or not _is_multiple(value, own, -column):
        return 0
    algebra.definitions[slope] = Definition(-algebra.value / column)
    return -1


def _is_multiple(value: sp.Expr, slope: sp.Expr, factor: sp.Expr) -> bool:
    if isinstance(value, Select) and isinstance(slope, Select):
        cases = zip(value.args[1:], slope.args[1:], strict=True)
        return value.args[0] == slope.args[0] and all(_is_multiple(*case, factor) for case in cases)
    return value == slope * factor


def _limits(algebra: Algebra, name: str) -> list[tuple[str, tuple[sp.Expr, ...]]]:
    """The comparisons that a valid value passes. An input's open ends are closed, so that infinity fails."""
    bounds = list(algebra.graph.symbols[name].bounds)
    if name in algebra.graph.inputs:
        ends = ((">=", Operation("neg", (_HUGE,))), ("<=", _HUGE))
        bounds += [(sign, end) for sign, end in ends if all(sign[0] not in own for own, _ in bounds)]
    return [(sign, algebra.condition(Operation(sign, (Name(name), limit))).args) for sign, limit in bounds]


def _screening(algebra: Algebra, name: str) -> Line:
    valid = OPAQUE["and"](*(OPAQUE[sign](*sides) for sign, sides in _limits(algebra, name)))
    return Line(algebra.names[name], Select(valid, algebra.symbol(name), sp.nan))


def _checks(algebra: Algebra) -> tuple[tuple[Raised, ...], sp.Expr]:
    """Each flag's condition, and the condition that none of them holds."""
    graph = algebra.graph

    def named(name: str, condition: sp.Expr) -> sp.Symbol:
        symbol = sp.Symbol(algebra.names.fresh(name))
        algebra.definitions[symbol] = Definition(condition)
        return symbol

    required = [name for name in graph.ranged if name in graph.inputs]
    limits = {name: _limits(algebra, name) for name in graph.ranged}
    outside = {name: [OPAQUE[_OPPOSITE[sign]](*sides) for sign, sides in limits[name]] for name in limits}
    absent = [OPAQUE["not"](OPAQUE["=="](symbol, symbol)) for symbol in map(algebra.symbol, required)]
    found = [
        ("missing", any_of(absent), True),
        ("out_of_range", any_of([condition for own in outside.values() for condition in own]), True),
        *((check.flag, algebra.condition(check.condition), check.impossible) for check in graph.checks),
    ]
    raised = tuple(
        Raised(flag, graph.bit(flag), named(f"is_{flag}", condition), impossible)
        for flag, condition, impossible in found
        if condition != 0
    )
    # NaN fails every comparison, so an input that is within its limits is also there.
    passed = [OPAQUE[sign](*sides) for name in graph.inputs for sign, sides in _limits(algebra, name)]
    failed = [condition for name in outside if name not in required for condition in outside[name]]
    failed += [each.condition for each in raised if each.bit > OUT_OF_RANGE]
    return raised, named(
        "passes", OPAQUE["and"](*passed, *map(OPAQUE["not"], failed)) if passed or failed else sp.S.One
    )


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
