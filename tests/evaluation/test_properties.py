import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from uncertainties import ufloat

import gasflow_sym as gf

STREAMS = st.fixed_dictionaries(
    {
        "kmol_per_hour": st.floats(0.1, 500),
        "CH4": st.floats(0.01, 0.6),
        "CO2": st.floats(0, 0.35),
        "O2": st.floats(0, 0.04),
        "T_t": st.floats(275, 345),
        "P_t": st.floats(70_000, 900_000),
        "of_saturation": st.floats(0, 1),
    }
)
WAYS = [(option, None) for option in "ACDF"] + [(o, h) for o in "BE" for h in ("measured", "dry", "saturated")]


def model_for(option, humidity):
    return gf.model("a64-mass-flow", option=option, **({"humidity": humidity} if humidity else {}))


def as_metered(stream, option, humidity):
    """What each option's meters would read, by counting moles."""
    mm, dry, kelvin, pascal = reference.MOLAR_MASSES, stream["kmol_per_hour"], stream["T_t"], stream["P_t"]
    vapour = reference.saturation_pressure(kelvin) * {"dry": 0, "saturated": 1}.get(humidity, stream["of_saturation"])
    water = dry * vapour / (pascal - vapour)
    gases = {gas: dry * stream[gas] for gas in ("CH4", "CO2", "O2")}
    dry_mass = sum(moles * mm[gas] for gas, moles in gases.items()) + (dry - sum(gases.values())) * mm["N2"]
    molar_volume = 8314 * kelvin / pascal
    inputs = {
        "A": {"V_t_db": dry * molar_volume},
        "B": {"V_t_wb": (dry + water) * molar_volume},
        "C": {"V_t_wb": (dry + water) * molar_volume, "v_CH4_t_wb": gases["CH4"] / (dry + water)},
        "D": {"M_t_db": dry_mass},
        "E": {"M_t_wb": dry_mass + water * mm["H2O"]},
        "F": {"M_t_wb": dry_mass + water * mm["H2O"]},
    }[option]
    if option == "F":
        return inputs | {f"v_{gas}_t_wb": moles / (dry + water) for gas, moles in (gases | {"H2O": water}).items()}
    if option != "C":
        inputs |= {f"v_{gas}_t_db": stream[gas] for gas in (["CH4"] if option == "A" else gases)}
    if humidity == "measured":
        inputs["C_H2O_t_db_n"] = 1e6 * water * mm["H2O"] / (dry * 8314 * 273.15 / 101_325)
    return inputs | {"T_t": kelvin, "P_t": pascal}


@pytest.mark.parametrize(("option", "humidity"), WAYS)
@given(stream=STREAMS)
def test_every_option_finds_the_methane_in_one_stream(option, humidity, stream):
    result = model_for(option, humidity).evaluate(as_metered(stream, option, humidity))
    assert result.value == pytest.approx(stream["kmol_per_hour"] * stream["CH4"] * 16.043, rel=1e-12)


@pytest.mark.parametrize(("option", "humidity"), WAYS)
@given(stream=STREAMS, share=st.floats(1e-4, 0.05))
def test_mass_flow_kernels_agree_with_the_uncertainties_package(option, humidity, stream, share):
    inputs = as_metered(stream, option, humidity)
    spreads = {name: share * at * (value or 1e-3) for at, (name, value) in enumerate(inputs.items(), 1)}
    spreads = {name: max(spread, 1e-12) for name, spread in spreads.items()}
    readings = {name: ufloat(value, spreads[name]) for name, value in inputs.items()}
    masses = {gas: ufloat(mm, mm * reference.THEIR_UNCERTAINTIES[gas]) for gas, mm in reference.MOLAR_MASSES.items()}
    expected = reference.mass_flow(option, humidity, readings, masses)
    result = model_for(option, humidity).evaluate(inputs, uncertainty=spreads)
    assert (result.value, result.u) == pytest.approx((expected.nominal_value, expected.std_dev), rel=1e-10)


@given(
    st.fixed_dictionaries(
        {
            "FV_RG_h": st.floats(1, 5000),
            "fv_CH4_h": st.floats(0.2, 0.55),
            "fv_CO2_h": st.floats(0.01, 0.35),
            "fv_O2_h": st.floats(0.001, 0.03),
            "fv_CO_h": st.floats(0.001, 0.02),
            "fv_H2_h": st.floats(0.001, 0.02),
            "t_O2_h": st.floats(0.01, 0.19),
            "fv_CH4_FG_h": st.floats(10, 3000),
        }
    )
)
def test_flare_kernels_agree_with_the_uncertainties_package(inputs):
    expected = reference.measured_flare({name: ufloat(value, 0.02 * value) for name, value in inputs.items()})
    model, meters = gf.model("cdm-flaring", flare="enclosed-measured"), dict.fromkeys(inputs, "2%")
    result = model.evaluate(inputs | {"minutes_hot": 60}, uncertainty=meters)
    total = model.total(inputs | {"minutes_hot": 60}, hours=3, uncertainty=meters)
    assert (result.value, result.u) == pytest.approx((expected.nominal_value, expected.std_dev), rel=1e-9)
    assert (total.value, total.u) == pytest.approx((3 * expected.nominal_value, 3 * expected.std_dev), rel=1e-9)
