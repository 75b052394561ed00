import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
import reference
from files import methodology_file

import gasflow_sym as gf

MODEL = gf.model("a64-mass-flow", option="C")
INPUTS = {"V_t_wb": np.array([500.0, 600.0]), "v_CH4_t_wb": 0.5, "T_t": np.array([300.0, 310.0]), "P_t": 1e5}
EXPECTED = reference.mass_flow("C", None, INPUTS)


def test_a_prepared_call_fills_the_callers_buffers():
    prepared = MODEL.prepare(uncertainty={"V_t_wb": "1%", "MM_CH4": 0})
    out = np.empty(2), np.empty(2), np.empty(2, prepared.flag_type)
    result = prepared(INPUTS, out=out)
    assert result.value is out[0]
    assert (out[0], out[1], list(out[2])) == (pytest.approx(EXPECTED), pytest.approx(0.01 * EXPECTED), [0, 0])
    assert prepared.total(INPUTS, hours=1).u == pytest.approx(0.01 * EXPECTED.sum())


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ((np.empty(1), np.empty(2), np.empty(2, "u1")), "2 rows"),
        ((np.empty(2, "f4"), np.empty(2), np.empty(2, "u1")), "float64"),
        ((np.empty(4)[::2], np.empty(2), np.empty(2, "u1")), "contiguous"),
        ((INPUTS["T_t"], np.empty(2), np.empty(2, "u1")), "overlaps"),
        ((same := np.empty(2), same, np.empty(2, "u1")), "overlaps"),
    ],
)
def test_unfit_buffers_are_refused(out, message):
    with pytest.raises(gf.GasflowError, match=message):
        MODEL.prepare()(INPUTS, out=out)


def test_a_prepared_call_takes_only_its_own_inputs():
    with pytest.raises(gf.GasflowError, match="prepared for V_t_wb"):
        MODEL.prepare()({"V_t_wb_n": 1, "v_CH4_t_wb": 0.5})


def test_the_scalar_function_runs_inside_njit_in_the_order_asked_for():
    mass_flow = MODEL.scalar_function(["T_t", "P_t", "v_CH4_t_wb", "V_t_wb"])

    @numba.njit
    def both(flow, kelvin):
        return mass_flow(kelvin[0], 100_000, 0.5, flow[0]) + mass_flow(kelvin[1], 100_000, 0.5, flow[1])

    assert both(INPUTS["V_t_wb"], INPUTS["T_t"]) == pytest.approx(EXPECTED.sum(), rel=1e-14)
    assert np.isnan(both(-INPUTS["V_t_wb"], INPUTS["T_t"]))


def test_models_calls_results_and_totals_pickle():
    meters = {"V_t_wb": "1%", "MM_CH4": 0}
    originals = MODEL, MODEL.prepare(uncertainty=meters), MODEL.evaluate(INPUTS, meters), MODEL.total(INPUTS, 1, meters)
    model, prepared, result, total = pickle.loads(pickle.dumps(originals))
    for u in (model.evaluate(INPUTS, meters).u, prepared(INPUTS).u, result.u):
        assert u == pytest.approx(0.01 * EXPECTED)
    assert (total - originals[3]).u == 0


def test_a_pickled_model_does_not_need_its_file(tmp_path):
    path = methodology_file(tmp_path, "y = 3 * x")
    pickled = pickle.dumps(gf.model(path))
    path.unlink()
    assert pickle.loads(pickled).evaluate({"x": 2}).value == 6


def modules_after(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_importing_the_package_imports_nothing_heavy():
    assert not modules_after("import gasflow_sym") & {"numpy", "numba", "sympy", "polars", "pint"}


@pytest.mark.parametrize("word", ["--help", "list"])
def test_light_commands_import_neither_numba_nor_sympy(word):
    modules = modules_after(f"from gasflow_sym.cli.app import main; main([{word!r}])")
    assert "typer" in modules
    assert not modules & {"numba", "sympy", "polars"}


def test_a_cached_kernel_runs_without_sympy():
    inputs = {"V_t_wb": 1.0, "v_N2O_t_wb": 0.5, "T_t": 300.0, "P_t": 1e5}
    gf.model("a64-mass-flow", option="C", gas="N2O").total(inputs, 1)
    modules = modules_after(
        f"import gasflow_sym as g; g.model('a64-mass-flow', option='C', gas='N2O').total({inputs}, 1)"
    )
    assert "numba" in modules
    assert not modules & {"sympy", "jinja2", "pint"}


def test_models_equations_and_budgets_display_in_jupyter():
    assert "<math" in MODEL._repr_html_()
    assert MODEL.equations["rho_i_n"]._repr_latex_().count("$") >= 2
    total = MODEL.total(INPUTS, 1, {"V_t_wb": {"u": "1%", "instrument": "<script>"}})
    for page in (total._repr_html_(), total.budget._repr_html_()):
        assert "<table" in page
        assert "&lt;script&gt;" in page
        assert "<script" not in page
