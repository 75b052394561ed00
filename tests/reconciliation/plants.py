"""Readings of the simulated plant, in as few sets of inputs as will do, since each set compiles a kernel."""

from made_up_plant import Feed, burn, waste

MASS = 600_000.0
OIL = {"C": 0.862, "H": 0.123}  # Annex B, standard oil
GAS = {"C": 0.7459, "H": 0.2503}  # Annex B, natural methane
METERS = {
    "m_tot": 18_000.0,
    "W_s": 5800.0,
    "V_fg": 95_000.0,
    "x_O2_fg": 0.088,
    "x_CO2_fg": 0.1,
    "S_vap": 44_000.0,
    "dH": 0.0265,
    "eta": 0.017,
}
WET_METERS = METERS | {"x_H2O": 0.3}


def dry_readings(mass=MASS, w_B=0.307, w_F=0.182, w_I=0.194, **burning):
    """The fewest inputs."""
    readings = burn(waste(mass, w_B, w_F, w_I), **burning) | {"m_tot": mass}
    del readings["x_H2O"]
    return readings


def support_fuels(oil, gas):
    return [Feed(oil, OIL, heat=41.85 * oil), Feed(gas / 22.414 * 16.04246, GAS, heat=34.54 * gas)]


def wet_readings(oil=0.0, gas=0.0, mass=MASS, w_B=0.307, w_F=0.182, w_I=0.194, **burning):
    """With auxiliary fuels and the water balance. At 15 °C and 70 %, vapour is at 0.7 × 1705.7 Pa (steam tables)."""
    feeds = waste(mass, w_B, w_F, w_I) + support_fuels(oil, gas)
    return burn(feeds, vapour=1194 / (101_325 - 1194), **burning) | {"m_tot": mass, "m_oil": oil, "V_gas": gas}


def biogenic_share(w_B=0.307, w_F=0.182):
    return w_B * 0.483 / (w_B * 0.483 + w_F * 0.777)
