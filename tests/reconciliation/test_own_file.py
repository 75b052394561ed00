"""Reconciliation declared in a user's file, against answers in closed form."""

import numpy as np
import pytest
from commands import gasflow
from hypothesis import given
from hypothesis import strategies as st

import gasflow_sym as gf

SPLITTER = """
id = "splitter"
title = "One stream into two, with a meter on each"
result = "F_in"

[symbols]
F_in = { unit = "kg/h", min = 0 }
F_a = { unit = "kg/h", min = 0 }
F_b = { unit = "kg/h", min = 0 }
r = { unit = "kg/h" }
share = { unit = "1" }

[[equations]]
formula = "r = F_in - F_a - F_b"

[[equations]]
formula = "share = F_a / F_in"

[reconciliation]
balances = ["r"]
"""
ROOT = """
id = "root"
title = "No spare balance"
result = "y"

[symbols]
x = { unit = "1" }
a = { unit = "1" }
k = { unit = "1", value = 1 }
y = { unit = "1", max = 100 }
r = { unit = "1" }

[[equations]]
formula = "r = a * y**2 - k * x"

[reconciliation]
unknowns = { y = 1 }
balances = ["r"]
"""
FLOWS, SIGNS = ("F_in", "F_a", "F_b"), np.array([1.0, -1.0, -1.0])


@pytest.fixture(scope="module")
def declared(tmp_path_factory):
    def model(text):
        path = tmp_path_factory.mktemp("own") / "own.toml"
        path.write_text(text)
        return gf.model(path)

    return model


@pytest.fixture(scope="module")
def splitter(declared):
    return declared(SPLITTER)


@given(
    flows=st.tuples(*[st.floats(50, 200)] * 3).map(np.array),
    us=st.tuples(*[st.floats(0.1, 10)] * 3).map(np.array),
    correlation=st.sampled_from([0.0, 0.6, -0.9]),
)
def test_a_splitter_shares_its_imbalance_by_covariance(splitter, flows, us, correlation):
    covariance = np.diag(us**2)
    covariance[1, 2] = covariance[2, 1] = correlation * us[1] * us[2]
    imbalance, spread = SIGNS @ flows, covariance @ SIGNS
    variance = SIGNS @ spread
    stated = dict(zip(FLOWS, us.tolist(), strict=True))
    result = splitter.evaluate(dict(zip(FLOWS, flows, strict=True)), stated, {("F_a", "F_b"): correlation})
    assert [result[name] for name in FLOWS] == pytest.approx(flows - spread * imbalance / variance, abs=1e-8)
    assert [result.uncertainty(name) for name in FLOWS] == pytest.approx(np.sqrt(us**2 - spread**2 / variance))
    assert [line.u_reconciled for line in sorted(result.adjustments(), key=lambda line: FLOWS.index(line.name))] == (
        pytest.approx(np.sqrt(us**2 - spread**2 / variance))
    )
    assert result["chi_squared"] == pytest.approx(imbalance**2 / variance, abs=1e-9)
    assert ("gross_error" in result.flag_names) == (imbalance**2 / variance > 6.635)


@pytest.mark.parametrize("text", [SPLITTER, ROOT], ids=["an input", "an unknown"])
def test_the_commands_take_a_result_that_no_equation_defines(tmp_path, text):
    (path := tmp_path / "own.toml").write_text(text)
    assert "Balances, which come to 0\n  r\n" in gasflow("show", path).out
    assert gasflow("audit", path).code == gasflow("docs", tmp_path / "site", path).code == 0


def test_a_symbol_that_is_no_listed_result_has_an_uncertainty_too(splitter):
    result = splitter.evaluate({"F_in": 100, "F_a": 60, "F_b": 40}, {"F_in": 0, "F_a": 3, "F_b": 4})
    assert (result["share"], result.uncertainty("share")) == pytest.approx((0.6, 3 * 4 / 5 / 100))


def test_a_rate_is_totalled_over_hours(splitter):
    inputs, meters = {"F_in": [103, 206], "F_a": [60, 120], "F_b": [40, 80]}, dict.fromkeys(FLOWS, 1.0)
    total = splitter.total(inputs, hours=[1, 0.5], uncertainty=meters)
    assert (total.value, total.u, total.unit) == (pytest.approx(204), pytest.approx(1.5 * (2 / 3) ** 0.5), "kg")
    check = splitter.monte_carlo(inputs, hours=[1, 0.5], uncertainty=meters, trials=20_000)
    assert (check.value, check.u) == pytest.approx((204, total.u), abs=0.03)


