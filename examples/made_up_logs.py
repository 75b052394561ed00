"""Made-up logger files for the examples, tests and benchmarks. No real site is behind any of them.

Run this file to write the examples' data again.
"""

from pathlib import Path

import numpy as np
import polars as pl


def landfill_log(start: str, days: int, minutes: int = 1, seed: int = 1) -> pl.DataFrame:
    """A flare on a landfill, with a daily cycle, outages of the flare, analyser faults and holes in the log."""
    generator = np.random.default_rng(seed)
    rows = days * 1440 // minutes
    day = np.arange(rows) * minutes / 1440
    weather = np.sin(2 * np.pi * day / 9.3) + 0.5 * np.sin(2 * np.pi * day / 3.7)

    def spells(every_days: float, longest_hours: float) -> np.ndarray:
        marked = np.zeros(rows, bool)
        for slot in range(int(days / every_days)):
            first = int((slot + generator.uniform(0.1, 0.8)) * every_days * 1440 / minutes)
            marked[first : first + int(generator.uniform(0.3, 1) * longest_hours * 60 / minutes)] = True
        return marked

    out, faulty, unlogged = spells(10, 7), spells(14, 9), spells(30, 4)
    flow = 620 + 25 * np.sin(2 * np.pi * day) + 30 * weather + generator.normal(0, 6, rows)
    methane = 49 - 1.2 * weather + generator.normal(0, 0.3, rows)
    log = pl.DataFrame(
        {
            "Time": np.datetime64(start, "ms") + np.arange(rows) * np.timedelta64(minutes, "m"),
            "Flow": np.where(out, 0.25 * flow, flow).round(1),
            "CH4": np.where(faulty, np.nan, methane).round(2),
            "Gas temp": (27 + 4 * np.sin(2 * np.pi * (day - 0.3)) + generator.normal(0, 0.2, rows)).round(1),
            "Pressure": (3.2 + generator.normal(0, 0.05, rows)).round(2),
            "Flare temp": np.where(out, 45, 640 + 8 * weather + generator.normal(0, 6, rows)).round(0),
            "Flame": np.where(out, "off", "on"),
        },
        nan_to_null=True,
    )
    return log.filter(~unlogged)


def write_csv(log: pl.DataFrame, path: Path) -> None:
    log.write_csv(path, datetime_format="%Y-%m-%d %H:%M")


if __name__ == "__main__":
    write_csv(landfill_log("2025-03-01", 61, minutes=30), Path(__file__).parent / "landfill-flare" / "log.csv")
