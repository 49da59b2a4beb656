"""Features as expressions: filters and arithmetic on a signal, kept aligned with it in time.

Writing ``abs(ecg.fir(taps)).mean(6)`` computes nothing. It builds a graph, which the engine runs
block by block on vectorized kernels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrskit._kernels.simd.vector import Operation


@dataclass(frozen=True, eq=False)
class Node:
    """One computed signal: an operation on one or two others. With no operands, the input."""

    operation: Operation = Operation.CORRELATE
    operands: tuple[Feature, ...] = ()
    taps: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    dilation: int = 1


@dataclass(frozen=True, eq=False)
class Feature:
    """A signal whose value at n is that of ``node`` at ``n + lead``.

    It describes the instant ``n - lag``, where ``lag`` is 0 or half a sample.
    """

    node: Node
    lead: int = 0
    lag: float = 0.0

    def shift(self, samples: int) -> Feature:
        """The value ``samples`` later (or earlier, if negative). It costs nothing."""
        return Feature(self.node, self.lead + samples, self.lag)

    def fir(self, taps: ArrayLike, dilation: int = 1) -> Feature:
        """The convolution with ``taps``, ``dilation`` samples apart, about their centre."""
        taps = np.asarray(taps, dtype=np.float64)
        node = Node(Operation.CORRELATE, (self,), taps[::-1], dilation)
        return self._centred(Feature(node), (len(taps) - 1) * dilation)

    def mean(self, n: int) -> Feature:
        """The centred moving average of ``n`` samples."""
        if n <= 64:
            return self if n == 1 else self.fir(np.full(n, 1 / n))
        return self._running(Operation.ADD, n) * (1 / n)

    def running_max(self, n: int) -> Feature:
        """The centred moving maximum of ``n`` samples."""
        return self._running(Operation.MAXIMUM, n)

    def maximum(self, other: Feature) -> Feature:
        return self._with(Operation.MAXIMUM, other)

    def minimum(self, other: Feature) -> Feature:
        return self._with(Operation.MINIMUM, other)

    def where_positive(self, other: Feature) -> Feature:
        """This feature where ``other`` is above zero, and zero elsewhere."""
        return self._with(Operation.WHERE_POSITIVE, other)

    def square(self) -> Feature:
        return self * self

    def sqrt(self) -> Feature:
        return self._with(Operation.ROOT, self)

    def __abs__(self) -> Feature:
        return self._with(Operation.ABSOLUTE, self)

    def __add__(self, other: Feature) -> Feature:
        return self._with(Operation.ADD, other)

    def __sub__(self, other: Feature) -> Feature:
        return self._with(Operation.SUBTRACT, other)

    def __mul__(self, other: Feature | float) -> Feature:
        if isinstance(other, Feature):
            return self._with(Operation.MULTIPLY, other)
        return self.fir([other])

    def _with(self, operation: Operation, other: Feature) -> Feature:
        return Feature(Node(operation, (self, other)), 0, self.lag)

    def _centred(self, forward: Feature, span: int) -> Feature:
        """Centre a feature whose value at n was made from this one's at n to ``n + span``."""
        back = math.ceil(span / 2 - self.lag)
        return Feature(forward.node, forward.lead - back, back - span / 2 + self.lag)

    def _running(self, operation: Operation, n: int) -> Feature:
        # Doubling takes log(n) passes and, unlike a running sum, carries no rounding along.
        window, size = self, 1
        for bit in bin(n)[3:]:
            window, size = window._with(operation, window.shift(size)), 2 * size
            if bit == "1":
                window, size = window._with(operation, self.shift(size)), size + 1
        return self._centred(window, n - 1)


class Ecg:
    """The signal that a graph starts from, after any decimation.

    Attributes
    ----------
    rate : float
        The rate to design for: samples for each second of an adult human's time.
    fs : float
        The true rate, for what does not scale with the heart, such as mains.
    slope : Feature
        The first difference, which is all that the engine keeps of the signal.
    """

    def __init__(self, fs: float, rate: float) -> None:
        self.fs = fs
        self.rate = rate
        self.slope = Feature(Node(), lag=0.5)

    def samples(self, seconds: float) -> int:
        """A duration as a whole number of samples, at least one."""
        return max(round(seconds * self.rate), 1)

    def fir(self, taps: ArrayLike) -> Feature:
        """The signal convolved with ``taps``, about their centre, once their mean is removed."""
        taps = np.asarray(taps, dtype=np.float64)
        return self.slope.fir(np.cumsum(taps - taps.mean())[:-1])


def from_table(filters: dict[str, Any], ecg: Ecg) -> list[Feature]:
    """The features of a stored graph.

    Each of its ``nodes`` is an operation's name, its operands as (node, lead), its taps and their
    dilation. Node 0 is the signal's difference, and ``outputs`` says which nodes are the features.
    """
    nodes, span = [ecg.slope.node], 0
    for name, operands, taps, dilation in filters["nodes"]:
        inputs = tuple(Feature(nodes[index], int(lead)) for index, lead in operands)
        node = Node(Operation[name.upper()], inputs, np.array(taps, float).ravel(), int(dilation))
        span += max(abs(operand.lead) for operand in inputs) + len(node.taps) * node.dilation
        filtering = node.operation == Operation.CORRELATE
        if span > 1 << 16 or node.dilation < 1 or filtering != (len(node.taps) > 0):
            raise ValueError("a filter is empty or too long")
        nodes.append(node)
    return [Feature(nodes[index]) for index in filters["outputs"]]