def test_a_mean_weighted_by_a_rate_is_weighted_by_hours_too(declared):
    model = declared(SPLITTER.replace('result = "F_in"', 'result = "share"') + 'weights.F_in = ["share"]')
    inputs, meters = {"F_in": [100, 200], "F_a": [60, 50], "F_b": [40, 150]}, dict.fromkeys(FLOWS, 1.0)
    check = model.monte_carlo(inputs, hours=[1, 3], uncertainty=meters, trials=5000)
    assert check.first_order.value == pytest.approx((60 + 3 * 50) / (100 + 3 * 200))
    assert (check.value, check.u) == pytest.approx((0.3, check.first_order.u), abs=2e-4)


def test_a_reading_moved_out_of_its_range_is_flagged_and_kept(splitter):
    result = splitter.evaluate({"F_in": 97, "F_a": 100, "F_b": 0}, dict.fromkeys(FLOWS, 1.0))
    assert (result["F_b"], result.flag_names) == (pytest.approx(-1), "adjusted_out_of_range")


def test_exact_readings_cannot_be_reconciled(splitter):
    inputs = {"F_in": 103, "F_a": 60, "F_b": 40}
    with pytest.raises(gf.GasflowError, match="Give uncertainty for F_in, F_a, F_b"):
        splitter.evaluate(inputs)
    result = splitter.evaluate(inputs, dict.fromkeys(FLOWS, 0.0))
    assert (np.isnan(result.value), result.flag_names) == (True, "undetermined")


def test_without_a_spare_balance_it_solves_the_equations_or_says_why_not(declared):
    result = declared(ROOT).evaluate({"x": [4, 1e-12, -3, 4, 1e6], "a": [1, 1, 1, 0, 1]}, {"x": "1%"})
    assert result.flag_names.tolist() == ["", "", "not_converged", "undetermined", "out_of_range"]
    assert result.value[:2] == pytest.approx([2, 1e-6], rel=1e-12)
    assert (result.u[0], result.sensitivity("k")[0], result["chi_squared"][0]) == pytest.approx((0.01, 1, 0))
    assert np.isnan(result.value[2:]).all()


def test_a_balance_that_repeats_another_is_found_out(declared):
    twice = SPLITTER.replace("share = F_a / F_in", "share = r / 3").replace('["r"]', '["r", "share"]')
    result = declared(twice).evaluate({"F_in": 103, "F_a": 60, "F_b": 40}, dict.fromkeys(FLOWS, 1.0))
    assert result.flag_names == "undetermined"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("balances =", "balance =", "unknown key 'balance'"),
        ('["r"]', '["rr"]', "balances: unknown symbol 'rr'"),
        ('["r"]', '["r", "r"]', "name each symbol once"),
        ('["r"]', '["x"]', "no equation defines the balance x"),
        ('["r"]', '[{ residual = "r", if_given = "x" }]', "too few to fix"),
        ('["r"]', '[{ residual = "r", when = { kind = "a" } }]', "unknown choice 'kind'"),
        ("{ y = 1 }", "{ y = 1, x = 1 }", "too few to fix 2 unknowns"),
        ("{ y = 1 }", "{ k = 1 }", "no value elsewhere"),
        ("{ y = 1 }", "{ y = nan }", "finite starting value"),
        ("a * y**2", "a", "no balance holds the unknown y"),
        ("[reconciliation]", '[[equations]]\nformula = "y = 2 * x"\n[reconciliation]', "an equation defines y"),
        ("[symbols]", '[symbols]\nchi_squared = { unit = "1" }', "provides chi_squared itself"),
        ("balances =", 'as_read = ["y"]\nbalances =', "y comes out of the balances"),
        ("balances =", 'plant.tests = ["odd"]\nbalances =', "unknown flag 'odd'"),
        ("balances =", 'plant.passing_share = "k"\nbalances =', 'the unit "%"'),
    ],
)
def test_a_mistake_in_the_table_is_named_when_the_file_is_loaded(declared, old, new, message):
    with pytest.raises(gf.GasflowError, match=rf"own\.toml, \[reconciliation\].*{message}"):
        declared(ROOT.replace(old, new))
