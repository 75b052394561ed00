"""Arguments that several commands share."""

from collections.abc import Iterable
from typing import Annotated

import typer

from gasflow_sym.errors import GasflowError

MethodologyName = Annotated[
    str, typer.Argument(metavar="METHODOLOGY", help="An id from `gasflow list`, or a methodology file.")
]
ChoiceWords = Annotated[
    list[str] | None, typer.Argument(metavar="[CHOICE=VALUE]...", help="Choices, such as option=B.", show_default=False)
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every digit.")]


def pairs(words: Iterable[str] | None) -> dict[str, str]:
    """NAME=VALUE words as a mapping."""
    found: dict[str, str] = {}
    for word in words or ():
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise GasflowError(f"Cannot read {word!r}. Write NAME=VALUE, with no spaces round the =.")
        if name in found:
            raise GasflowError(f"{name} is given twice. Give it once.")
        found[name] = value
    return found
