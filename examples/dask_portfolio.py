"""Sum a made-up portfolio of Parquet files on a Dask cluster on this machine. Needs dask[distributed]."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from distributed import Client, LocalCluster

import gasflow_sym as gf


def write_portfolio(folder: Path) -> list[Path]:
    generator = np.random.default_rng(1)
    paths = [folder / f"{site}-{month}.parquet" for site in ("north", "south") for month in (1, 2, 3)]
    for path in paths:
        flow, methane = generator.uniform(400, 700, 43_200), generator.uniform(0.45, 0.55, 43_200)
        pl.DataFrame({"V_t_wb_n": flow, "v_CH4_t_wb": methane}).write_parquet(path)
    return paths


def total_of(path: Path, model: gf.Model) -> gf.Total:
    # Named instruments make a meter's bias common to its own site's files, and to no others.
    site = path.stem.partition("-")[0]
    meters = {
        "V_t_wb_n": [{"u": "1.5%", "instrument": f"{site} flow meter"}, {"u": "2%", "time": "random"}],
        "v_CH4_t_wb": {"u": "1%", "instrument": f"{site} analyser"},
    }
    return model.total(pl.read_parquet(path), hours=1 / 60, uncertainty=meters)


def on_cluster(paths: list[Path], model: gf.Model) -> gf.Total:
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        return client.submit(sum, client.map(total_of, paths, model=model)).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        files, option_c = write_portfolio(Path(folder)), gf.model("a64-mass-flow", option="C")
        alone = sum((total_of(path, option_c) for path in files[1:]), total_of(files[0], option_c))
        for where, total in (("One process", alone), ("Cluster", on_cluster(files, option_c))):
            print(f"{where}: {total.value!r} ± {total.u!r} {total.unit}")
