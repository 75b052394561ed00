"""Published examples, each to the tolerance of its printed digits."""

import math
import runpy
from pathlib import Path

import pytest
from commands import gasflow
from files import methodology_file

import gasflow_sym as gf

EXAMPLES = Path(__file__).parents[2] / "examples" / "eu-guidance"


def test_eu_guidance_4a_sections_2_3_and_3_2(capsys):
    runpy.run_path(str(EXAMPLES / "figures.py"))
    figures = [line.split()[-2] for line in capsys.readouterr().out.splitlines()]
    assert figures[:7] == ["4.08", "4.5", "2.6", "0.6", "2.7", "2.7", "3.8"]
    # The emissions go as s / (100 - s), where s is the sum of CO2 and CO.
    air, steepness = math.sqrt(2**2 + 2 * 0.5**2 + 1.5**2), 100 * (1 / 18 + 1 / 82)
    shared = [math.hypot(air, steepness * spread) for spread in (math.hypot(0.48, 0.06), 0.48 + 0.06)]
    assert figures[7:] == [f"{each:.2f}" for each in shared] == ["4.18", "4.49"]


def test_eu_guidance_4a_clay_meets_tier_2():
    verdict = gasflow("run", EXAMPLES / "clay.toml", "--json").json["total"]["tier"]
    assert (round(verdict["per_cent"], 1), verdict["tier"]) == (4.5, "2")


def test_the_hourly_cracker_is_as_uncertain_as_one_hour():
    total = gasflow("run", EXAMPLES / "cracker.toml", "--json").json["total"]
    rows = [map(float, line.split(",")[1:]) for line in (EXAMPLES / "cracker.csv").read_text().splitlines()[1:]]
    expected = sum((a + b) / 100 * 44.01 / 22_410 * 79.07 / (100 - a - b) * air for air, a, b in rows)
    assert (total["value"], total["unit"]) == (pytest.approx(expected, rel=1e-13), "t CO2")
    assert (total["tier"]["per_cent"], total["tier"]["tier"]) == (pytest.approx(4.18, abs=0.005), "3")


def test_the_calorific_value_cancels_from_the_generator():
    total = gasflow("run", EXAMPLES / "generator.toml", "--json").json["total"]
    assert total["value"] == pytest.approx(30 * 250 * 3.6e-6 * 74.1)
    assert total["u"] / total["value"] == pytest.approx(math.hypot(1 / 30 / math.sqrt(3), 0.025, 0.005))


@pytest.mark.parametrize(("stated", "tier"), [("2.49%", "3"), ("2.5%", "2"), ("7.49%", "1"), ("7.5%", None)])
def test_a_tier_needs_less_than_its_limit(stated, tier):
    model = gf.model("eu-uncertainty", example="stock")
    total = model.total({"Q": 1234.5, "f_dry": 0.8}, uncertainty={"Q": {"u": stated, "k": 2}})
    assert model.tier(total).tier == tier
    assert "counts f_dry as exact" in str(model.tier(total))


def test_jcgm_100_h1_end_gauge(tmp_path):
    stated = {
        "lS": (50000623, {"u": 25, "dof": 18}),
        "d": (215, {"u": 9.7, "dof": 25.6}),
        "dalpha": (0, {"u": 5.8e-7, "dof": 50}),
        "theta": (-0.1, 0.41),
        "alphaS": (1.15e-5, 1.2e-6),
        "dtheta": (0, {"u": 0.029, "dof": 2}),
    }
    model = gf.model(methodology_file(tmp_path, "l = lS + d - lS*(dalpha*theta + alphaS*dtheta)", inputs=stated))
    inputs, meters = ({name: each[side] for name, each in stated.items()} for side in (0, 1))
    for result in (model.total(inputs, uncertainty=meters), model.evaluate(inputs, meters).at()):
        assert result.value == 50000838
        assert result.u == pytest.approx(32, abs=0.5)
        assert result.dof == pytest.approx(16.7, abs=0.1)  # the inputs here are the rounded ones that are printed
        assert 2.11 < result.k < 2.12  # table G.2, between 17 and 16 degrees of freedom


@pytest.mark.parametrize(("spec", "end"), [(1.0, 3.92), ({"limit": math.sqrt(3), "distribution": "rectangular"}, 3.88)])
def test_jcgm_101_9_2_additive_model(tmp_path, spec, end):
    model = gf.model(methodology_file(tmp_path, "y = a + b + c + d", inputs="abcd"))
    check = model.monte_carlo(
        dict.fromkeys("abcd", 0), uncertainty=dict.fromkeys("abcd", spec), trials=4_000_000, digits=2
    )
    assert check.u == pytest.approx(2.00, abs=0.005)
    assert check.interval == pytest.approx((-end, end), abs=0.01)
    assert (check.tolerance, check.agrees) == (0.05, True)


def test_jcgm_101_9_3_mass_calibration(tmp_path):
    inputs = {"m": 100000, "dm": 1.234, "rho_a": 1.2, "rho_W": 8000, "rho_R": 8000}
    meters = {"m": 0.05, "dm": 0.02, "rho_a": {"limit": 0.1}, "rho_W": {"limit": 1000}, "rho_R": {"limit": 50}}
    formula = "y = (m + dm)*(1 + (rho_a - 1.2)*(1/rho_W - 1/rho_R)) - 100000"
    model = gf.model(methodology_file(tmp_path, formula, inputs=inputs))
    first_order, check = model.evaluate(inputs, meters), model.monte_carlo(inputs, uncertainty=meters, trials=1_000_000)
    assert (first_order.value, check.value) == pytest.approx((1.234, 1.234), abs=0.0005)
    assert first_order.u == pytest.approx(0.0539, abs=0.00005)
    assert check.u == pytest.approx(0.075, abs=0.001)
    assert (check.tolerance, check.agrees, check.conclusive) == (0.005, False, True)
