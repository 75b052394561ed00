"""A formula as a spreadsheet's cell formula, and the value that the spreadsheet will find for it.

A cell without a number (blank, text or an error) stands for NaN: arithmetic on it fails, and a comparison is false.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from gasflow_sym.codegen.identifiers import Identifiers
from gasflow_sym.declarations.formula import (
    COMPARISONS,
    NAN,
    Name,
    Node,
    Number,
    Operation,
    names_in,
    rewritten,
    unbracketed,
)
from gasflow_sym.declarations.interpreter import can_be_undefined, interpret, literal_value, undecided
from gasflow_sym.errors import GasflowError

MAX_LENGTH, MAX_NESTING, MAX_ARGUMENTS = 8192, 64, 255  # Excel's
NO_NUMBER = "n/a"

_COMPARISON, _SUM, _PRODUCT, _POWER, _SIGN, _ATOM = range(6)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT}
_SPELLING = {"log": "LN", "known": "ISNUMBER", "nan": "NA", "==": "=", "!=": "<>", "truth": "<>"}


def cell_formula(
    node: Node, reference: Callable[[str], str], sure: Collection[str] = (), show_errors: bool = False
) -> str:
    """Without the leading `=`. `sure` names what is always a number. A failure gives NO_NUMBER unless `show_errors`.

    Besides a methodology's operators, `round` gives the nearest whole number to a positive one.
    """
    text = _Printer(reference, sure).text(unbracketed(node))
    if not show_errors and can_fail(node, sure):
        text = f'IFERROR({text},"{NO_NUMBER}")'
    calls = [0]
    for bracket in re.findall(r"[A-Z]?\(|\)", text):
        calls = calls[:-1] if bracket == ")" else [*calls, calls[-1] + len(bracket) - 1]
        if calls[-1] > MAX_NESTING:
            raise GasflowError(f"its formula nests deeper than a spreadsheet's limit of {MAX_NESTING} functions.")
    return _within_length(text)


def cell_value(node: Node, values: Mapping[str, Any]) -> Any:
    """As `interpret`, but a spreadsheet has no infinity: it fails at the operation that would give one."""
    if not isinstance(node, Operation):
        return interpret(node, values)
    parts = {str(at): cell_value(operand, values) for at, operand in enumerate(node.operands)}
    if node.operator == "round":
        return np.floor(parts["0"] + 0.5)
    value = interpret(Operation(node.operator, tuple(map(Name, parts))), parts)
    if node.operator == "**":  # NumPy has 1 for NaN**0 and 1**NaN
        value = np.where(np.isnan(parts["0"] + parts["1"]), np.nan, value)
    return value if np.asarray(value).dtype == bool else np.where(np.isinf(value), np.nan, value)


def can_fail(node: Node, sure: Collection[str]) -> bool:
    """Whether a number's formula can give something else. A condition cannot, as it is written here."""
    if not isinstance(node, Operation):
        return isinstance(node, Name) and node.text not in sure
    if node.operator in ("if", "indicator"):
        return any(can_fail(operand, sure) for operand in node.operands[1:])
    if node.operator == "/" and isinstance(below := node.operands[1], Number) and below.value:
        return can_fail(node.operands[0], sure)
    shallow = Operation(node.operator, tuple(each if isinstance(each, Number) else Name("") for each in node.operands))
    partial = node.operator == "exp" or can_be_undefined(shallow, frozenset())
    return partial or any(can_fail(operand, sure) for operand in node.operands)


def with_doubts(node: Node, undefinable: frozenset[str]) -> Node:
    """Spell out that a choice which rests on an undefined number has no value, as in the kernels."""

    def as_known(part: Node) -> Node:
        match part:
            case Operation("==", (left, right)) if left == right:
                return Operation("known", (left,))
        return part

    def guarded(part: Node) -> Node:
        if not isinstance(part, Operation) or part.operator not in ("if", "indicator"):
            return part
        doubt = undecided(part.operands[0], undefinable)
        return part if doubt is None else Operation("if", (rewritten(doubt, as_known), NAN, part))

    return rewritten(node, guarded)


class DefinedNames:
    """Hands out names that no spreadsheet takes for a cell, a function or each other, whatever their case."""

    def __init__(self, *reserved: str) -> None:
        self._taken = {name.lower() for name in (*reserved, "Print_Area", "Print_Titles", "Auto_Open", "Auto_Close")}

    def fresh(self, wanted: str) -> str:
        base = Identifiers([], reserved=False).fresh(wanted)[:200]
        if re.match(r"(?i)(r|c|rc)[0-9]", base):  # Excel reads even the start of such a name as a row or column
            base = f"x_{base}"
        name, count = base if "_" in base else f"{base}_", 1
        while name.lower() in self._taken:
            count += 1
            name = f"{base}_{count}"
        self._taken.add(name.lower())
        return name


