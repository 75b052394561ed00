"""A total with all that was asked about it, as text and as JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from gasflow_sym.declarations.selection import Selection
from gasflow_sym.tabulation import tabulate
from gasflow_sym.uncertainty.budget import Improvement
from gasflow_sym.uncertainty.monte_carlo import MonteCarlo
from gasflow_sym.uncertainty.rounding import per_cent, plus_minus, rounded, significant, with_unit
from gasflow_sym.uncertainty.tiers import Verdict, verdict
from gasflow_sym.uncertainty.total import Total, standard_size


@dataclass(frozen=True)
class Assessment:
    total: Total
    purpose: str | None = None
    verdict: Verdict | None = None
    target: str | None = None
    improvements: Mapping[str, Improvement] | None = None
    check: MonteCarlo | None = None

    @classmethod
    def of(
        cls, total: Total, purpose: str | None, tiers: Mapping[str, float], target: Any, check: MonteCarlo | None
    ) -> "Assessment":
        if target is None:
            return cls(total, purpose, verdict(total, tiers) if tiers else None, check=check)
        shown = with_unit(significant(standard_size(target, total), 3), total.unit)
        return replace(
            cls.of(total, purpose, tiers, None, check), target=shown, improvements=total.improvements(target)
        )

    def headline(self, name: str) -> str:
        total = self.total
        return f"{name}: {with_unit(plus_minus(total.value, total.u), total.unit)}\n{tabulate((), self.figures())}"

    def figures(self) -> list[tuple[str, str]]:
        total = self.total

        def shown(number: float) -> str:
            return with_unit(rounded(number, total.u), total.unit)

        dof = f", {significant(total.dof, 3)} degrees of freedom" if total.dof < 1e6 else ""
        figures = [
            ("Standard uncertainty", f"{shown(total.u)} ({per_cent(total.u, total.value)})"),
            (
                "Expanded, 95 %",
                f"{shown(total.expanded)} ({per_cent(total.expanded, total.value)}), k = {total.k:.2f}{dof}",
            ),
            ("95 % interval", f"{rounded(total.interval[0], total.u)} to {shown(total.interval[1])}"),
        ]
        if self.purpose:
            figures.append((f"Conservative, {self.purpose}", shown(total.conservative(self.purpose))))
        if total.hours:
            figures.append(
                ("Mean ± standard error", with_unit(plus_minus(total.mean, total.standard_error), self._mean_unit))
            )
        if self.verdict:
            figures.append(("Tier", str(self.verdict)))
        if total.unstated:
            figures.append(("No uncertainty stated for", f"{', '.join(total.unstated)} (counted as exact)"))
        return figures

    def sections(self) -> Iterator[str]:
        if len(self.total.budget):
            yield (
                f"Budget, in {self.total.unit}\n{self.total.budget!r}"
                if self.total.unit != "1"
                else f"Budget\n{self.total.budget!r}"
            )
        if self.improvements is not None:
            cells = [
                (name, each.needed, per_cent(each.best, self.total.value)) for name, each in self.improvements.items()
            ]
            yield f"For a standard uncertainty of {self.target}\n" + tabulate(
                ("This input alone", "would need", "At best"), cells, "<<>"
            )
        if self.check is not None:
            heading = f"Monte Carlo, {self.check.trials:,} trials, seed {self.check.seed}"
            yield f"{heading}\n{tabulate((), self.check_figures())}"

    def check_figures(self) -> list[tuple[str, str]]:
        check, unit = self.check, self.total.unit
        if check is None:
            return []
        low, high = (rounded(end, check.u) for end in check.interval)
        verdict = (
            "agrees" if check.agrees else "does not agree" + (", so use this interval" if check.conclusive else "")
        )
        doubt = "" if check.conclusive else "; more trials are needed to be sure"
        return [
            ("Result", with_unit(plus_minus(check.value, check.u), unit)),
            ("95 % interval", f"{low} to {with_unit(high, unit)}"),
            ("First order", f"{verdict} (JCGM 101, clause 8, tolerance {significant(check.tolerance)}){doubt}"),
            ("Draws out of range", f"{check.invalid_draws:,}"),
        ]

    def as_json(self) -> dict[str, Any]:
        total, check = self.total, self.check
        found = total_json(total) | {"unstated": total.unstated, "budget": [asdict(line) for line in total.budget]}
        if total.hours is not None:
            found |= {"mean": total.mean, "standard_error": total.standard_error, "mean_unit": self._mean_unit}
        if self.purpose:
            found["conservative"] = total.conservative(self.purpose)
        if self.verdict:
            found["tier"] = asdict(self.verdict)
        if self.improvements is not None:
            found["improvements"] = {name: asdict(each) for name, each in self.improvements.items()}
        if check is not None:
            found["monte_carlo"] = {name: each for name, each in vars(check).items() if name != "first_order"}
        return found

    @property
    def _mean_unit(self) -> str:
        return f"{self.total.unit}/h"


def total_json(total: Total) -> dict[str, Any]:
    """What is infinite, as `dof` usually is, becomes null when it is written."""
    return {name: getattr(total, name) for name in ("value", "u", "unit", "dof", "k", "expanded", "interval", "hours")}


def overrides_text(selection: Selection) -> str:
    """Empty if every constant is the document's own."""
    texts = [
        f"{name} = {with_unit(f'{value:.15g}', selection.symbols[name].unit)}"
        for name, value in selection.overrides.items()
    ]
    return f"Overridden: {', '.join(texts)}" if texts else ""
