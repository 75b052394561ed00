"""The kernels of a reconciled methodology that `gasflow generate` commits."""

from gasflow_sym.declarations.methodology import Methodology
from gasflow_sym.declarations.selection import select
from gasflow_sym.reconciliation.jacobians import jacobians_of
from gasflow_sym.reconciliation.problem import input_names, pose


def shipped_sources(methodology: Methodology) -> dict[str, tuple[str, str]]:
    """For each `precompiled` entry, its file's stem, with its fingerprint and source."""
    sources = {}
    for entry in methodology.precompiled:
        choices = {name: answer for name, answer in entry.items() if name != "inputs"}
        selection, further = select(methodology, choices, None), entry.get("inputs", [])
        jacobians = jacobians_of(pose(selection, [*input_names(selection)[0], *further]))
        stem = "_".join([methodology.id, *choices.values(), *further]).replace("-", "_").lower()
        sources[stem] = jacobians.fingerprint, jacobians.generate()
    return sources
