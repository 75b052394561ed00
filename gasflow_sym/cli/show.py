"""`gasflow show`."""

from gasflow_sym.cli.arguments import ChoiceWords, MethodologyName, pairs
from gasflow_sym.tabulation import printable


def command(methodology: MethodologyName, choices: ChoiceWords = None) -> None:
    """Show a methodology's inputs, equations, constants and flags."""
    from gasflow_sym.declarations.loader import load
    from gasflow_sym.reports.overview import overview

    print(printable(overview(load(methodology), pairs(choices))))
