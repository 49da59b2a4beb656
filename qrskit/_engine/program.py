"""Compile a graph of features into the steps that the engine runs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qrskit._engine.graph import Feature, Node


class Program(NamedTuple):
    """The arguments of the engine kernel that describe its filters."""

    steps: NDArray[np.int64]
    taps: NDArray[np.float32]
    n_registers: int
    before: int
    after: int


def compile_features(features: Sequence[Feature]) -> Program:
    """A program that writes ``features`` to a rule."""
    outputs = _outputs(features)
    order = _operands_first([feature.node for feature in outputs])

    # For a block of n values, a node is needed from `first` up to n + `last`.
    first = {feature.node: feature.lead for feature in outputs}
    last = dict(first)
    for node in reversed(order):
        span = max(len(node.taps) - 1, 0) * node.dilation
        for operand in node.operands:
            low, high = first[node] + operand.lead, last[node] + operand.lead + span
            first[operand.node] = min(first.get(operand.node, low), low)
            last[operand.node] = max(last.get(operand.node, high), high)
    source = order[0]
    first[source], last[source] = min(first[source], 0), max(last[source], 0)

    # A register is used again once nothing more reads it, which keeps a block in the cache.
    last_reader = {operand.node: node for node in order for operand in node.operands}
    register = {source: 0, **{feature.node: -1 - k for k, feature in enumerate(outputs)}}
    free: list[int] = []
    n_registers = 1
    steps = []
    taps: list[float] = []
    for node in order[1:]:
        if node not in register:
            register[node] = free.pop() if free else n_registers
            n_registers = max(n_registers, register[node] + 1)
        step = [node.operation, register[node], last[node] - first[node]]
        for operand in (node.operands[0], node.operands[-1]):
            step += [register[operand.node], first[node] + operand.lead - first[operand.node]]
        steps.append([*step, len(taps), len(node.taps), node.dilation])
        taps.extend(node.taps)
        done = {register[o.node] for o in node.operands if last_reader[o.node] is node}
        free += sorted(done - {0})
    table = np.array(steps, dtype=np.int64)
    return Program(table, np.array(taps, np.float32), n_registers, -first[source], last[source])


def _outputs(features: Sequence[Feature]) -> list[Feature]:
    """The features, each on a node that nothing else reads, so that it can write to the rule."""
    nodes = [feature.node for feature in features]
    read = {operand.node for node in _operands_first(nodes) for operand in node.operands}
    return [
        f * 1.0 if f.node in read or nodes.count(f.node) > 1 or not f.node.operands else f
        for f in features
    ]


def _operands_first(nodes: Sequence[Node]) -> list[Node]:
    order: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in order:
            for operand in node.operands:
                visit(operand.node)
            order[node] = None

    for node in nodes:
        visit(node)
    return list(order)
