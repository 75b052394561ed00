import math

import pytest
from files import methodology_file

import gasflow_sym as gf

VENT = """
id = "vent"
title = "Methane through a vent"
result = "F"

[symbols]
F = { unit = "kg/h", description = "Methane mass flow" }
V = { unit = "m^3/h", description = "Gas flow" }
rho = { unit = "kg/m^3", description = "Methane per volume of gas" }

[[equations]]
number = "1"
formula = "F = V * rho"
"""


def written(folder, text, encoding="utf-8"):
    (folder / "vent.toml").write_bytes(text.encode(encoding))
    return folder / "vent.toml"


@pytest.mark.parametrize(("line_end", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r", "utf-16")])
def test_the_plainest_file(tmp_path, line_end, encoding):
    model = gf.model(str(written(tmp_path, VENT.replace("\n", line_end), encoding)))
    total = model.total({"V": [10, 20], "rho": 0.5}, hours=2, uncertainty={"V": "3%", "rho": "4%"})
    assert (total.value, total.u, total.unit) == (30, pytest.approx(1.5), "kg")


def test_a_changed_file_is_read_again(tmp_path):
    assert gf.model(written(tmp_path, VENT)).evaluate({"V": 6, "rho": 3}).value == 18
    assert gf.model(written(tmp_path, VENT.replace("V * rho", "V / rho"))).evaluate({"V": 6, "rho": 3}).value == 2


@pytest.mark.parametrize(
    ("unit", "total", "its_unit"),
    [("t/d", 0.5, "t"), ("kg/Hr", 12, "kg"), ("t/y", 12 / 8766, "t"), ("kg/s", 43_200, "kg"), ("kW", 12, "kWh")],
)
def test_a_rate_in_any_unit_of_time(tmp_path, unit, total, its_unit):
    model = gf.model(written(tmp_path, VENT.replace("kg/h", unit)))
    summed = model.total({"V": 1, "rho": 1}, hours=12, uncertainty={"V": "1%"})
    assert (summed.value, summed.u, summed.unit) == (pytest.approx(total), pytest.approx(total / 100), its_unit)


def test_any_name_is_allowed(tmp_path):
    names = ["E", "I", "N", "S", "lambda", "if", "np", "math", "row", "sum", "min", "None", "_x", "ρ", "term_1", "at"]
    formula = "result = " + " + ".join(f"{at} * {name}**2" for at, name in enumerate(names, 1))
    model = gf.model(methodology_file(tmp_path, formula, inputs=names))
    result = model.evaluate(dict.fromkeys(names, 2.0), uncertainty={"lambda": 0.1})
    assert (result.value, result.u) == (4 * 16 * 17 / 2, pytest.approx(2))
    assert model.derivative("lambda").subs(dict.fromkeys(model.expression().free_symbols, 2)) == 20


def test_text_from_the_file_never_becomes_code(tmp_path):
    hostile = '\\"\\"\\"\\nraise SystemExit(9)\\n\\"\\"\\" \\\\'
    text = VENT.replace('number = "1"', f'number = "{hostile}"').replace('"kg/h"', f'"{hostile}"')
    assert gf.model(written(tmp_path, text)).evaluate({"V": 2, "rho": 3}).value == 6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("V * rho", "V * rh0", "line 13, equation 1: unknown symbol 'rh0'"),
        ("V * rho", "V * F", "equation 1: the equations form a cycle, F needs F"),
        ('rho"\n', 'rho"\n[[equations]]\nformula = "F = 2 * V"\n', "F is defined twice"),
        ("[[equations]]", 'V = { unit = "1" }\n[[equations]]', "only once"),
        ("V * rho", "__import__('os').system('x')", "not allowed"),
        ("V * rho", "V.real", "not allowed"),
        ("V * rho", "V ^ 2", r"Write powers as \*\*"),
        ("V * rho", "V rho", "missing operator"),
        ("V * rho", "ln(V)", "natural logarithm is log"),
        ("V * rho", "V * 0,5", "cannot read"),
        ("F = V", "V", "not a formula of the form"),
        ('result = "F"', 'result = "G"', "result: unknown symbol 'G'"),
        ('result = "F"', 'result = "V"', "no equation defines the result"),
        ('result = "F"', "", "add the key `result`"),
        ('result = "F"', 'result = "F"\nformat = 2', "Upgrade"),
        ('unit = "kg/h"', 'units = "kg/h"', "symbol 'F': unknown key 'units'. Did you mean 'unit'"),
        ('unit = "kg/m^3"', 'unit = "kg/m^3", value = "0.7"', "is not a number"),
        ('result = "F"', 'result = "F"\nextends = "vent.toml"', "goes round in a circle"),
        ("V * rho", "V ** 101", "limit of ±100"),
        ("V * rho", "9 ** 9 ** 9 ** 9", "limit"),
        ("V * rho", "V * 1e999", "limits for a number"),
        ("V * rho", "(" * 31 + "V" + ")" * 31, "limit of 30"),
        ("V * rho", "V" + " + V" * 400, "limit of 120"),
        ("V * rho", "V" + " + V" * 5000, "limit of 2000 characters"),
        ('result = "F"', 'result = "F"\nx = ' + "[" * 5000 + "]" * 5000, "nests deeper"),
        ('result = "F"', 'result = "F"\n' + "a." * 50_000 + "a = 1", "nests deeper"),
        ('result = "F"', 'result = "F"\n#' + "x" * 1_000_000, "larger than the limit"),
    ],
    ids=lambda text: text[:25],
)
def test_mistakes_name_their_place(tmp_path, old, new, message):
    with pytest.raises(gf.GasflowError, match=message) as error:
        gf.model(written(tmp_path, VENT.replace(old, new)))
    assert "vent.toml" in str(error.value)


