"""Reads typeset mathematics as a person would, sharing no code with the printer.

Only what can be seen counts: MathML's invisible grouping is ignored, and what a reader could take in two ways, such as
`a - -b` or an exponent on a bare fraction, is refused.
"""

import html
import operator
import re
import unicodedata
from itertools import product
from xml.etree.ElementTree import fromstring

import numpy as np

_TOKEN = re.compile(r"\\text\{[^}]*\}|\\(?:begin|end)\{cases\}|\\\\|\\[A-Za-z]+|\\.|[0-9]+(?:\.[0-9]+)?|\S")
_RELATIONS = {
    "<": operator.lt, ">": operator.gt, r"\le": operator.le, r"\ge": operator.ge, "=": operator.eq,
    r"\ne": lambda a, b: a < b or a > b,
}  # fmt: skip
_FUNCTIONS = {
    r"\exp": np.exp, r"\ln": np.log, r"\sin": np.sin, r"\cos": np.cos, "known": np.isfinite,
    r"\min": lambda *values: np.min(values), r"\max": lambda *values: np.max(values),
}  # fmt: skip
_SIGNS = {
    "×": r"\times", "−": "-", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "∈": r"\in", "∑": r"\sum", "∂": r"\partial",
    "(": r"\left(", ")": r"\right)", "{": "",
}  # fmt: skip


class _Undecided(Exception):
    """A comparison with an undefined number chooses no case."""


def read_latex(latex, values, sets=None, indices=None):
    """The value of a formula. `values` is keyed by declared name, or by "∂y/∂x"."""
    reader = _Reader(latex, values, sets or {})
    formula = reader.condition()
    assert reader.next is None, f"{reader.next} is left over in {latex}"
    with np.errstate(all="ignore"):
        try:
            return formula(indices or {})
        except _Undecided:
            return np.nan


def read_definition(latex, values, sets=None, indices=None):
    """The name on the left of the first =, and the value on the right."""
    left, right = latex.split("=", 1)
    return _Reader(left, values, {}).name()(indices or {}), read_latex(right, values, sets, indices)


def mathml_as_latex(markup):
    return _seen(fromstring(html.unescape(re.sub("&(lt|gt|amp);", r"&amp;\1;", str(markup)))))


def _seen(element):
    parts, text = [_seen(child) for child in element], element.text or ""
    match element.tag:
        case "mfrac":
            return r"\frac{{{}}}{{{}}}".format(*parts)
        case "msqrt":
            return rf"\sqrt{{{' '.join(parts)}}}"
        case "msub" | "munder":
            return "{}_{{{}}}".format(*parts)
        case "msup":
            return "{}^{{{}}}".format(*parts)
        case "msubsup":
            return "{}_{{{}}}^{{{}}}".format(*parts)
        case "mtable":
            return r"\begin{cases}" + r"\\".join(parts) + r"\end{cases}"
        case "mtr":
            return "&".join(parts)
        case "mtext":
            return rf"\text{{{' '.join(text.split())}}}" if text.strip() else r"\ "
        case "mo" | "mi" if text == "|":
            return r"\left\lvert" if element.get("form") == "prefix" else r"\right\rvert"
        case "mo" | "mi" | "mn" if text in _SIGNS or element.tag != "mi":
            return _SIGNS.get(text, text)
        case "mi" if "GREEK" in unicodedata.name(text[0]):
            *_, letter = words = unicodedata.name(text).replace("LAMDA", "LAMBDA").removesuffix(" SYMBOL").split()
            return "\\" + (letter.capitalize() if "CAPITAL" in words else letter.lower())
        case "mi":
            return "\\" + text if "\\" + text in _FUNCTIONS and not element.attrib else rf"\mathit{{{text}}}"
    return " ".join(parts)


