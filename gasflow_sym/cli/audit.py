"""`gasflow audit`."""

import json
import textwrap
from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from gasflow_sym.cli.arguments import AsJson, ChoiceWords, MethodologyName, pairs
from gasflow_sym.tabulation import printable

if TYPE_CHECKING:
    from gasflow_sym.audit.findings import Audit

_WIDTH = 110


def command(name: MethodologyName, words: ChoiceWords = None, as_json: AsJson = False) -> None:
    """Check units, identities, molar masses, rules and poles. Exit 1 if units or an identity fail."""
    from gasflow_sym.audit.run import audit
    from gasflow_sym.declarations.loader import load

    outcome = audit(load(name), pairs(words))
    print(json.dumps({**asdict(outcome), "failed": outcome.failed}, indent=2) if as_json else printable(_text(outcome)))
    if outcome.failed:
        raise typer.Exit(1)


def _text(outcome: "Audit") -> str:
    """What matters most comes last, where a terminal leaves it in view."""
    from gasflow_sym.audit.findings import counted

    choices = "; ".join(f"{name} = {', '.join(answers)}" for name, answers in outcome.choices.items())
    lines = [f"Audit of {outcome.methodology}", *textwrap.wrap(choices, _WIDTH)]
    groups = [("reading" if finding.check == "reading" else finding.level, finding) for finding in outcome.findings]
    for group, heading in (("reading", "Declared readings"), ("pass", "Passed"), ("note", "Notes"), ("fail", "FAILED")):
        texts = [
            f"{finding.subject}. {finding.text}"
            if group == "reading"
            else f"[{finding.check}] {finding.subject}: {finding.text}"
            for kind, finding in groups
            if kind == group
        ]
        lines += ["", heading] if texts else []
        lines += [
            textwrap.fill(text, _WIDTH, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False)
            for text in texts
        ]
    counts = Counter(kind for kind, _ in groups)
    verdict = f"{counted(counts['fail'], 'check')} failed" if outcome.failed else "No check failed"
    return "\n".join(
        [*lines, "", f"{verdict}; {counted(counts['note'], 'note')}, {counted(counts['reading'], 'reading')}."]
    )