def test_an_edition_states_only_its_differences(tmp_path):
    (tmp_path / "later.toml").write_text('id = "later"\nextends = "cdm-flaring"\n[symbols.GWP_CH4]\nvalue = 28\n')
    result = gf.model(tmp_path / "later.toml", flare="open").evaluate({"TM_RG_h": 1000, "minutes_flame": 60})
    assert result.value == pytest.approx(14)


def test_a_chain_that_doubles_at_every_step_is_not_expanded(tmp_path):
    steps = [f"a{at} = a{at - 1} * (1 - a{at - 1}) * 2.5" for at in range(40, 0, -1)]
    model = gf.model(methodology_file(tmp_path, *steps, inputs=["a0"]))
    value, slope = 0.3, 1.0
    for _ in steps:
        value, slope = value * (1 - value) * 2.5, slope * (1 - 2 * value) * 2.5
    result = model.evaluate({"a0": 0.3})
    assert (result.value, result.sensitivity("a0")) == pytest.approx((value, slope), rel=1e-9, abs=0)
    with pytest.raises(gf.GasflowError, match="past the limit"):
        model.expression()


@pytest.mark.parametrize(
    ("formula", "points", "values", "slopes"),
    [
        ("sqrt(max(0, x))", [-1, 4], [0, 2], [0, 0.25]),
        ("log(x) if x > 0 else 7", [-1, 0, 2], [7, 7, math.log(2)], [0, 0, 0.5]),
        ("1 if sqrt(x) > 1 else 2", [-1, 4], [math.nan, 1], [math.nan, 0]),
        ("sqrt(x)**2", [-1, 4], [math.nan, 4], [math.nan, 1]),
        ("(x - 1e8)**2 + 1", [1e8 + 1], [2], [2]),
        ("-x**2 + 2**-x", [1], [-0.5], [-2 - 0.5 * math.log(2)]),
        ("(x - 2)**x", [2, 3], [0, 1], [0, 3]),
        ("1 / x", [0, 2], [math.nan, 0.5], [math.nan, -0.25]),
        ("0.1234567890123456789 * x", [1], [0.12345678901234568], [0.12345678901234568]),
    ],
)
def test_traps_of_symbolic_arithmetic(tmp_path, formula, points, values, slopes):
    result = gf.model(methodology_file(tmp_path, f"y = {formula}")).evaluate({"x": points})
    assert result.value == pytest.approx(values, rel=1e-15, nan_ok=True)
    assert result.sensitivity("x") == pytest.approx(slopes, rel=1e-15, nan_ok=True)
    assert list(result.flag_names) == ["undefined" if math.isnan(value) else "" for value in values]


def test_a_file_with_no_inputs(tmp_path):
    model = gf.model(methodology_file(tmp_path, "y = 2 * c", inputs=[], symbols={"c": '{ unit = "1", value = 3 }'}))
    assert (model.evaluate({}).value, model.evaluate({}).u, model.total({}).value) == (6, 0, 6)
