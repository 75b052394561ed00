"""Cell formulas, worked out by LibreOffice, against Python's own reading of the same text."""

import math
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spreadsheets import needs_libreoffice, recalculated
from xlsxwriter import Workbook

from gasflow_sym.codegen.spreadsheet import DefinedNames, cell_formula, cell_value, with_doubts
from gasflow_sym.declarations.formula import Name, Operation
from gasflow_sym.declarations.interpreter import interpret
from gasflow_sym.declarations.parser import parse_number
from gasflow_sym.errors import GasflowError

NAN = math.nan


def parsed(text):
    return parse_number(text, "test")


def printed(text, sure="abc"):
    return cell_formula(parsed(text), str.upper, set(sure), show_errors=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a**2", "-(A^2)"),
        ("(-a)**2", "(-A)^2"),
        ("2**a**3", "2^(A^3)"),
        ("a**-2", "A^(-2)"),
        ("a - (b - c)", "A-(B-C)"),
        ("a / (b * c) * 1e-9", "A/(B*C)*1E-09"),
        ("(a * b) + log(c)", "(A*B)+LN(C)"),
        ("a if b > 1 and not c != 2 else 0", "IF(AND(B>1,NOT(C<>2)),A,0)"),
    ],
)
def test_formulas_keep_the_documents_form(text, expected):
    assert printed(text) == expected


def test_a_tree_without_bracket_nodes_gets_its_brackets():
    a, b, c = map(Name, "abc")
    tree = Operation("/", (Operation("-", (a, Operation("+", (b, c)))), Operation("*", (a, Operation("sum", (b, c))))))
    assert cell_formula(tree, str.upper, set("abc"), show_errors=True) == "(A-(B+C))/(A*(B+C))"


# Each with the cells a and b, and the value worked out by hand. None is a blank cell.
WORKED = [
    ("-a**2", 3, 0, -9),
    ("a**b**2", 2, 3, 512),
    ("a**b", 0, 0, 1),
    ("a**0", 0, 0, 1),
    ("a**b", -2, 3, -8),
    ("a**(1/3)", -8, 0, NAN),
    ("a**b", -8, 1 / 3, NAN),
    ("a / b", 1, 0, NAN),
    ("a + b", 1, "n/a", NAN),
    ("min(a, b)", 1, "n/a", NAN),
    ("max(a, b if a > 0 else 0)", 1, "n/a", NAN),
    *(("a > b", cell, -1, 0) for cell in ("n/a", None, "#N/A")),
    ("a == b", None, None, 0),
    ("a != b", "n/a", 1, 0),
    ("not a < b", None, 1, 1),
    ("(a if b > 0 else 0) > 5", "n/a", 1, 0),
    ("known(a) and a >= 0", None, 0, 0),
    ("known(a) and a >= 0 and b > 0", "#N/A", 1, 0),
    ("1 if b == 0 or a / b > 1 else 2", 1, 0, 1),
    ("1 if b != 0 and a / b > 1 else 2", 1, 0, 2),
    ("1 if sqrt(a) > 1 else 2", -4, 0, NAN),
    ("1 if a else 2", "n/a", 0, 2),
]


def random_formula(draw, depth):
    if not depth:
        return str(draw.choice(["a", "b", "a", "b", "2", "0.5"]))
    forms = [
        "{} + {}",
        "{} - {}",
        "{} * {}",
        "{} / {}",
        "({}) * ({})",
        "-{}",
        "{}**2",
        "2**-{}",
        "({})**1.5",
        "sqrt({})",
    ]
    forms += ["log({})", "sin({})", "abs({})", "min({}, {})", "max({}, {})", "({} if {} > 0.7 else {})", "({} <= 0.7)"]
    form = str(draw.choice(forms))
    return form.format(*(random_formula(draw, int(draw.integers(depth))) for _ in range(form.count("{}"))))


@needs_libreoffice
def test_libreoffice_reads_formulas_as_they_are_meant(tmp_path):
    draw, cases = np.random.default_rng(1), list(WORKED)
    for _ in range(400):
        text, (a, b) = random_formula(draw, 4), draw.uniform(-2, 3, 2).round(3).tolist()
        with suppress(GasflowError):  # the parser refuses a power of plain numbers that has no value
            cases.append((text, a, b, float(interpret(parsed(text), {"a": a, "b": b}))))
    assert len(cases) > 400
    nodes = [with_doubts(parsed(text), frozenset()) for text, *_ in cases]
    with Workbook(tmp_path / "cases.xlsx") as book:
        sheet = book.add_worksheet()
        for row, (node, (_, *cells, _)) in enumerate(zip(nodes, cases, strict=True), 1):
            sheet.write_row(row - 1, 0, ["=NA()" if cell == "#N/A" else cell for cell in cells])
            sheet.write_formula(row - 1, 2, cell_formula(node, lambda name, row=row: f"{name.upper()}{row}"))
    (found,) = recalculated([tmp_path / "cases.xlsx"], tmp_path)
    for node, (text, a, b, expected), (_, _, value) in zip(nodes, cases, found.active.values, strict=True):
        cells = {name: cell if isinstance(cell, int | float) else NAN for name, cell in (("a", a), ("b", b))}
        stored = float(cell_value(node, cells))
        assert (NAN if value == "n/a" else value) == pytest.approx(stored, rel=1e-10, nan_ok=True), (text, a, b)
        if math.isfinite(stored) or not re.search("[/l]", text):  # else it may have passed through infinity
            assert stored == pytest.approx(expected, rel=1e-12, nan_ok=True), (text, a, b)
        assert (text, a, b, expected) not in WORKED or stored == pytest.approx(expected, nan_ok=True)


def test_no_function_has_more_arguments_than_excel_takes():
    tree = Operation("or", (Operation("true"),) * 299 + (Operation("false"),))
    assert cell_formula(tree, str.upper, show_errors=True) == f"OR({'TRUE,' * 254}OR({'TRUE,' * 45}FALSE))"


def test_formulas_past_excels_limits_are_refused():
    with pytest.raises(GasflowError, match="8,192 characters"):
        printed("(" * 20 + "a" + ")**b" * 20)
    with pytest.raises(GasflowError, match="64 functions"):
        printed("".join(f"{at} if a < {at} else " for at in range(70)) + "0")


_RISKY = [
    "C",
    "c",
    "R",
    "RC",
    "R1",
    "R1C1",
    "r2_x",
    "A1",
    "XFD1",
    "TRUE",
    "total",
    "Total",
    "E",
    "e",
    "e_",
    "η",
    "_xlnm",
]


@given(
    st.lists(st.sampled_from(_RISKY) | st.text("rcRCaA12_η甲", min_size=1, max_size=80).map("R{}".format), max_size=20)
)
def test_defined_names_are_distinct_and_no_cell(wanted):
    handed = DefinedNames("total")
    names = [handed.fresh(name) for name in wanted]
    assert len({"total", *map(str.lower, names)}) == len(names) + 1
    for name in names:
        assert re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,254}", name)
        assert not re.fullmatch(r"(?i)[a-z]{1,3}\d+|true|false|r|c|rc|(r|c|rc)\d.*", name)


def test_usual_symbols_keep_their_names():
    handed = DefinedNames()
    assert [handed.fresh(name) for name in ("R_u", "T_n", "n_1", "r_u", "E")] == ["R_u", "T_n", "n_1", "r_u_2", "E_"]
