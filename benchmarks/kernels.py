"""Time the public calls beside their peers, on made-up readings. The contenders take turns, and must agree."""

import argparse
import gc
import os
import platform
import time
from importlib.metadata import version

import numpy as np
import peers
from peers import TASKS, Case, Timed

STREAM = {"V_t_wb": (400, 800, 0.015), "T_t": (290, 325, 0.5), "P_t": (98e3, 108e3, 0.005)}
FLARE = {
    "FV_RG_h": (500, 3000, 0.02),
    "fv_CH4_h": (0.35, 0.55, 0.01),
    "fv_CO2_h": (0.25, 0.38, 0.01),
    "fv_O2_h": (0.005, 0.03, 0.03),
    "fv_CO_h": (0.001, 0.005, 0.05),
    "fv_H2_h": (0.002, 0.02, 0.05),
    "t_O2_h": (0.05, 0.13, 0.002),
    "fv_CH4_FG_h": (100, 900, 0.05),
}
METHANE = (0.4, 0.6, 0.01)
CASES = (
    Case("Option C", "a64-mass-flow", {"option": "C"}, STREAM | {"v_CH4_t_wb": METHANE}, {}),
    Case(
        "Option B, saturated",
        "a64-mass-flow",
        {"option": "B", "humidity": "saturated"},
        STREAM | {"v_CH4_t_db": METHANE},
        {},
    ),
    Case("Flare, measured", "cdm-flaring", {"flare": "enclosed-measured"}, FLARE, {"minutes_hot": 60.0}),
)
CONTENDERS = {
    "gasflow": peers.with_gasflow,
    "prepared": peers.with_prepared_call,
    "lambdify": peers.with_lambdify,
    "lambdify, chunks": peers.with_lambdify_in_chunks,
    "JAX": peers.with_jax,
    "JAX, our algebra": peers.with_jax_on_our_algebra,
    "unumpy": peers.with_unumpy,
    "moving bytes": peers.with_moving_bytes,
}
UNUMPY_ROWS = 200  # it takes the same time for every row, and would need many minutes for them all
TURN_SECONDS = 0.02
FEWEST_TURNS = 3


def seconds_per_row(case: Case, task: str, rows: int, seconds: float) -> dict[str, float]:
    data = case.data(rows)
    calls: dict[str, tuple[Timed, int, int]] = {}
    for name, contender in CONTENDERS.items():
        own = {key: column[:UNUMPY_ROWS] for key, column in data.items()} if name == "unumpy" else data
        if (call := contender(case, task, own)) is None:
            continue
        if (answer := call()) is not None:
            expected = peers.with_lambdify(case, task, own)()
            np.testing.assert_allclose(np.array(answer), np.array(expected), rtol=1e-9, err_msg=name)
        calls[name] = (
            call,
            max(1, int(TURN_SECONDS / timed(call, 1))),
            min(rows, UNUMPY_ROWS) if name == "unumpy" else rows,
        )
    times: dict[str, list[float]] = {name: [] for name in calls}
    deadline = time.monotonic() + seconds
    while len(times["gasflow"]) < FEWEST_TURNS or time.monotonic() < deadline:
        for name, (call, repeats, own_rows) in calls.items():
            times[name].append(timed(call, repeats) / own_rows)
    # As with timeit, the best turn: whatever else the machine does can only add time.
    return {name: min(each) for name, each in times.items()}


def timed(call: Timed, repeats: int) -> float:
    gc.collect(0)
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def cell(seconds: float | None, ours: float) -> str:
    if seconds is None:
        return ""
    figures = [
        f"{each:,.0f}" if each >= 100 else f"{each:#.2g}".rstrip(".") for each in (seconds * 1e9, seconds / ours)
    ]
    return figures[0] if seconds is ours else f"{figures[0]} ({figures[1]}×)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[60, 525_600, 5_256_000])
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=TASKS)
    parser.add_argument("--seconds", type=float, default=12, help="to spend on each line of the tables")
    arguments = parser.parse_args()
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "sympy", "jax", "uncertainties"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, {versions}")
    print("Nanoseconds per row, and in brackets as a multiple of gasflow's time.")
    for task in arguments.tasks:
        names = [name for name in CONTENDERS if task == "uncertainty" or name != "prepared"]
        names = [name for name in names if task != "value" or name != "unumpy"]
        print(f"\n| {task.capitalize()} | Rows | {' | '.join(names)} |\n|---|{'--:|' * (len(names) + 1)}")
        for rows in arguments.rows:
            for case in CASES:
                times = seconds_per_row(case, task, rows, arguments.seconds)
                cells = (cell(times.get(name), times["gasflow"]) for name in names)
                print(f"| {case.title} | {rows:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
