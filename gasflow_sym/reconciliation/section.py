"""The `[reconciliation]` table of a methodology file, as documented in docs/reconciliation.md."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta

from gasflow_sym.declarations.methodology import Methodology
from gasflow_sym.declarations.schema import Table, When, convert
from gasflow_sym.errors import GasflowError, listed, unknown_name

MAX_BALANCES = 40
MAX_RESULTS = 60
_FLAG_BITS = 32
CHI_SQUARED = "chi_squared"
SOLVER_FLAGS = {
    "not_converged": "the iteration did not settle",
    "undetermined": "the balances do not fix the unknowns, or no uncertain reading can make them hold",
    "gross_error": "the readings had to move further than their uncertainties allow (chi-squared test)",
    "adjusted_out_of_range": "reconciliation moved a reading outside its valid range",
    "wrong_phase": "a temperature and pressure give steam where water is expected, or the reverse",
}


class Balance(Table, frozen=True, kw_only=True):
    residual: str
    if_given: str | None = None
    when: When = {}


class WaterState(Table, frozen=True, kw_only=True):
    temperature: str
    pressure: str
    phase: Literal["liquid", "vapour"]


class PlantRules(Table, frozen=True, kw_only=True):
    throughput: str | None = None  # a period in which it is 0 is a standstill
    tests: list[str] = []  # the flags that make a period implausible
    passing_share: str | None = None  # a constant
    scaled: list[str] = []  # amounts to scale up from the plausible periods to all the throughput
    by_period: list[str] = []  # given for each sub-period beside the result
    alike: str | None = None  # between lines that share a bunker
    limits: dict[str, tuple[str, str]] = {}  # to plot a tested symbol between


class Section(Table, frozen=True, kw_only=True):
    unknowns: dict[str, float] = {}  # with their starting values
    balances: Annotated[list[str | Balance], Meta(min_length=1, max_length=MAX_BALANCES)]
    measured: list[str] = []
    results: Annotated[list[str], Meta(max_length=MAX_RESULTS)] = []
    as_read: list[str] = []
    weights: dict[str, list[str]] = {}
    significance: Annotated[float, Meta(gt=0, lt=1)] = 0.01
    water_enthalpy: dict[str, WaterState] = {}
    plant: PlantRules = PlantRules()

    @property
    def all_balances(self) -> list[Balance]:
        return [Balance(residual=each) if isinstance(each, str) else each for each in self.balances]

    def weight_of(self, name: str) -> str | None:
        """What a symbol is weighted by over several rows. None if it is summed."""
        return next((weight for weight, names in self.weights.items() if name in names), None)


def place_of(methodology: Methodology) -> str:
    return f"{methodology.paths[0]}, [reconciliation]"


def read_section(methodology: Methodology) -> Section:
    place = place_of(methodology)
    section = convert(methodology.sections["reconciliation"], Section, place)
    symbols, balances, plant = methodology.symbols, section.all_balances, section.plant
    weighted = [name for names in section.weights.values() for name in names]
    named: dict[str, Sequence[str | None]] = {
        "unknowns": list(section.unknowns),
        "balances": [name for each in balances for name in (each.residual, each.if_given)],
        "measured": section.measured,
        "results": section.results,
        "as_read": section.as_read,
        "weights": [*section.weights, *weighted],
        "water_enthalpy": [
            name for key, state in section.water_enthalpy.items() for name in (key, state.temperature, state.pressure)
        ],
        "plant": [
            plant.throughput,
            plant.passing_share,
            plant.alike,
            *plant.by_period,
            *plant.scaled,
            *plant.limits,
            *sum(plant.limits.values(), ()),
        ],
    }
    for key, names in named.items():
        for name in names:
            if name is not None and name not in symbols:
                raise unknown_name("symbol", name, symbols, f"{place}, {key}")
    for key, listing in (("balances", [each.residual for each in balances]), ("weights", weighted)):
        if len(set(listing)) < len(listing):
            raise GasflowError(f"{place}, {key}: name each symbol once.")
    for name, start in section.unknowns.items():
        if symbols[name].value_text or symbols[name].by_choice or not math.isfinite(start):
            raise GasflowError(f"{place}, unknowns: give {name} a finite starting value here, and no value elsewhere.")
    for balance in balances:
        for choice, answers in balance.when.items():
            if choice not in methodology.choices:
                raise unknown_name("choice", choice, methodology.choices, f"{place}, balances")
            for answer in [answers] if isinstance(answers, str) else answers:
                if answer not in methodology.choices[choice].values:
                    raise unknown_name(choice, answer, methodology.choices[choice].values, f"{place}, balances")
    if plant.passing_share and not (
        symbols[plant.passing_share].value_text and symbols[plant.passing_share].unit == "%"
    ):
        raise GasflowError(f'{place}, plant: passing_share names a constant with a value and the unit "%".')
    if plant.scaled and (plant.throughput is None or set(plant.scaled) & set(weighted)):
        raise GasflowError(f"{place}, plant: `scaled` lists amounts, not means, and needs a `throughput` to scale by.")
    if plant.alike and plant.alike not in weighted:
        raise GasflowError(f"{place}, plant: lines are compared by the mean of {plant.alike}. List it under weights.")
    for flag in plant.tests:
        if flag not in (flags := {**methodology.flags, **SOLVER_FLAGS}):
            raise unknown_name("flag", flag, flags, f"{place}, plant")
    if len(methodology.flags) + len(SOLVER_FLAGS) > _FLAG_BITS:
        raise GasflowError(f"{place}: with its own {len(SOLVER_FLAGS)}, the flags are past the limit of {_FLAG_BITS}.")
    if taken := [*(SOLVER_FLAGS.keys() & methodology.flags), *({CHI_SQUARED} & symbols.keys())]:
        raise GasflowError(f"{place}: reconciliation provides {listed(sorted(taken))} itself. Choose another name.")
    return section
