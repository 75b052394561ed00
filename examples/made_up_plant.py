"""A made-up waste-to-energy plant, for the examples and tests. No real plant is behind it.

It burns a known waste atom by atom and reports what the meters would read. It shares no code or number with the
declared balances, which work the other way round. Run this file to write the example's data again.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

GRAMS_PER_MOLE = {"C": 12.0107, "H": 1.00794, "O": 15.9994, "N": 14.0067, "S": 32.065}
WATER, CO2 = 18.01528, 44.0095  # g/mol
LITRES_PER_MOLE = 22.414
BIOGENIC = {"C": 0.483, "H": 0.065, "O": 0.443, "N": 0.007, "S": 0.001}
FOSSIL = {"C": 0.777, "H": 0.112, "O": 0.061, "N": 0.014, "S": 0.003}
BOIE = {"C": 34.834, "H": 93.868, "O": -10.802, "N": 6.28, "S": 10.467, "water": -2.449}  # MJ/kg


@dataclass(frozen=True)
class Feed:
    """Kilograms of organic matter with its contents, of water and of ash. `heat` is in MJ, if not by the elements."""

    organic: float
    contents: dict[str, float] = field(default_factory=dict)
    water: float = 0.0
    ash: float = 0.0
    heat: float | None = None

    def moles(self, element: str) -> float:
        return 1000 * self.organic * self.contents.get(element, 0.0) / GRAMS_PER_MOLE[element]

    def released(self, relation: dict[str, float]) -> float:
        by_elements = self.organic * sum(relation[element] * share for element, share in self.contents.items())
        return by_elements + relation["water"] * self.water if self.heat is None else self.heat

    @property
    def tonnes_of_CO2(self) -> float:
        return self.moles("C") * CO2 / 1e6


def waste(mass, w_B=0.307, w_F=0.182, w_I=0.194, biogenic=BIOGENIC, fossil=FOSSIL) -> list[Feed]:
    """Its biogenic matter, its fossil matter, and the rest."""
    rest = Feed(0.0, water=mass * (1 - w_B - w_F - w_I), ash=mass * w_I)
    return [Feed(mass * w_B, biogenic), Feed(mass * w_F, fossil), rest]


def burn(feeds, excess_air=1.7, relation=BOIE, oxygen=20.95, vapour=0.0119, acid_gases_stay=False) -> dict:
    """The readings of one period, but for the masses fed. `vapour` is moles of water per mole of dry air.

    As the standard assumes, NO2 and SO2 take their oxygen and then leave the flue gas, unless `acid_gases_stay`.
    """
    atoms = {element: sum(feed.moles(element) for feed in feeds) for element in GRAMS_PER_MOLE}
    formed = {"CO2": atoms["C"], "H2O": atoms["H"] / 2, "NO2": atoms["N"], "SO2": atoms["S"]}
    bound = 2 * formed["CO2"] + formed["H2O"] + 2 * formed["NO2"] + 2 * formed["SO2"]
    needed = (bound - atoms["O"]) / 2
    air = excess_air * needed / (oxygen / 100)
    flue = {
        "O2": air * oxygen / 100 - needed,
        "CO2": air * 0.0004 + formed["CO2"],
        "rest": air * (1 - oxygen / 100 - 0.0004) + acid_gases_stay * (formed["NO2"] + formed["SO2"]),
    }
    dry = sum(flue.values())
    water = formed["H2O"] + 1000 * sum(feed.water for feed in feeds) / WATER + air * vapour
    return {
        "W_s": sum(feed.ash for feed in feeds),
        "V_fg": dry * LITRES_PER_MOLE / 1000,
        "x_O2_fg": 100 * flue["O2"] / dry,
        "x_CO2_fg": 100 * flue["CO2"] / dry,
        "x_H2O": 100 * water / (dry + water),
        "x_O2_air": oxygen,
        "x_CO2_air": 0.04,
        "S_vap": sum(feed.released(relation) for feed in feeds) * 0.85 / 2.65,
        "dH": 2.65,
        "eta": 0.85,
    }


def daily_log(tonnes: float, seed: int, stopped=range(0), drifting=range(0)):
    """A quarter of one line. It stands still on `stopped` days, and its O2 analyser reads high on `drifting` ones."""
    import polars as pl

    noise, day = np.random.default_rng(seed), np.arange(90)
    running = ~np.isin(day, stopped)
    season = np.sin(2 * np.pi * day / 70) + 0.4 * np.sin(2 * np.pi * day / 11)  # both lines get the same waste
    mass = 1000 * tonnes * noise.normal(1, 0.03, 90)
    oil = np.where(np.isin(day, [*stopped[-1:], *(each + 1 for each in stopped[-1:])]), 6000.0, 0.0)
    feeds = waste(mass, 0.307 + 0.012 * season, 0.170 - 0.010 * season)
    feeds.append(Feed(oil, {"C": 0.864, "H": 0.127, "O": 0.001, "N": 0.001, "S": 0.007}, heat=41.87 * oil))
    true = burn(feeds, excess_air=noise.normal(1.7, 0.04, 90))

    def metered(values, scatter, idle=0.0):
        return np.where(running, values * noise.normal(1, scatter, 90), idle)

    return pl.DataFrame(
        {
            "Day": np.datetime64("2025-01-01") + day,
            "Waste": metered(mass / 1000, 0.01).round(1),
            "Residues": metered(true["W_s"] / 1000, 0.03).round(1),
            "Oil": oil,
            "Flue gas": metered(true["V_fg"] / 24, 0.005).round(-1),
            "O2": metered(true["x_O2_fg"] + 1.2 * np.isin(day, drifting), 0.002, 20.9).round(2),
            "CO2": metered(true["x_CO2_fg"], 0.002, 0.04).round(2),
            "H2O": metered(true["x_H2O"], 0.01, 1.2).round(1),
            "Steam": metered(true["S_vap"] / 24_000, 0.004).round(2),
        }
    )


if __name__ == "__main__":
    folder = Path(__file__).parent / "waste-plant"
    daily_log(600, seed=1, stopped=range(20, 25)).write_csv(folder / "line-1.csv")
    daily_log(450, seed=2, drifting=range(38, 52)).write_csv(folder / "line-2.csv")
