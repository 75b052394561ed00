import math

import numpy as np
import pytest

import gasflow_sym as gf

POINT = {"a": 200.0, "b": 1.0, "c": 0.0}


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (0.5, 0.5),
        ("0.5", 0.5),
        ("1.5%", 3),
        ("± 1.5 %", 3),
        ("0.5 K", 0.5),
        ("0.5 degC", 0.5),
        ("0.9 °F", 0.5),
        ({"u": "3%", "k": 2}, 3),
        ({"limit": "4%", "distribution": "rectangular"}, 8 / math.sqrt(3)),
        ({"limit": 6, "distribution": "triangular"}, math.sqrt(6)),
        ({"limit": 6, "distribution": "normal", "k": 3}, 2),
        ({"u": "1%", "full_scale": 500}, 5),
        ({"limit": "1%", "full_scale": "900 degF"}, 5 / math.sqrt(3)),
        ([3, "2%"], 5),
        ([{"u": 3, "time": "random"}, {"u": 4, "time": "calibration", "periods": "2025"}], 5),
    ],
)
def test_every_form(product, spec, expected):
    assert product.evaluate(POINT, {"a": spec}).u == pytest.approx(expected)
    assert product.total(POINT, 2, {"a": spec}).u == pytest.approx(2 * expected)


def test_per_cent_is_relative_and_volume_per_cent_absolute(product):
    point = POINT | {"b": 0.5}
    assert product.evaluate(point, {"b": "0.3%"}).u == pytest.approx(200 * 0.0015)
    assert product.evaluate(point, {"b": "0.3 vol%"}).u == pytest.approx(200 * 0.003)


def test_an_array_may_be_missing_only_where_the_reading_is(product):
    inputs, meters = POINT | {"a": [1, math.nan, 3]}, {"a": np.array([0.1, math.nan, 0.3])}
    assert product.evaluate(inputs, meters).u == pytest.approx([0.1, math.nan, 0.3], nan_ok=True)
    assert product.total(inputs, 1, meters).u == pytest.approx(0.4)
    with pytest.raises(gf.GasflowError, match="missing in row 1"):
        product.evaluate(POINT | {"a": [1, 2, 3]}, meters)


def test_what_is_not_stated_is_named(product):
    total = product.total(POINT, 1, {"a": 1, "c": 0})
    assert total.unstated == product.evaluate(POINT, {"a": 1, "c": 0}).unstated == ("b",)
    assert repr(total.budget).splitlines()[-1].split() == ["b", "not", "stated"]


def test_molar_masses_enter_by_themselves():
    inputs = {"V_t_wb_n": 100, "v_CH4_t_wb": 0.5}
    article_6, cdm = (gf.model(name, option="C").evaluate(inputs) for name in ("a64-mass-flow", "cdm-mass-flow"))
    assert (article_6.u / article_6.value, cdm.u) == (pytest.approx(0.00013), 0)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"z": 1}, "unknown input or constant 'z'. Valid: a, b, c"),
        ({"a": -1}, "not negative"),
        ({"a": "-1%"}, "not negative"),
        ({"a": math.nan}, "finite"),
        ({"a": True}, "cannot read"),
        ({"a": "1,5%"}, "cannot read"),
        ({"a": "1 kg"}, "convert kg to K"),
        ({"a": {"u": 1, "K": 2}}, "Did you mean 'k'"),
        ({"a": {"u": 1, "limit": 1}}, "either u or limit"),
        ({"a": {"u": 1, "k": 0}}, "k must be a number above 0"),
        ({"a": {"u": 1, "dof": -3}}, "dof must be"),
        ({"a": {"limit": 1, "k": 2}}, "a limit takes"),
        ({"a": {"limit": 1, "distribution": "uniform"}}, "Valid: normal, rectangular, triangular"),
        ({"a": {"u": 1, "full_scale": 100}}, "what a percentage is of"),
        ({"a": {"u": 1, "time": "daily"}}, "Valid: systematic, random, calibration"),
        ({"a": {"u": 1, "time": "calibration"}}, "go together"),
        ({"a": {"u": 1, "time": "calibration", "periods": [1, math.nan]}}, "missing label"),
        ({"a": [0.1, 0.2]}, "ambiguous"),
        ({"a": []}, "1 to 20 components"),
        ({"a": np.ones(3)}, "has 3 rows"),
        ("1%", "by input"),
    ],
)
def test_refusals(product, stated, message):
    with pytest.raises(gf.GasflowError, match=message):
        product.evaluate(POINT | {"a": [1, 2]}, stated)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "impossible together"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9}, "impossible together"),
        ({("a", "b"): 1.01}, "from -1 to 1"),
        ({("a", "b"): math.nan}, "from -1 to 1"),
        ({("a", "a"): 1}, "two different inputs"),
        ({("a", "b"): 0.1, ("b", "a"): 0.2}, "each pair once"),
        ({("a", "z"): 0.1}, "unknown input with a stated uncertainty 'z'"),
        ({"ab": 0.1}, "by pairs"),
    ],
)
def test_refused_correlations(product, correlation, message):
    with pytest.raises(gf.GasflowError, match=message):
        product.evaluate(POINT, dict.fromkeys("abc", 1), correlation)


def test_errors_that_differ_over_time_cannot_be_correlated(product):
    with pytest.raises(gf.GasflowError, match="same `time`"):
        product.evaluate(POINT, {"a": 1, "b": {"u": 1, "time": "random"}}, {("a", "b"): 0.5})
    meters = {
        name: {"u": 1, "time": "calibration", "periods": labels} for name, labels in (("a", [1, 2]), ("b", [1, 1]))
    }
    with pytest.raises(gf.GasflowError, match="same periods"):
        product.evaluate(POINT, meters, {("a", "b"): 0.5})
