import pytest

from gasflow_sym import GasflowError
from gasflow_sym.units.conversion import quantity, summed_over_hours


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("25 degC", "K", 298.15),
        ("25 °C", "K", 298.15),
        ("25 C", "K", 298.15),
        ("-40 deg F", "degC", -40),
        ("9 degF", "delta_degC", 5),
        ("1 NM3/H", "m^3/min", 1 / 60),
        ("1 psi", "Pa", 0.45359237 * 9.80665 / 0.0254**2),
        ("1 psia", "Pa", 6894.757293168),
        ("1013 mbar", "kPa", 101.3),
        ("500 ppmv", "%", 0.05),
        ("50 vol%", "1", 0.5),
        ("50 % v/v", "1", 0.5),
        ("1 cfm", "m3/h", 0.3048**3 * 60),
        ("1 Nm³/min", "m^3/h", 60),
        ("1 m3 h-1", "m^3/s", 1 / 3600),
        ("1 g/Nm3", "mg/m^3", 1000),
        ("1 kt", "t CO2e", 1000),
        ("1 tCO2e/MWh", "kg/GJ", 1000 / 3.6),
        ("2 EUR/kg", "EUR/t", 2000),
    ],
)
def test_conversion(text, unit, expected):
    assert quantity(text, unit, "") == pytest.approx(expected, rel=1e-12)


def test_an_inch_of_water_is_at_4_degrees():
    assert quantity("1 inH2O", "Pa", "") == pytest.approx(249.082, abs=0.0005)  # NIST SP 811, B.8


def test_a_difference_of_temperature_is_not_a_temperature():
    assert quantity("0.9 degF", "K", "", difference=True) == pytest.approx(0.5)


def test_per_cent_gives_the_same_float_as_the_fraction():
    assert [quantity(f"{n} %", "1", "") for n in range(100)] == [float(f"0.{n:02}") for n in range(100)]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("1 kg/h", "m^3/h", "Cannot convert"),
        ("1 KPA", "Pa", "'KPA' is not a known unit"),
        ("1 ton", "kg", "Write t for tonnes"),
        ("1 barg", "Pa", "gauge pressure"),
        ("1 J/kg K", "J/(kg*K)", "ambiguous"),
        ("1,5 kPa", "Pa", "cannot read"),
        ("1 m**99**99", "m", "Cannot read the unit"),
        ("1 kg + g", "kg", "Cannot read the unit"),
    ],
)
def test_refusals(text, unit, message):
    with pytest.raises(GasflowError, match=message):
        quantity(text, unit, "key")


@pytest.mark.parametrize("unit", ["t", "TJ", "kWh", "Pa", "1", "kg/(kW*h)", "h", "m/s^2"])
def test_what_is_no_rate(unit):
    assert summed_over_hours(unit) is None