class _Printer:
    def __init__(self, reference: Callable[[str], str], sure: Collection[str]) -> None:
        self._reference, self._sure = reference, sure

    def text(self, node: Node, tightest: int = _COMPARISON) -> str:
        text, binding = self._print(node)
        return _within_length(text if binding >= tightest else f"({text})")

    def _print(self, node: Node) -> tuple[str, int]:
        match node:
            case Number(text):
                return text.upper() if re.fullmatch(r"\d+(\.\d+)?", text) else repr(float(text)).upper(), _ATOM
            case Name(text):
                return self._reference(text), _ATOM
        assert isinstance(node, Operation)
        operator, operands = node.operator, node.operands
        if binding := _BINDING.get(operator):
            return self.text(operands[0], binding) + operator + self.text(operands[1], binding + 1), binding
        if operator in ("and", "or", "min", "max") and len(operands) > MAX_ARGUMENTS:
            rest = Operation(operator, operands[MAX_ARGUMENTS - 1 :])
            return self._print(Operation(operator, (*operands[: MAX_ARGUMENTS - 1], rest)))
        if operator in (*COMPARISONS, "truth"):
            return self._comparison(_SPELLING.get(operator, operator), (*operands, Number("0"))[:2])
        match operator:
            case "()":
                return f"({self.text(operands[0])})", _ATOM
            case "sum" if len(operands) == 1:
                return self._print(operands[0])
            case "sum":
                return ("+".join(self.text(term, _PRODUCT) for term in operands), _SUM) if operands else ("0", _ATOM)
            case "neg":  # a spreadsheet reads -x^2 as (-x)^2
                return f"-{self.text(operands[0], _ATOM)}", _SIGN
            case "**":
                return self._power(*operands)
            case "true" | "false":
                return operator.upper(), _ATOM
            case "and":
                return self._conjunction(operands)
            case "indicator":
                return f"IF({self.text(operands[0])},1,0)", _ATOM
            case "round":
                return f"ROUND({self.text(operands[0])},0)", _ATOM
        arguments = map(self._strict if operator in ("min", "max") else self.text, operands)
        return f"{_SPELLING.get(operator, operator.upper())}({','.join(arguments)})", _ATOM

    def _power(self, base: Node, exponent: Node) -> tuple[str, int]:
        """Spreadsheets read a^b^c from the left, find a cube root of -8, and differ on 0^0."""
        low, high, fixed = self.text(base, _ATOM), self.text(exponent, _ATOM), literal_value(exponent)
        if fixed is not None and fixed.is_integer():
            return (f"{low}^{high}", _POWER) if fixed else (f"(0*{low}+1)", _ATOM)
        if (literal_value(base) or 0) > 0:
            return f"{low}^{high}", _POWER
        if fixed is not None:
            return f"IF({low}<0,NA(),{low}^{high})", _ATOM
        return f"IF({high}=0,0*{low}+1,IF(AND({low}<0,{high}<>INT({high})),NA(),{low}^{high}))", _ATOM

    def _comparison(self, sign: str, sides: tuple[Node, ...]) -> tuple[str, int]:
        """Left alone, text counts as greater than any number and a blank as 0, and an error spreads."""
        cells = [each.text for each in map(unbracketed, sides) if isinstance(each, Name) and can_fail(each, self._sure)]
        worked_out = [side for side in sides if not isinstance(unbracketed(side), Name)]
        text, binding = sign.join(self._strict(s) if s in worked_out else self.text(s) for s in sides), _COMPARISON
        if any(can_fail(side, self._sure) for side in worked_out):
            text, binding = f"IFERROR({text},FALSE)", _ATOM
        return (self._if_numbers(cells, text), _ATOM) if cells else (text, binding)

    def _conjunction(self, operands: tuple[Node, ...]) -> tuple[str, int]:
        """AND works out every argument, so what is to be known is asked first, once."""
        known = [each for each in operands if each in [Operation("known", (Name(name),)) for name in names_in(each)]]
        cells = [name for each in known for name in names_in(each)]
        if not (rest := [each for each in operands if each not in known]):
            return f"AND({','.join(map(self.text, operands))})", _ATOM
        texts = list(map(_Printer(self._reference, {*self._sure, *cells}).text, rest))
        text = f"AND({','.join(texts)})" if texts[1:] or not cells else texts[0]
        return self._if_numbers(cells, text) if cells else text, _ATOM

    def _if_numbers(self, cells: list[str], text: str) -> str:
        tests = [f"ISNUMBER({self._reference(name)})" for name in dict.fromkeys(cells)]
        return f"IF({'AND(' + ','.join(tests) + ')' if tests[1:] else tests[0]},{text},FALSE)"

    def _strict(self, node: Node) -> str:
        """MIN, MAX and comparisons pass over text, so what may hand text on is made to fail on it."""
        inner = unbracketed(node)
        hands_on = not isinstance(inner, Operation) or inner.operator in ("if", "sum")
        return self.text(node, _SUM) + "+0" * (hands_on and can_fail(node, self._sure))


def _within_length(text: str) -> str:
    if len(text) >= MAX_LENGTH:
        raise GasflowError(f"its formula is longer than a spreadsheet's limit of {MAX_LENGTH:,} characters.")
    return text
