"""The two tools typed out step by step from their documents, sharing nothing with the package.

The arithmetic works on floats and on ufloats alike.
"""

R_U, P_N, T_N = 8314, 101_325, 273.15
MOLAR_MASSES = {"CH4": 16.043, "CO2": 44.009, "O2": 31.99, "N2": 28.014, "H2O": 18.015}
THEIR_UNCERTAINTIES = {"CH4": 0.013e-2, "CO2": 0.0064e-2, "O2": 0.0063e-2, "N2": 0.0071e-2, "H2O": 0.0060e-2}
METHANE_DENSITY = P_N * MOLAR_MASSES["CH4"] / (R_U * T_N)


def saturation_pressure(kelvin):
    theta = kelvin - 0.23855557567849 / (kelvin - 650.17534844798)
    a = theta**2 + 1167.0521452767 * theta - 724213.16703206
    b = -17.073846940092 * theta**2 + 12020.82470247 * theta - 3232555.0322333
    c = 14.91510861353 * theta**2 - 4823.2657361591 * theta + 405113.40542057
    return 1e6 * (2 * c / (-b + (b**2 - 4 * a * c) ** 0.5)) ** 4


def mass_flow(option, humidity, x, mm=MOLAR_MASSES):
    """Methane in kg/h, by the A6.4 tool."""
    basis = "wb" if option in "CF" else "db"
    fractions = {gas: x[f"v_{gas}_t_{basis}"] for gas in mm if f"v_{gas}_t_{basis}" in x}
    mixture = sum(fraction * mm[gas] for gas, fraction in fractions.items()) + (1 - sum(fractions.values())) * mm["N2"]
    if option in "CF":
        if option == "C":
            normal_flow = x["V_t_wb"] * (T_N / x["T_t"]) * (x["P_t"] / P_N)
        else:
            normal_flow = x["M_t_wb"] / (P_N * mixture / (R_U * T_N))
        return normal_flow * fractions["CH4"] * P_N * mm["CH4"] / (R_U * T_N)
    water = 0
    if humidity == "measured":
        water = x["C_H2O_t_db_n"] / (1e6 * P_N * mixture / (R_U * T_N))
    elif humidity == "saturated":
        vapour = saturation_pressure(x["T_t"])
        water = vapour * mm["H2O"] / ((x["P_t"] - vapour) * mixture)
    if option in "AB":
        dry_flow = x["V_t_db"] if option == "A" else x["V_t_wb"] / (1 + water * mixture / mm["H2O"])
    else:
        dry_mass = x["M_t_db"] if option == "D" else x["M_t_wb"] / (1 + water)
        dry_flow = dry_mass / (x["P_t"] * mixture / (R_U * x["T_t"]))
    return dry_flow * fractions["CH4"] * x["P_t"] * mm["CH4"] / (R_U * x["T_t"])


def exhaust_methane(x):
    """Steps 1 to 4 of the flaring tool, in kg/h."""
    masses = {"CH4": 16.04, "CO": 28.01, "CO2": 44.01, "O2": 32.00, "H2": 2.02, "N2": 28.02}
    fv = {gas: x.get(f"fv_{gas}_h", 0) for gas in masses}
    fv["N2"] = 1 - sum(fv.values())
    mixture = sum(fv[gas] * masses[gas] for gas in masses)
    mass = 101_325 / (8314.472 / mixture * 273.15) * x["FV_RG_h"]
    carbon = (fv["CH4"] + fv["CO"] + fv["CO2"]) * 12.00 / mixture
    hydrogen = (4 * fv["CH4"] + 2 * fv["H2"]) * 1.01 / mixture
    oxygen = (fv["CO"] + 2 * fv["CO2"] + 2 * fv["O2"]) * 16.00 / mixture
    nitrogen = 2 * fv["N2"] * 14.01 / mixture
    needed = carbon / 12.00 + hydrogen / (4 * 1.01) - oxygen / (2 * 16.00)
    excess = x["t_O2_h"] / (1 - x["t_O2_h"] / 0.21) * (carbon / 12.00 + nitrogen / (2 * 14.01) + 0.79 / 0.21 * needed)
    exhaust = 22.414 * (carbon / 12.00 + excess + nitrogen / (2 * 14.01) + 0.79 / 0.21 * (needed + excess))
    return exhaust * mass * x["fv_CH4_FG_h"] / 1e6


def measured_flare(x):
    """In t CO2e/h, for an hour that is hot throughout."""
    methane = x["FV_RG_h"] * x["fv_CH4_h"] * 0.716
    efficiency = 1 - exhaust_methane(x) / methane
    return methane * (1 - efficiency) * 21 / 1000
