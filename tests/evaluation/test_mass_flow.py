import math

import numpy as np
import pytest
import reference

import gasflow_sym as gf

DRY = {"V_t_db": 500.0, "v_CH4_t_db": 0.5, "T_t": 300.0, "P_t": 100_000.0}
WET = {"V_t_wb": 500.0, "v_CH4_t_db": 0.5, "T_t": 300.0, "P_t": 100_000.0}
A = gf.model("a64-mass-flow", option="A")
SATURATED = gf.model("a64-mass-flow", option="B", humidity="saturated")


@pytest.mark.parametrize(("kelvin", "pascal"), [(300, 3536.58941), (500, 2638897.76), (600, 12344314.6)])
def test_iapws_if97_region_4(kelvin, pascal):
    result = SATURATED.evaluate(WET | {"T_t": kelvin, "P_t": 2e7})
    assert result["p_H2O_t_sat"] == pytest.approx(pascal, rel=5e-9)
    # The kernel's own figure, taken back out of F = V v (P - p) MM / (R T).
    assert 2e7 - result.value * 8314 * kelvin / (250 * 16.043) == pytest.approx(pascal, rel=5e-9)


@pytest.mark.parametrize(
    ("changes", "flags", "has_value"),
    [
        ({}, "", True),
        ({"V_t_db": 0}, "", True),
        ({"T_t": 333.14}, "", True),
        ({"T_t": 333.15}, "not_dry", True),
        ({"T_t": 340, "C_H2O_t_db_n": 50_000}, "", True),
        ({"T_t": 340, "C_H2O_t_db_n": 50_001}, "not_dry", True),
        ({"T_t": 340, "C_H2O_t_db_n": math.nan}, "not_dry", True),
        ({"T_t": 340, "C_H2O_t_db_n": -1}, "not_dry", True),
        ({"P_t": 1_012_999}, "", True),
        ({"P_t": 1_013_000}, "high_pressure", True),
        ({"V_t_db": -1e-9}, "out_of_range", False),
        ({"V_t_db": math.inf}, "out_of_range", False),
        ({"v_CH4_t_db": 50}, "out_of_range", False),
        ({"T_t": 25}, "out_of_range", False),
        ({"v_CH4_t_db": None}, "missing", False),
    ],
)
def test_conditions_of_use(changes, flags, has_value):
    result = A.evaluate(DRY | changes, uncertainty={"V_t_db": "1%"})
    assert result.flag_names == flags
    assert result.flags == A.flags.get(flags, 0)
    assert math.isfinite(result.value) == math.isfinite(result.u) == has_value


def test_a_saturated_stream_cannot_be_past_boiling():
    result = SATURATED.evaluate(WET | {"T_t": [372.7, 372.8, 700, 270]})
    assert list(result.flag_names) == ["", "boiling", "boiling", "freezing"]
    assert list(np.isnan(result.value)) == [False, True, True, False]


@pytest.mark.parametrize(
    ("choices", "inputs"),
    [
        ({"option": "A"}, {"V_t_db_n": 500, "v_CH4_t_db": 0.5, "T_t": 320, "P_t": 150_000}),
        ({"option": "B", "humidity": "dry"}, {"V_t_wb_n": 500, "v_CH4_t_db": 0.5}),
        ({"option": "C"}, {"V_t_wb_n": 500, "v_CH4_t_wb": 0.5, "T_t": 320, "P_t": 150_000}),
    ],
)
def test_a_normal_flow_is_not_corrected_twice(choices, inputs):
    result = gf.model("a64-mass-flow", **choices).evaluate(inputs)
    assert result.value == pytest.approx(250 * reference.METHANE_DENSITY, rel=1e-14)


def test_an_intermediate_replaces_what_lies_behind_it():
    result = SATURATED.evaluate(WET | {"p_H2O_t_sat": 4000})
    assert result.value == pytest.approx(250 * 96_000 * 16.043 / (8314 * 300), rel=1e-14)
    assert result.sensitivity("T_t") == pytest.approx(-result.value / 300, rel=1e-14)


@pytest.mark.parametrize(("nitrogen", "flags"), [(0.5, ""), (0.49, ""), (0.4899, "fractions"), (0.5101, "fractions")])
def test_without_the_nitrogen_simplification_the_fractions_must_add_up(nitrogen, flags):
    model = gf.model("a64-mass-flow", option="D", n2_simplification="forbidden")
    result = model.evaluate({"M_t_db": 500, "v_CH4_t_db": 0.5, "v_N2_t_db": nitrogen, "T_t": 300, "P_t": 1e5})
    expected = math.nan if flags else 500 * 0.5 * 16.043 / (0.5 * 16.043 + nitrogen * 28.014)
    assert (result.flag_names, result.value) == (flags, pytest.approx(expected, rel=1e-13, nan_ok=True))


