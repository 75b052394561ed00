import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from reference import METHANE_DENSITY

import gasflow_sym as gf

MODEL = gf.model("a64-mass-flow", option="C")
PER_FLOW = 0.5 * METHANE_DENSITY


def evaluate(flow, **stated):
    return MODEL.evaluate({"V_t_wb_n": flow, "v_CH4_t_wb": 0.5}, **stated)


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values, float).tobytes(), float, offset=1)


@pytest.mark.parametrize(
    "flow",
    [
        [1, 2, 3],
        (1, 2.0, Decimal(3)),
        range(1, 4),
        *(np.array([1, 2, 3], kind) for kind in ("i1", "u2", "i8", "f2", "f4", ">f8", np.longdouble, object)),
        np.array([1.0, 9, 2, 9, 3])[::2],
        np.array([3.0, 2, 1])[::-1],
        unaligned([1, 2, 3]),
        pd.Series([1, 2, 3], index=[7, 8, 9]),
        pl.Series([1, 2, 3]),
        pa.chunked_array([[1], [2, 3]]),
    ],
    ids=lambda flow: f"{type(flow).__name__}-{getattr(flow, 'dtype', '')}",
)
def test_any_numeric_array(flow):
    assert evaluate(flow).value == pytest.approx(PER_FLOW * np.arange(1, 4), rel=1e-14)


@pytest.mark.parametrize(
    "flow",
    [
        [1, None, 3],
        np.ma.array([1, 2, 3], mask=[0, 1, 0]),
        np.ma.array([1.0, 2, 3], mask=[0, 1, 0]),
        *(pd.Series([1, None, 3], dtype=kind) for kind in ("float64", "Int64", "Float32", "int64[pyarrow]", object)),
        pl.Series([1, None, 3]),
        pl.Series([1, None, 3]).cast(pl.Decimal(10, 2)),
        pa.array([1, None, 3]),
        pa.chunked_array([[1.0, None], [3.0]]),
    ],
    ids=lambda flow: f"{type(flow).__name__}-{getattr(flow, 'dtype', '')}",
)
def test_nulls_are_missing(flow):
    result = evaluate(flow)
    assert result.value == pytest.approx([PER_FLOW, np.nan, 3 * PER_FLOW], nan_ok=True)
    assert list(result.flag_names) == ["", "missing", ""]


@pytest.mark.parametrize(
    "table", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch, lambda data: pd.DataFrame(data).to_records(False)]
)
def test_any_data_frame(table):
    total = MODEL.total(table({"V_t_wb_n": [1.0, 2.0], "v_CH4_t_wb": [0.5, 0.25]}), hours=1)
    assert total.value == pytest.approx(2 * PER_FLOW)


def test_the_result_has_the_shape_of_the_inputs():
    point = evaluate(np.float32(2), uncertainty={"V_t_wb_n": "1%"})
    assert [type(each) for each in (point.value, point.u, point.flags, point["rho_i_n"])] == [float, float, int, float]
    grid = np.arange(6.0).reshape(2, 3).T
    assert evaluate(grid).value == pytest.approx(PER_FLOW * grid)
    assert evaluate(2, uncertainty={"V_t_wb_n": np.array([1, 2]), "MM_CH4": 0}).u == pytest.approx(
        [PER_FLOW, 2 * PER_FLOW]
    )


def test_no_rows():
    assert evaluate([], uncertainty={"V_t_wb_n": 1}).u.shape == (0,)
    for time in ("systematic", "random"):
        total = MODEL.total({"V_t_wb_n": [], "v_CH4_t_wb": 0.5}, 1, {"V_t_wb_n": {"u": 1, "time": time}})
        assert (total.value, total.u, total.rows) == (0, 0, 0)


@pytest.mark.parametrize("rows", [4095, 4096, 4097, 32_769, 300_000])
def test_single_numbers_reach_every_block(rows):
    flow = np.arange(float(rows))
    np.testing.assert_allclose(evaluate(flow).value, PER_FLOW * flow, rtol=1e-14)
    np.testing.assert_allclose(evaluate(flow).sensitivity("v_CH4_t_wb"), METHANE_DENSITY * flow, rtol=1e-14)
    total = MODEL.total({"V_t_wb_n": flow, "v_CH4_t_wb": 0.5}, hours=np.full(rows, 2.0))
    assert total.value == pytest.approx(PER_FLOW * rows * (rows - 1), rel=1e-13)


@pytest.mark.parametrize("time", ["systematic", "random"])
def test_a_total_copies_nothing_and_its_memory_does_not_grow(time):
    flow = np.ones(4_000_000)
    flow.flags.writeable = False
    inputs, meters = {"V_t_wb_n": flow, "v_CH4_t_wb": 0.5}, {"V_t_wb_n": {"u": "1%", "time": time}}
    MODEL.total(inputs, hours=flow, uncertainty=meters)
    tracemalloc.start()
    total = MODEL.total(inputs, hours=flow, uncertainty=meters)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert total.value == pytest.approx(4e6 * PER_FLOW)
    assert peak < flow.nbytes / 5


@pytest.mark.parametrize(
    ("flow", "fraction", "message"),
    [
        ([1, 2], [0.5, 0.5, 0.5], "has 3 rows but V_t_wb_n has 2 rows"),
        ([1, 2], [0.5], "has 1 rows"),
        (np.ones((2, 1)), np.ones(2), "the shape"),
        (pd.Series([1, 2], [0, 1]), pd.Series([0.5, 0.4], [1, 0]), "different pandas indexes"),
        ("500", 0.5, "must be a number"),
        (pd.Series(["1", "2"]), 0.5, "not a number"),
        (np.array([1j]), 0.5, "must be a number"),
        (np.array(["2025"], "datetime64[Y]"), 0.5, "must be a number"),
        ([[1], [2, 3]], 0.5, "not a number or an array"),
    ],
)
def test_what_cannot_be_paired_or_read_is_refused(flow, fraction, message):
    with pytest.raises(gf.GasflowError, match=message):
        MODEL.evaluate({"V_t_wb_n": flow, "v_CH4_t_wb": fraction})


def test_pandas_indexes_of_hours_and_uncertainties_are_checked_too():
    inputs, other = pd.DataFrame({"V_t_wb_n": [1, 2], "v_CH4_t_wb": 0.5}), pd.Series([1.0, 2.0], [1, 0])
    for stated in ({"hours": other}, {"hours": 1, "uncertainty": {"V_t_wb_n": other}}):
        with pytest.raises(gf.GasflowError, match="different pandas indexes"):
            MODEL.total(inputs, **stated)


def test_a_pint_quantity_does_not_lose_its_unit_in_silence():
    class Quantity(list):
        magnitude, units = [1.0], "l/s"

    with pytest.raises(gf.GasflowError, match="carries a unit"):
        evaluate(Quantity([1.0]))


def test_a_reused_buffer_does_not_give_stale_answers():
    flow = np.array([1.0, 2.0])
    result = evaluate(flow)
    flow[:] = 5
    with pytest.raises(gf.GasflowError, match="changed after evaluate"):
        result.sensitivity("v_CH4_t_wb")


def test_a_changed_statement_of_uncertainty_is_not_answered_from_memory():
    meters = {"V_t_wb_n": {"u": "1%"}, "MM_CH4": 0}
    first = evaluate(1.0, uncertainty=meters)
    meters["V_t_wb_n"]["u"] = "2%"
    assert evaluate(1.0, uncertainty=meters).u == pytest.approx(0.02 * PER_FLOW)
    assert first.uncertainty("V_t_wb_n") == pytest.approx(0.01)
