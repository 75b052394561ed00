"""Filling the Jinja2 templates."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gasflow_sym.codegen.identifiers import comment


@cache
def _environment() -> Environment:
    # Nothing here is HTML. Authors' text passes through the filter for its own target, such as `comment`.
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["comment"] = comment
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)
