"""`gasflow audit`."""

import json
from dataclasses import asdict

import typer

from gasflow_sym.cli.arguments import AsJson, ChoiceWords, MethodologyName, pairs


def command(name: MethodologyName, words: ChoiceWords = None, as_json: AsJson = False) -> None:
    """Check units, identities, molar masses, rules and poles. Exit 1 if units or an identity fail."""
    from gasflow_sym.audit.audit_text import audit_text
    from gasflow_sym.audit.run import audit
    from gasflow_sym.declarations.loader import load

    outcome = audit(load(name), pairs(words))
    print(json.dumps({"failed": outcome.failed, **asdict(outcome)}, indent=2) if as_json else audit_text(outcome))
    if outcome.failed:
        raise typer.Exit(1)