class _Reader:
    """Each method returns a function of the indices in force."""

    def __init__(self, latex, values, sets):
        found = (re.sub(r"\{\s*(.*?)\s*\}", r"{\1}", token) for token in _TOKEN.findall(latex))
        self._tokens = [r"\frac" if token == r"\dfrac" else token for token in found]
        self._values, self._sets = values, sets

    @property
    def next(self):
        return self._tokens[0] if self._tokens else None

    def take(self, *expected):
        matches = self._tokens[: len(expected)] == list(expected)
        if matches:
            del self._tokens[: len(expected)]
        return matches

    def closed(self, inside, *closing):
        assert self.take(*closing), f"expected {closing} before {self._tokens[:6]}"
        return inside

    def group(self):
        return self.closed(self.closed(None, "{") or self.condition(), "}")

    def condition(self):
        parts = [self.negation()]
        for word, combine in ((r"\text{and}", all), (r"\text{or}", any)):  # mixing them needs brackets
            if self.next == word:
                while self.take(word):
                    parts.append(self.negation())
                return lambda at, combine=combine: combine(part(at) for part in parts)
        return parts[0]

    def negation(self):
        if self.take(r"\text{not}"):
            inside = self.factor()
            return lambda at: not inside(at)
        left = self.expression()
        if self.next in _RELATIONS:
            return _applied(
                _RELATIONS[self._tokens.pop(0)], _applied(_defined, left), _applied(_defined, self.expression())
            )
        return left

    def expression(self):
        if self.take(r"\begin{cases}"):
            return self.cases()
        total = _applied(operator.neg, self.product()) if self.take("-") else self.product()
        while self.next in ("+", "-"):
            total = _applied(operator.add if self._tokens.pop(0) == "+" else operator.sub, total, self.product())
        return total

    def cases(self):
        rows = []
        while True:
            value = self.closed(self.expression(), "&")
            if self.take(r"\text{otherwise}", r"\end{cases}"):
                return lambda at: next((then for test, then in rows if test(at)), value)(at)
            self.closed(None, r"\text{else if}" if rows else r"\text{if}")
            rows.append((self.closed(self.condition(), "\\\\"), value))

    def product(self):
        if self.take(r"\sum", "_", "{"):
            index = self.closed(self.letters(r"\in"), r"\in")
            members, term = self._sets[self.closed(self.letters("}"), "}")], self.product()
            return lambda at: sum((term(at | {index: member}) for member in members), np.float64(0))
        left = self.factor()
        while self.take(r"\times"):
            left = _applied(operator.mul, left, self.product() if self.next == r"\sum" else self.factor())
        return left

    def factor(self):
        if self._tokens[:3] != [r"\frac", "{", r"\partial"] and self.take(r"\frac"):
            return _applied(np.divide, self.group(), self.group())
        if self.take(r"\sqrt"):
            return _applied(np.sqrt, self.group())
        if self.next in (r"\mathrm", r"\mathit") and self._tokens[2:7] == list("known"):
            self._tokens[:8] = ["known"]
        if self.next in _FUNCTIONS:
            function = self.closed(_FUNCTIONS[self._tokens.pop(0)], r"\left", "(")
            arguments = [self.expression()]
            while self.take(","):
                arguments.append(self.expression())
            return self.closed(_applied(function, *arguments), r"\right", ")")
        base = self.atom()
        return _applied(np.float_power, base, self.group()) if self.take("^") else base

    def atom(self):
        if self.take(r"\left", "("):
            return self.closed(self.condition(), r"\right", ")")
        if self.take(r"\left", r"\lvert"):
            return self.closed(_applied(abs, self.expression()), r"\right", r"\rvert")
        if self.take(r"\text{undefined}") or self.next[0].isdigit():
            number = np.float64(self._tokens.pop(0) if self.next and self.next[0].isdigit() else "nan")
            return lambda at: number
        name = self.name()
        return lambda at: np.float64(self._values[name(at)])

    def name(self):
        if self.take(r"\frac", "{", r"\partial"):
            of, by = self.closed(self.name(), "}", "{", r"\partial"), self.closed(self.name(), "}")
            return lambda at: f"∂{of(at)}/∂{by(at)}"
        assert re.fullmatch(r"\\?[A-Za-z]+", self.next), f"{self.next} cannot begin a symbol"
        base, below = self.word(), []
        if self.take("_"):
            below = self.closed(self.letters("}"), "}").split(",") if self.take("{") else [self.word()]

        def declared(at):
            # The i of rho_i_t is a letter like any other; that of MM_i stands for a gas.
            meanings = (dict.fromkeys(["".join(at.get(letter, letter) for letter in part), part]) for part in below)
            names = ["_".join([base, *parts]) for parts in product(*meanings)]
            return next((name for name in names if name in self._values), names[-1])

        return declared

    def word(self):
        token = self._tokens.pop(0)
        if token in (r"\mathit", r"\mathrm"):
            token = self._tokens.pop(0)
        if token == "{":
            return self.closed(self.letters("}"), "}")
        return "_" if token in (r"\_", "\\ ") else "" if token == "_" else token.removeprefix("\\")

    def letters(self, end):
        found = ""
        while self.next != end:
            found += self.word()
        return found


def _defined(number):
    if np.isnan(number):
        raise _Undecided
    return number


def _applied(function, *parts):
    return lambda at: function(*(part(at) for part in parts))
