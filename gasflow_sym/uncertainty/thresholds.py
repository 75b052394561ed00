"""Finding readings so near a rule's threshold that a slope cannot describe their effect."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from gasflow_sym.arrays import Column, part
from gasflow_sym.declarations.formula import COMPARISONS, Name, Node, Operation, names_in, walk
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
    conditions = _conditions(graph, deciding=True)
    tested = [name for condition in conditions for name in names_in(condition)]
    names = dict.fromkeys(each.origin.name for each in sources.sources if each.origin.name in graph.upstream(*tested))
    # Leaving its range switches a rule for a reading that is only tested for being there.
    switching = set(graph.tolerated) - compared_directly(graph)
    graph, near = graph.only_for(*tested), dict.fromkeys(names, 0)
    for rows in chunks(size) if names else ():
        readings = {name: part(column, rows) for name, column in columns.items()}
        values = interpret_graph(graph, readings)
        outcomes = [interpret(condition, values) for condition in conditions]
        for name in names:
            step = REACH * row_uncertainty(name, readings[name], sources, rows)
            changed = np.zeros(rows.stop - rows.start, bool)
            for moved in (readings[name] - step, readings[name] + step):
                values = interpret_graph(graph, readings | {name: moved})
                counts = name in switching or interpret(graph.symbols[name].is_valid(), values)
                for before, condition in zip(outcomes, conditions, strict=True):
                    changed |= (before != interpret(condition, values)) & counts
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


def _conditions(graph: Graph, deciding: bool = False) -> list[Node]:
    """With `deciding`, a named condition is left out where it only serves others, which may overrule it."""
    steps = graph.only_for(graph.target).steps
    parts = [part for step in steps for part in walk(step.formula)]
    uses = Counter(part.text for part in parts if isinstance(part, Name))
    tests = [part.operands[0] for part in parts if isinstance(part, Operation) and part.operator == "truth"]
    uses.subtract(test.text for test in tests if isinstance(test, Name))
    serving = [step.formula for step in steps if deciding and step.symbol != graph.target and not uses[step.symbol]]
    operations = [part for part in parts if isinstance(part, Operation)]
    rules = [
        each for each in operations if each.operator == "if" or (each.operator == "indicator" and each not in serving)
    ]
    return [rule.operands[0] for rule in rules]
