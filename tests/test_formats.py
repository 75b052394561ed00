"""What users have stored must always open. The saved total is tested beside the other totals."""

from pathlib import Path

import pytest
from commands import gasflow

import gasflow_sym as gf

CASES = Path(__file__).with_name("cases")


def test_a_methodology_file_in_format_1():
    result = gf.model(CASES / "methodology-format-1.toml").evaluate({"v_CH4": 0.875, "v_CO2": 0.25})
    assert (result.value, result.flag_names) == (pytest.approx(14 / 25), "excess")


def test_a_plan_in_format_1(tmp_path):
    rows = [f"2025-01-01 {hour:02}:00,600,50,26.85,1,on" for hour in range(2)]
    (tmp_path / "log.csv").write_text("\n".join(["Time,Flow,CH4,Gas temp,Pressure,Flame", *rows, ""]))
    total = gasflow("run", CASES / "plan-format-1.toml", tmp_path / "log.csv", "--json").json["total"]
    assert total["value"] == pytest.approx(2 * 600 * 0.5 * 100_000 * 16.043 / (8314 * 300) * 0.5 * 28 / 1000)