def test_intermediates_have_their_own_uncertainty():
    result = A.evaluate(DRY | {"V_t_db": [500, math.nan]}, uncertainty={"T_t": 3.0, "V_t_db": "5%"})
    density = 100_000 * 16.043 / (8314 * 300)
    assert result["rho_i_t"] == pytest.approx([density, math.nan], nan_ok=True)
    assert result.uncertainty("rho_i_t") == pytest.approx([density * math.hypot(0.01, 0.00013), math.nan], nan_ok=True)


def test_constants_have_sensitivities_and_can_be_overridden():
    plain = A.evaluate(DRY)
    assert plain.sensitivity("R_u") == pytest.approx(-plain.value / 8314, rel=1e-14)
    changed = gf.model("a64-mass-flow", option="A", constants={"R_u": 8314.46})
    assert changed.evaluate(DRY).value == pytest.approx(plain.value * 8314 / 8314.46, rel=1e-14)
    assert "R_u = 8314.46" in repr(changed.total(DRY, hours=1))


def test_likely_slips_of_unit_are_warned_of():
    with pytest.warns(gf.GasflowWarning, match="is far from the document's 8314"):
        gf.model("a64-mass-flow", option="A", constants={"R_u": 8.314})
    with pytest.warns(gf.GasflowWarning, match=r"Every row was left out \(out_of_range\)"):
        A.total(DRY | {"v_CH4_t_db": [50, 51]}, hours=1)


def test_the_cdm_edition_warns_about_carbon_dioxide_and_has_no_nf3():
    with pytest.warns(gf.GasflowWarning, match="CO2"):
        gf.model("cdm-mass-flow", option="A", gas="CO2")
    with pytest.raises(gf.GasflowError, match="unknown gas 'NF3'"):
        gf.model("cdm-mass-flow", option="A", gas="NF3")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gf.model("a64-massflow"), "Did you mean 'a64-mass-flow'"),
        (lambda: gf.model("a64-mass-flow"), "needs the choice option. Valid: A, B, C, D, E, F"),
        (lambda: gf.model("a64-mass-flow", option="G"), "Valid: A, B"),
        (lambda: gf.model("a64-mass-flow", opton="A"), "Did you mean 'option'"),
        (lambda: gf.model("a64-mass-flow", option="B"), "needs the choice humidity"),
        (lambda: gf.model("a64-mass-flow", option="A", humidity="dry"), "applies only with option = B or E"),
        (lambda: gf.model("a64-mass-flow", option="A", constants={"Ru": 1}), "Did you mean 'R_u'"),
        (lambda: gf.model("a64-mass-flow", option="A", constants={"R_u": -1}), "outside its range"),
        (lambda: A.evaluate({"V_t_db": 1}), "Missing .*P_t .*The inputs are V_t_db, v_CH4_t_db, T_t, P_t"),
        (lambda: A.evaluate(DRY | {"T": 1}), "Unknown input 'T'"),
        (lambda: A.evaluate(DRY | {"M_t_wb": 1}), "M_t_wb is not an input with these choices"),
        (lambda: A.evaluate(DRY | {"V_t_db_n": 1}), "V_t_db is not used when V_t_db_n is given"),
        (lambda: A.evaluate(DRY | {"R_u": 1}), "R_u is a constant"),
        (lambda: A.evaluate(DRY)["rho"], "Unknown symbol 'rho'"),
        (lambda: A.evaluate(DRY).sensitivity("rho_i_t"), "Valid: V_t_db"),
        (lambda: A.total(DRY), "Give hours"),
        (lambda: A.total(DRY, hours=[1, -1]), "negative or missing in row 1"),
        (lambda: A.total(DRY, hours=math.nan), "negative or missing"),
    ],
)
def test_mistakes_get_the_valid_names(call, message):
    with pytest.raises(gf.GasflowError, match=message):
        call()


def test_a_total_leaves_out_and_counts_rows_without_a_value():
    inputs = DRY | {"V_t_db": [500, math.nan, -1, 1000], "T_t": [300, 300, 300, 400]}
    total = A.total(inputs, hours=[1, 1, 1, 0.5], uncertainty={"V_t_db": "2%", "MM_CH4": 0})
    expected = 0.5 * 100_000 * 16.043 / 8314 * (500 / 300 + 0.5 * 1000 / 400)
    assert (total.value, total.u) == pytest.approx((expected, 0.02 * expected), rel=1e-14)
    assert (total.rows, total.rows_left_out, total.rows_flagged, total.hours, total.unit) == (4, 2, 3, 1.5, "kg")
    assert total.flags == ("missing", "out_of_range", "not_dry")
