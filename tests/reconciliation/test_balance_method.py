"""ISO 18466 against computed cases, and against a plant simulated from the chemistry of a known waste."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_plant import BIOGENIC, FOSSIL, Feed, burn, waste
from reconciliation.plants import MASS, METERS, WET_METERS, biogenic_share, dry_readings, support_fuels, wet_readings

import gasflow_sym as gf

CASES = json.loads((Path(__file__).parents[1] / "cases" / "balance.json").read_text())
MODEL = gf.model("iso-18466")
TRUTH = {"w_B": 0.307, "w_F": 0.182, "w_I": 0.194, "w_H2O": 0.317}


def assert_gives_back(result, fractions=TRUTH, within=1e-9):
    assert {name: result[name] for name in fractions} == pytest.approx(fractions, abs=within)
    assert result["chi_squared"] < 1e4 * within**2


@pytest.mark.parametrize("case", CASES)
def test_computed_case(case):
    result = gf.model(case["methodology"], **case["choices"]).evaluate(case["inputs"], case["uncertainty"])
    assert (result.value, result.u) == pytest.approx((case["values"]["f_CO2_B"], case["u"]["f_CO2_B"]), rel=1e-6)
    assert {name: result[name] for name in case["values"]} == pytest.approx(case["values"], rel=1e-6)
    assert {name: result.uncertainty(name) for name in case["u"]} == pytest.approx(case["u"], rel=1e-4)
    assert result["chi_squared"] == pytest.approx(case["chi_squared"], rel=1e-6, abs=1e-12)
    assert result.flags == 0


@given(
    w_B=st.floats(0.1, 0.45),
    w_F=st.floats(0.03, 0.25),
    w_I=st.floats(0.01, 0.25),
    excess_air=st.floats(1.1, 2.5),
    oxygen=st.floats(20.9, 35),
    scale=st.sampled_from([1e-9, 1e-3, 1.0, 1e9]),
)
def test_any_waste_comes_back_at_any_scale(w_B, w_F, w_I, excess_air, oxygen, scale):
    readings = dry_readings(MASS * scale, w_B, w_F, w_I, excess_air=excess_air, oxygen=oxygen)
    result = MODEL.evaluate(readings, dict.fromkeys(METERS, "2%"))
    assert_gives_back(result, {"w_B": w_B, "w_F": w_F, "w_I": w_I, "w_H2O": 1 - w_B - w_F - w_I})
    assert result.value == pytest.approx(biogenic_share(w_B, w_F))


@given(oil=st.floats(0, 20_000), gas=st.floats(0, 30_000))
def test_waste_comes_back_with_oil_gas_and_the_water_balance(oil, gas):
    result = MODEL.evaluate(wet_readings(oil, gas), WET_METERS)
    assert_gives_back(result, within=2e-5)  # Magnus–Tetens is a fit to the steam tables
    biogenic, fossil, _ = (feed.tonnes_of_CO2 for feed in waste(MASS))
    support = sum(feed.tonnes_of_CO2 for feed in support_fuels(oil, gas))
    expected = {
        "m_CO2_B": biogenic,
        "m_CO2_F": fossil,
        "m_CO2_aux": support,
        "m_CO2_F_stack": fossil + support,
        "f_CO2_F": fossil / (biogenic + fossil),
        "f_CO2_B_stack": biogenic / (biogenic + fossil + support),
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert result["r_O2_CO2"] == pytest.approx(0, abs=1e-8)


def test_energy_shares_are_those_of_the_heat_released():
    # Boie by hand: 16.825 + 6.101 - 4.785 + 0.044 + 0.010, and 27.066 + 10.513 - 0.659 + 0.088 + 0.031 MJ/kg.
    share = 0.307 * 18.195 / (0.307 * 18.195 + 0.182 * 37.039)
    result = MODEL.evaluate(dry_readings(), METERS)
    assert (result["f_E_B"], result["f_E_F"]) == pytest.approx((share, 1 - share), abs=2e-5)


def test_the_water_balance_adds_a_degree_of_freedom_and_narrows_the_result():
    without, with_water = MODEL.evaluate(dry_readings(), METERS), MODEL.evaluate(wet_readings(), WET_METERS)
    assert (without.adjustments().redundancy, with_water.adjustments().redundancy) == (1, 2)
    assert with_water.uncertainty("w_H2O") < 0.8 * without.uncertainty("w_H2O")


def test_acid_gases_that_stay_in_the_flue_gas_lower_the_share_by_about_a_hundredth():
    result = MODEL.evaluate(dry_readings(acid_gases_stay=True), METERS)
    assert result.value - biogenic_share() == pytest.approx(-0.01, abs=0.003)


def test_dulong():
    relation = {"C": 34.0, "H": 101.6, "N": 6.3, "S": 19.1, "O": -9.8, "water": -2.5}
    result = gf.model("iso-18466", heating_value="dulong").evaluate(dry_readings(relation=relation), METERS)
    assert_gives_back(result)
    assert result["q_F_mix"] == pytest.approx(37.3, abs=0.05)


def test_chang_comes_with_a_warning():
    kcal = {"C": 8561.11, "H": 179.72, "S": -63.89, "O": 111.17, "N": -64.94, "water": -597.11475}
    with pytest.warns(gf.GasflowWarning, match="28.0 MJ/kg"):
        model = gf.model("iso-18466", heating_value="chang")
    result = model.evaluate(dry_readings(relation={key: 4.1868e-3 * each for key, each in kcal.items()}), METERS)
    assert_gives_back(result)
    assert result["q_F_mix"] == pytest.approx(28.0, abs=0.05)


def test_waste_types_pure_fuels_an_own_gas_and_wet_flue_gas_together():
    hospital = FOSSIL | {"C": 0.82, "H": 0.13}
    wood, tyres = Feed(14_000, BIOGENIC, water=5800, ash=200), Feed(8000, FOSSIL, water=100, ash=1900)
    propane = Feed(1000 / 22.414 * 44.097, {"C": 0.817, "H": 0.183}, heat=93.2 * 1000)
    feeds = [*waste(450_000), *waste(150_000, fossil=hospital), wood, tyres, propane]
    readings = burn(feeds, vapour=0.5 * 4242.93 / (95_000 - 0.5 * 4242.93))  # Tetens's formula at 30 °C, by hand
    readings["V_fg_wet"] = readings.pop("V_fg") / (1 - readings["x_H2O"] / 100)
    readings |= {"m_tot_1": 450_000, "m_tot_2": 150_000, "c_F2_C": 0.82, "c_F2_H": 0.13}
    readings |= {"T_air": 30, "RH_air": 50, "p_air": 95_000}
    readings |= {"V_gas": 1000, "M_gas": 44.097, "c_gas_C": 0.817, "c_gas_H": 0.183, "q_gas": 93.2}
    for name, fuel, mass in (("bio", wood, 20_000), ("fos", tyres, 10_000)):
        readings |= {f"m_{name}": mass, f"w_{name}_H2O": fuel.water / mass, f"w_{name}_I": fuel.ash / mass}
        readings |= {f"c_{name}_{key}": share * fuel.organic / mass for key, share in fuel.contents.items()}
    meters = {name: "2%" for name in (*WET_METERS, "m_tot_1", "m_tot_2", "V_fg_wet", "c_F2_C") if name in readings}
    result = MODEL.evaluate(readings, meters)
    assert_gives_back(result, within=3e-6)
    assert result.flags == 0
    biogenic = sum(feed.tonnes_of_CO2 for feed in (feeds[0], feeds[3], wood))
    everything = sum(feed.tonnes_of_CO2 for feed in feeds)
    assert result["f_CO2_B_stack"] == pytest.approx(biogenic / everything, rel=1e-5)
    assert result["m_CO2_F_stack"] == pytest.approx(everything - biogenic, rel=1e-5)
    # A type without its own analysis shares Annex A's error, so splitting the feed does not average that away.
    assert result.budget["c_B_C"].stated == "0.004 kg/kg"
    assert "c_B1_C" not in result.budget

    on_dry_basis = readings | {f"c_bio_{key}": share for key, share in BIOGENIC.items()}
    assert "fuel_analysis" in MODEL.evaluate(on_dry_basis, meters).flag_names
    warm = MODEL.evaluate(readings | {"T_air": np.array([39.9, 40.0])}, meters)
    assert (warm.flags & MODEL.flags["air_too_warm"] > 0).tolist() == [False, True]


def test_stated_uncertainties_agree_with_a_simulation_of_the_plant_and_its_meters():
    """Here the true compositions vary as Annex A says, while the model keeps to its means."""
    noise, trials = np.random.default_rng(1), 4000
    deviations = [0.004, 0.001, 0.007, 0.002, 0.0004], [0.016, 0.006, 0.013, 0.005, 0.001]
    biogenic, fossil = (
        {key: noise.normal(mean, u, trials) for (key, mean), u in zip(means.items(), us, strict=True)}
        for means, us in zip((BIOGENIC, FOSSIL), deviations, strict=True)
    )
    feeds = waste(MASS, biogenic=biogenic, fossil=fossil)
    true = wet_readings() | burn(feeds, vapour=1194 / (101_325 - 1194))
    read = {name: value + WET_METERS.get(name, 0) * noise.standard_normal(trials) for name, value in true.items()}
    result = MODEL.evaluate(read, WET_METERS)
    share = feeds[0].tonnes_of_CO2 / (feeds[0].tonnes_of_CO2 + feeds[1].tonnes_of_CO2)
    for name, truth in (TRUTH | {"f_CO2_B": share, "m_CO2_F": feeds[1].tonnes_of_CO2}).items():
        errors = (result[name] - truth) / result.uncertainty(name)
        assert np.std(errors) == pytest.approx(1, abs=0.045), name
        assert np.mean(np.abs(errors) < 1.96) == pytest.approx(0.95, abs=0.015), name
    assert np.mean(result["chi_squared"]) == pytest.approx(2, abs=0.12)
    assert np.mean(result.flags & MODEL.flags["gross_error"] > 0) == pytest.approx(0.01, abs=0.006)
    assert np.std(result.normalised_correction("V_fg")) == pytest.approx(1, abs=0.045)


def test_monte_carlo_agrees_with_the_stated_uncertainty():
    check = MODEL.monte_carlo(dry_readings(), uncertainty=METERS, trials=20_000, seed=1)
    assert check.u == pytest.approx(check.first_order.u, rel=0.03)
    assert check.value == pytest.approx(biogenic_share(), abs=0.1 * check.u)
    assert check.invalid_draws == 0


def test_a_failing_sensor_is_named_as_far_as_the_redundancy_allows():
    wet, dry = wet_readings(), dry_readings()
    named = MODEL.evaluate(wet | {"x_H2O": wet["x_H2O"] + 6}, WET_METERS)
    assert "gross_error" in named.flag_names
    assert "x_H2O" in named.adjustments().suspects
    assert not {"S_vap", "eta", "dH"} & set(named.adjustments().suspects)
    assert named.as_read("x_H2O") == wet["x_H2O"] + 6 > named["x_H2O"]

    unnamed = MODEL.evaluate(dry | {"S_vap": 1.25 * dry["S_vap"]}, METERS)
    sizes = [abs(line.normalised) for line in unnamed.adjustments()]
    assert sizes == pytest.approx([unnamed["chi_squared"] ** 0.5] * 18, rel=1e-5)
    assert "but not which" in repr(unnamed.adjustments())


def test_a_fraction_outside_0_to_1_is_flagged_and_not_clipped():
    result = MODEL.evaluate(dry_readings(w_B=0.5, w_F=-0.02), METERS)
    assert "fraction_outside" in result.flag_names
    assert (result["w_F"], result.value) == pytest.approx((-0.02, biogenic_share(0.5, -0.02)))


@pytest.mark.parametrize(
    ("heat", "limits"),
    [(10, (250, 282.5, 25, 27.5)), (13, (300, 350, 25 + 45 / 6.2, 35))],
)
def test_limits_of_formulae_19_and_20(heat, limits):
    result = MODEL.evaluate(dry_readings() | {"S_vap": heat * MASS * 0.85 / 2.65}, METERS)
    assert [result[name] for name in ("q_f", "C_f_min", "C_f_max", "O_f_min", "O_f_max")] == pytest.approx(
        [heat, *limits]
    )


@pytest.mark.parametrize(
    ("flag", "heats"),
    [
        # The waste has 307 × 0.483 + 182 × 0.777 = 289.695 g/kg of carbon, and takes 29.89 mol/kg of O2.
        ("carbon_implausible", (9 + (289.695 - 260) * 4 / 90, 10 + (289.695 - 250) * 3 / 50)),
        ("oxygen_implausible", (11 + (29.89 - 30) / 2.5, 10 + (29.89 - 25) * 6.2 / 15)),
    ],
)
def test_plausibility_is_tested_on_the_readings_as_they_came(flag, heats):
    heat = np.add.outer(heats, [-0.01, 0.01]).ravel()
    result = MODEL.evaluate(dry_readings() | {"S_vap": heat * MASS * 0.85 / 2.65}, METERS)
    assert (result.flags & MODEL.flags[flag] > 0).tolist() == [True, False, False, True]
    assert result["C_f"] == pytest.approx(289.695)


def test_corrected_co2_must_lie_from_16_to_19():
    corrected = np.array([15.99, 16.0, 19.0, 19.01])
    result = MODEL.evaluate(dry_readings() | {"x_O2_air": 21.0, "x_O2_fg": 10.5, "x_CO2_fg": corrected / 2}, METERS)
    assert (result.flags & MODEL.flags["CO2_implausible"] > 0).tolist() == [True, False, False, True]


def steam_readings(**state):
    """IAPWS-IF97, tables 5 and 15: 975.542239 kJ/kg at 500 K and 3 MPa, and 2631.49474 at 700 K and 30 MPa."""
    readings, rise = dry_readings(), 2.63149474 - 0.975542239
    readings["S_vap"] *= readings.pop("dH") / rise
    return readings | {"T_steam": 426.85, "p_steam": 30e6, "T_feed": 226.85, "p_feed": 3e6} | state


STEAM_METERS = {name: u for name, u in METERS.items() if name != "dH"} | {"T_feed": 2.0}


def test_enthalpy_from_temperature_and_pressure():
    pytest.importorskip("CoolProp")
    result = MODEL.evaluate(steam_readings(), STEAM_METERS)
    assert_gives_back(result, within=1e-7)
    # Table 5 also has the heat capacity there, 4.65580682 kJ/(kg K).
    assert result.sensitivity("T_feed") / result.sensitivity("S_vap") == pytest.approx(
        -4.65580682e-3 * result["S_vap"] / result["dH"], rel=1e-4
    )
    assert "T_feed" in result.budget


def test_the_wrong_phase_gives_no_result():
    pytest.importorskip("CoolProp")
    # Water boils at 233.9 °C under 3 MPa, and at 250.4 °C under 4 MPa.
    state = {"T_feed": np.array([233, 235, 130, np.nan]), "T_steam": np.array([251, 251, 250, 251]), "p_steam": 4e6}
    result = MODEL.evaluate(steam_readings(**state), STEAM_METERS)
    assert result.flag_names.tolist()[1:] == ["wrong_phase", "wrong_phase", "missing"]
    assert np.isnan(result.value).tolist() == [False, True, True, True]


def test_without_coolprop_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "CoolProp.CoolProp", None)
    with pytest.raises(gf.GasflowError, match=r"gasflow-sym\[steam\]"):
        MODEL.evaluate(steam_readings(), STEAM_METERS)
