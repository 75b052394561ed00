import math
import tracemalloc

import numpy as np
import pytest
import reference
from files import methodology_file

import gasflow_sym as gf
from gasflow_sym import progress

POINT = {"a": 10.0, "b": 1.0, "c": 0.0}
OPTION_C = gf.model("a64-mass-flow", option="C")


def test_the_95_per_cent_interval_covers_the_truth_95_per_cent_of_the_time():
    generator, months, hours = np.random.default_rng(2025), 2000, np.arange(720)
    truth = {
        "V_t_wb": 600 + 80 * np.sin(hours / 24 * 2 * np.pi),
        "v_CH4_t_db": 0.5 + 0.03 * np.sin(hours / 100),
        "T_t": 308 + 5 * np.cos(hours / 24 * 2 * np.pi),
        "P_t": 102_000.0,
    }
    week = hours // 168
    # Each kind of error is large enough to matter, so that treating any one wrongly would show.
    meters = {
        "V_t_wb": ["0.4%", {"u": "10%", "time": "random"}],
        "v_CH4_t_db": {"u": "0.4 vol%", "time": "calibration", "periods": week},
        "T_t": {"limit": 1.0, "distribution": "rectangular"},
        "P_t": {"u": 600, "k": 2},
    }
    prepared = gf.model("a64-mass-flow", option="B", humidity="saturated").prepare(uncertainty=meters)
    true_total, covered = reference.mass_flow("B", "saturated", truth).sum(), 0
    for _ in range(months):
        readings = {
            "V_t_wb": truth["V_t_wb"] * (1 + generator.normal(0, 0.004) + generator.normal(0, 0.1, 720)),
            "v_CH4_t_db": truth["v_CH4_t_db"] + generator.normal(0, 0.004, 5)[week],
            "T_t": truth["T_t"] + generator.uniform(-1, 1),
            "P_t": truth["P_t"] + generator.normal(0, 300),
        }
        low, high = prepared.total(readings, hours=1).interval
        covered += low <= true_total <= high
    assert covered / months == pytest.approx(0.95, abs=2.5 * math.sqrt(0.95 * 0.05 / months))


@pytest.mark.parametrize(
    ("spec", "u", "end"),
    [
        (1, 1, 1.960),
        ({"limit": 1}, 1 / math.sqrt(3), 0.95),
        ({"limit": 1, "distribution": "triangular"}, 1 / math.sqrt(6), 1 - math.sqrt(0.05)),
        ({"u": 1, "dof": 10}, math.sqrt(10 / 8), 2.228),
    ],
)
@pytest.mark.parametrize("correlation", [None, {("a", "c"): 0.5}])
def test_each_distribution(product, spec, u, end, correlation):
    check = product.monte_carlo(POINT, uncertainty={"a": spec, "c": 0}, correlation=correlation)
    assert (check.u, 10 - check.interval[0], check.interval[1] - 10) == pytest.approx((u, end, end), rel=0.012)


@pytest.mark.parametrize(
    ("over_time", "errors"),
    [({}, 1), ({"time": "random"}, 36), ({"time": "calibration", "periods": np.arange(36) // 9}, 4)],
)
def test_a_period_with_correlated_errors(product, over_time, errors):
    meters = {name: {"u": 1} | over_time for name in "ac"}
    check = product.monte_carlo(POINT | {"a": np.full(36, 10)}, 0.5, meters, {("a", "c"): 0.875}, trials=40_000)
    assert (check.value, check.u) == pytest.approx((180, 18 * 0.5 / math.sqrt(errors)), rel=0.012)
    assert check.agrees


def test_the_seed_decides(product):
    first, again, other = (product.monte_carlo(POINT, uncertainty={"a": 1}, trials=500, seed=s) for s in (1, 1, 2))
    assert first.interval == again.interval != other.interval


def test_first_order_fails_at_a_minimum(tmp_path):
    check = gf.model(methodology_file(tmp_path, "y = x**2")).monte_carlo({"x": 0}, uncertainty={"x": 1})
    assert (check.value, check.u, check.agrees) == (pytest.approx(1, 0.02), pytest.approx(math.sqrt(2), 0.02), False)


@pytest.mark.parametrize(("flow", "hours"), [(1.0, None), ([1.0, 100.0, math.nan], 1)])
def test_draws_outside_the_range_are_reported(flow, hours):
    with pytest.warns(gf.GasflowWarning, match=r"draws left the valid range \(out_of_range\)"):
        check = OPTION_C.monte_carlo({"V_t_wb_n": flow, "v_CH4_t_wb": 0.5}, hours, {"V_t_wb_n": 1}, trials=20_000)
    assert check.invalid_draws / 20_000 == pytest.approx(0.1587, abs=0.008)  # more than one deviation below
    assert check.flags == {"out_of_range": check.invalid_draws}


def test_near_a_threshold_first_order_misses_the_step_and_says_so():
    model, inputs = gf.model("cdm-flaring", flare="open"), {"TM_RG_h": 1000, "minutes_flame": 41}
    with pytest.warns(gf.GasflowWarning, match="minutes_flame is within 2 standard uncertainties"):
        assert model.evaluate(inputs, {"minutes_flame": 1}).u == 0
    check = model.monte_carlo(inputs, uncertainty={"minutes_flame": 1})
    assert (check.value, check.interval, check.agrees) == (pytest.approx(10.5 * 1.1587, 0.005), (10.5, 21), False)
    for minutes in (43, 60):
        assert model.evaluate(inputs | {"minutes_flame": minutes}, {"minutes_flame": 1}).cautions() == []


def test_an_exhaust_reading_near_its_limit_matters_only_while_the_flare_is_hot():
    model, meters = gf.model("cdm-flaring", flare="enclosed-measured"), {"t_O2_h": 0.002}
    inputs = {"FV_RG_h": 100, "fv_CH4_h": 0.5, "t_O2_h": 0.208, "fv_CH4_FG_h": 1, "minutes_hot": [0, 0, 60]}
    (caution,) = model.evaluate(inputs, meters).cautions()
    assert "t_O2_h is within 2 standard uncertainties of a rule's threshold in 1 row." in caution
    with pytest.warns(gf.GasflowWarning, match="Draws raised flags that the readings do not: no_analysis"):
        check = model.monte_carlo(inputs, 1, meters)
    assert check.flags["no_analysis"] / check.trials == pytest.approx(0.1587, abs=0.01)


def test_a_long_run_has_bounded_memory_and_shows_progress(product, monkeypatch, capsys):
    inputs, meters = POINT | {"a": np.ones(50_000)}, {"a": {"u": 0.1, "time": "random"}}
    product.monte_carlo(inputs, 1, meters, trials=100)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    tracemalloc.start()
    product.monte_carlo(inputs, 1, meters, trials=400)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 50_000 * 400 / 10
    assert "Monte Carlo: " in capsys.readouterr().err


@pytest.mark.parametrize("settings", [{"trials": 10}, {"trials": 10**9}, {"trials": 1e4}, {"seed": -1}])
def test_bad_settings(product, settings):
    with pytest.raises(gf.GasflowError, match="whole number"):
        product.monte_carlo(POINT, uncertainty={"a": 1}, **settings)
