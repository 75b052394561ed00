import json
from pathlib import Path

import pytest

import gasflow_sym as gf

CASES = [
    pytest.param(case, id=f"{case['methodology']}-{'-'.join(case['choices'].values())}-{at}")
    for name in ("mass-flow", "flaring")
    for at, case in enumerate(json.loads((Path(__file__).parents[1] / "cases" / f"{name}.json").read_text()))
]

pytestmark = pytest.mark.filterwarnings("ignore:The CDM tool may not be used")


@pytest.mark.parametrize("case", CASES)
def test_computed_case(case):
    result = gf.model(case["methodology"], **case["choices"]).evaluate(case["inputs"])
    assert result.value == pytest.approx(case["value"], rel=1e-12, abs=0)
    for name, expected in case.get("intermediates", {}).items():
        assert result[name] == pytest.approx(expected, rel=1e-12, abs=0), name
    for name, expected in case["sensitivities"].items():
        assert result.sensitivity(name) == pytest.approx(expected, rel=1e-9, abs=0), name


@pytest.mark.parametrize("case", CASES)
def test_sympy_expressions_give_the_computed_case(case):
    model, inputs = gf.model(case["methodology"], **case["choices"]), case["inputs"]
    assert float(model.expression(inputs).subs(inputs)) == pytest.approx(case["value"], rel=1e-11, abs=0)
    for name in set(case["sensitivities"]) & set(inputs):
        slope = float(model.derivative(name, inputs).subs(inputs))
        assert slope == pytest.approx(case["sensitivities"][name], rel=1e-9, abs=0), name
