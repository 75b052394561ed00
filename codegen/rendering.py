"""Filling the Jinja2 templates."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gasflow_sym.codegen.escaping import in_unit, latex_text, markdown_text, mermaid_text, unit_text
from gasflow_sym.codegen.identifiers import comment
from gasflow_sym.codegen.latex import formula_latex, may_be_too_wide, symbol_latex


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
    environment.filters.update(comment=comment, literal=ascii, md=markdown_text, mermaid=mermaid_text, tex=latex_text)
    environment.filters.update(
        formula=formula_latex, symbol=symbol_latex, unit=unit_text, in_unit=in_unit, too_wide=may_be_too_wide
    )
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)
