"""Changing one part of a formula."""

from collections.abc import Callable, Iterator
from functools import partial

from gasflow_sym.declarations.formula import Node, Operation, Sum

Put = Callable[[Node], Node]


def places(node: Node, put: Put = lambda whole: whole) -> Iterator[tuple[Node, Put]]:
    """Every part of the formula, with a function that gives the whole formula with another part in its place."""
    yield node, put
    if isinstance(node, Sum):
        yield from places(node.body, lambda body: put(Sum(body, node.index, node.over)))
    elif isinstance(node, Operation):
        for at, operand in enumerate(node.operands):
            yield from places(operand, partial(_with_operand, node, at, put))


def _with_operand(operation: Operation, at: int, put: Put, operand: Node) -> Node:
    return put(Operation(operation.operator, (*operation.operands[:at], operand, *operation.operands[at + 1 :])))
