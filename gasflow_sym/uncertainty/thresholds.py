"""Finding readings so near a rule's threshold that a slope cannot describe their effect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gasflow_sym.arrays import Column, part
from gasflow_sym.declarations.formula import COMPARISONS, Node, Operation, names_in, walk
from gasflow_sym.declarations.graph import Graph
from gasflow_sym.declarations.interpreter import interpret, interpret_graph
from gasflow_sym.errors import counted
from gasflow_sym.uncertainty.sources import Sources
from gasflow_sym.uncertainty.summation import chunks

REACH = 2  # standard uncertainties


def compared_directly(graph: Graph) -> set[str]:
    """The symbols that a rule compares with something."""
    parts = [part for condition in _conditions(graph) for part in walk(condition)]
    return {
        name
        for part in parts
        if isinstance(part, Operation) and part.operator in COMPARISONS
        for name in names_in(part)
    }


def cautions(graph: Graph, columns: Mapping[str, Column], size: int, sources: Sources) -> list[str]:
    """A sentence for each uncertain input that is near a threshold in some row."""
    conditions = _conditions(graph)
    deciding = graph.upstream(*(name for condition in conditions for name in names_in(condition)))
    names = dict.fromkeys(each.origin.name for each in sources.sources if each.origin.name in deciding)
    near = dict.fromkeys(names, 0)
    for rows in chunks(size) if names else ():
        readings = {name: part(column, rows) for name, column in columns.items()}
        outcomes = _outcomes(graph, conditions, readings)
        for name in names:
            step = REACH * row_uncertainty(name, readings[name], sources, rows)
            changed = np.zeros(rows.stop - rows.start, bool)
            for moved in (readings[name] - step, readings[name] + step):
                inside = interpret(graph.symbols[name].is_valid(), interpret_graph(graph, readings | {name: moved}))
                for before, after in zip(outcomes, _outcomes(graph, conditions, readings | {name: moved}), strict=True):
                    changed |= (before != after) & (inside | _ends_rule(graph, name))
            near[name] += int(changed.sum())
    return [caution(name, count) for name, count in near.items() if count]


def caution(name: str, rows: int) -> str:
    return (
        f"{name} is within {REACH} standard uncertainties of a rule's threshold in {counted(rows, 'row')}."
        " The first-order uncertainty misses the step there; Monte Carlo includes it."
    )


def row_uncertainty(name: str, readings: Column, sources: Sources, rows: slice) -> Column:
    own = (source for source in sources.sources if source.origin.name == name)
    return np.sqrt(sum(np.square(source.errors(readings, rows)) for source in own))


def _ends_rule(graph: Graph, name: str) -> bool:
    """Whether leaving its range switches a rule, as it does for a reading that is only tested for being there."""
    return name in graph.tolerated and name not in compared_directly(graph)


def _conditions(graph: Graph) -> list[Node]:
    parts = [part for step in graph.steps if step.symbol in graph.upstream(graph.target) for part in walk(step.formula)]
    return [part.operands[0] for part in parts if isinstance(part, Operation) and part.operator in ("if", "indicator")]


def _outcomes(graph: Graph, conditions: list[Node], readings: Mapping[str, Any]) -> list[Any]:
    values = interpret_graph(graph, readings)
    return [interpret(condition, values) for condition in conditions]
