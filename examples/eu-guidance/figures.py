"""The figures of the EU ETS guidance 4a, sections 2.3 and 3.2. The air volume and the dry share are made up."""

import gasflow_sym as gf


def expanded(per_cent: float) -> dict[str, object]:
    return {"u": f"{per_cent}%", "k": 2}


def per_cent(result: gf.Result, name: str) -> float:
    """The expanded uncertainty of any symbol, as the guidance gives it."""
    return 200 * result.uncertainty(name) / result[name]


clay = gf.model("eu-uncertainty", example="stock").evaluate(
    {"P": 125_000, "E": 0, "S_begin": 7000, "S_end": 7000, "f_dry": 0.8},
    uncertainty={"P": expanded(4), "S_begin": expanded(10), "S_end": expanded(10), "f_dry": expanded(2)},
)
print(f"Clay, wet                            {per_cent(clay, 'Q'):.2f} %")
print(f"Clay, dry                            {per_cent(clay, 'Q_dry'):.1f} %")

cracker = gf.model("eu-uncertainty", example="cracker")
readings = {"V_air_dry": 1e9, "a_CO2": 16, "b_CO": 2}
analysers = {"a_CO2": expanded(3), "b_CO": expanded(3)}
meters = analysers | {"V_air_dry": [expanded(2), expanded(0.5), expanded(0.5), expanded(1.5)]}
whole = cracker.evaluate(readings, meters)
print(f"Dry air                              {per_cent(whole, 'V_air_dry'):.1f} %")
print(f"Flue gas, from the analysers alone   {per_cent(cracker.evaluate(readings, analysers), 'V_flue_dry'):.1f} %")
print(f"Flue gas                             {per_cent(whole, 'V_flue_dry'):.1f} %")
print(f"Concentration                        {per_cent(whole, 'GHG_conc'):.1f} %")

# The guidance's last step takes its two factors as independent, though both rise with the same readings.
factors = ("V_flue_dry", "GHG_conc")
printed = cracker.evaluate({name: whole[name] for name in factors}, {name: whole.uncertainty(name) for name in factors})
one_analyser = cracker.evaluate(readings, meters, correlation={("a_CO2", "b_CO"): 1})
print(f"Emissions, by the printed method     {per_cent(printed, 'E_total_coke'):.1f} %")
print(f"Emissions, from the shared inputs    {per_cent(whole, 'E_total_coke'):.2f} %")
print(f"Emissions, if one analyser does both {per_cent(one_analyser, 'E_total_coke'):.2f} %")
