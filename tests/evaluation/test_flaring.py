import math

import numpy as np
import pytest
import reference

import gasflow_sym as gf

GAS = {"FV_RG_h": 1000.0, "fv_CH4_h": 0.5}
UNBURNT = 1000 * 0.5 * 0.716 * 21 / 1000
EXHAUST = GAS | {"t_O2_h": 0.08, "fv_CH4_FG_h": 500.0, "minutes_hot": 60}
MEASURED = gf.model("cdm-flaring", flare="enclosed-measured")


@pytest.mark.parametrize(
    ("minutes", "met", "efficiency", "flags"),
    [
        (60, 1, 0.9, ""),
        (40.5, 1, 0.9, ""),
        (40, 1, 0, ""),
        (39, 1, 0, ""),
        (41, 0, 0.5, ""),
        (40, 0, 0, ""),
        (math.nan, 1, 0, "no_signal"),
        (61, 1, 0, "no_signal"),
        (60, math.nan, 0.5, "no_signal"),
    ],
)
def test_enclosed_flare_with_default_efficiency(minutes, met, efficiency, flags):
    result = gf.model("cdm-flaring", flare="enclosed-default").evaluate(GAS | {"minutes_hot": minutes, "spec_met": met})
    assert (result.value, result.flag_names) == (pytest.approx(UNBURNT * (1 - efficiency), rel=1e-14), flags)
    assert result["eta_flare_h"] == efficiency


@pytest.mark.parametrize(("minutes", "efficiency"), [(60, 0.5), (40, 0.5), (39.9, 0), (21, 0), (0, 0), (math.nan, 0)])
def test_open_flare(minutes, efficiency):
    result = gf.model("cdm-flaring", flare="open").evaluate(GAS | {"minutes_flame": minutes})
    assert result.value == pytest.approx(UNBURNT * (1 - efficiency), rel=1e-14)


@pytest.mark.parametrize(
    ("changes", "flags"),
    [
        ({"minutes_hot": 40}, ""),
        ({"minutes_hot": 0, "t_O2_h": 0.21}, ""),
        ({"t_O2_h": 0.21}, "no_analysis"),
        ({"t_O2_h": math.nan}, "no_analysis"),
        ({"fv_CH4_FG_h": math.nan}, "no_analysis"),
        ({"fv_CH4_FG_h": -5}, "no_analysis"),
    ],
)
def test_a_row_with_known_methane_counts_in_full_when_nothing_shows_it_burnt(changes, flags):
    meters = {"FV_RG_h": "2%", "t_O2_h": "1%", "fv_CH4_FG_h": "5%"}
    result, total = MEASURED.evaluate(EXHAUST | changes, meters), MEASURED.total(EXHAUST | changes, 1, meters)
    assert result.flag_names == flags
    assert (result.value, result.u, total.value, total.u) == pytest.approx((UNBURNT, 0.02 * UNBURNT) * 2, rel=1e-14)


def test_with_no_methane_going_in_the_emissions_are_those_in_the_exhaust():
    idle = MEASURED.evaluate(EXHAUST | {"FV_RG_h": 0}, {"FV_RG_h": "2%"})
    assert (idle.value, idle.u, idle.flags) == (0, 0, 0)
    inert = MEASURED.evaluate(EXHAUST | {"fv_CH4_h": 0})
    assert inert.value == pytest.approx(reference.exhaust_methane(EXHAUST | {"fv_CH4_h": 0}) * 0.021, rel=1e-13)
    assert inert.flag_names == "negative_efficiency"


def test_a_long_call_on_a_flare_that_goes_out_and_loses_its_analyser():
    rows = np.arange(120_000)
    cold, blind = rows // 1000 == 3, rows // 1000 == 70
    inputs = EXHAUST | {"minutes_hot": np.where(cold, 0, 60), "t_O2_h": np.where(cold | blind, np.nan, 0.08)}
    meters = {"FV_RG_h": "3%", "fv_CH4_FG_h": "4%", "t_O2_h": 0}
    result, total = MEASURED.evaluate(inputs, meters), MEASURED.total(inputs, 1, meters)
    burnt = reference.measured_flare(EXHAUST)
    np.testing.assert_allclose(result.u, np.where(cold | blind, 0.03 * UNBURNT, 0.05 * burnt), rtol=1e-12)
    np.testing.assert_array_equal(result.flags, blind * MEASURED.flags["no_analysis"])
    assert total.u == pytest.approx(math.hypot(0.03 * (2000 * UNBURNT + 118_000 * burnt), 0.04 * 118_000 * burnt))


def test_the_methane_going_in_can_be_given():
    model = gf.model("cdm-flaring", flare="open", constants={"GWP_CH4": 28})
    total = model.total({"TM_RG_h": [100, 300], "minutes_flame": 60}, hours=0.5, uncertainty={"GWP_CH4": "10%"})
    assert (total.value, total.u, total.unit) == (pytest.approx(2.8), pytest.approx(0.28), "t CO2e")


def test_a_total_of_an_intermediate():
    total = MEASURED.total(EXHAUST, hours=2, uncertainty={"fv_CH4_h": "1%", "t_O2_h": "3%"}, of="TM_RG_h")
    assert (total.value, total.u, total.unit) == (pytest.approx(716), pytest.approx(7.16), "kg")
