"""The source of a Numba kernel module."""

from typing import Any

from gasflow_sym.codegen.printing import Python, float_text
from gasflow_sym.codegen.program import Program, compile_graph
from gasflow_sym.codegen.rendering import render
from gasflow_sym.declarations.formula import as_text
from gasflow_sym.declarations.graph import Graph
from gasflow_sym.declarations.methodology import UNDEFINED


def kernel_source(graph: Graph) -> str:
    return render("kernel.py.jinja", **template_context(compile_graph(graph), Python()))


def template_context(program: Program, code: Python) -> dict[str, Any]:
    graph = program.graph
    return {
        "program": program,
        "graph": graph,
        "code": code,
        "columns": program.columns,
        "proportional": [column for column in program.columns if column.power],
        "sloped": [column for column in program.columns if column.slope != 0],
        "constants": [
            (program.names[name], float_text(symbol.value_text or "nan"), symbol.unit)
            for name in graph.constants
            if not (symbol := graph.symbols[name]).exact
        ],
        "equations": [(step.equation.label, f"{step.symbol} = {as_text(step.formula)}") for step in graph.steps],
        "undefined_bit": UNDEFINED,
        "fresh": program.names.fresh,
    }
