"""Drawing readings as the stated errors would make them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gasflow_sym.arrays import Column, Floats
from gasflow_sym.uncertainty.components import HALF_WIDTHS
from gasflow_sym.uncertainty.effects import Channel, clusters, correlation_matrix, square_root
from gasflow_sym.uncertainty.sources import Source, Sources


class Drawer:
    def __init__(
        self, sources: Sources, columns: Mapping[str, Column], size: int, generator: np.random.Generator
    ) -> None:
        self._columns, self._size, self._generator = columns, size, generator
        self._errors = [(source, source.errors(columns[source.origin.name])) for source in sources.sources]
        self._first: dict[Channel, Source] = {}
        self._widths: dict[Channel, int] = {}
        for source in sources.sources:
            channel = source.origin.channel
            self._first.setdefault(channel, source)
            self._widths[channel] = max(self._widths.get(channel, 1), self._draws_per_trial(source))
        links = sources.links or {}
        self._clusters = [(each, square_root(correlation_matrix(each, links))) for each in clusters(self._first, links)]

    def draw(self, trials: int) -> dict[str, Any]:
        """Every column, broadcastable to (trials, rows)."""
        standard: dict[Channel, Floats] = {}
        for cluster, root in self._clusters:
            shape = trials, max(self._widths[channel] for channel in cluster)
            if len(cluster) == 1:
                standard[cluster[0]] = self._independent(self._first[cluster[0]], shape)
            else:
                # A Gaussian copula: correlate normal draws, then give each its own distribution.
                normal = np.einsum("ij,j...->i...", root, self._generator.standard_normal((len(cluster), *shape)))
                standard |= {each: _reshaped(self._first[each], z) for each, z in zip(cluster, normal, strict=True)}
        drawn: dict[str, Any] = dict(self._columns)
        for source, errors in self._errors:
            z = standard[source.origin.channel]
            moved = errors * (z[:, np.atleast_1d(source.periods.codes)] if source.periods else z)
            drawn[source.origin.name] = drawn[source.origin.name] + moved
        return drawn

    def _draws_per_trial(self, source: Source) -> int:
        if source.periods:
            return int(np.max(source.periods.codes)) + 1
        return self._size if source.origin.channel.time == "random" else 1

    def _independent(self, source: Source, shape: tuple[int, int]) -> Floats:
        distribution, dof = _distribution(source)
        if distribution == "normal":
            # With finite degrees of freedom, Student's t scaled by u (JCGM 101, 6.4.9).
            return self._generator.standard_normal(shape) if math.isinf(dof) else self._generator.standard_t(dof, shape)
        return _bounded(distribution, self._generator.random(shape))


def _distribution(source: Source) -> tuple[str, float]:
    dof = min(component.dof for component in source.components)
    return source.components[0].distribution if len(source.components) == 1 else "normal", dof


def _reshaped(source: Source, normal: Floats) -> Any:
    distribution, dof = _distribution(source)
    if distribution == "normal" and math.isinf(dof):
        return normal
    from scipy.special import ndtr, stdtrit

    return stdtrit(dof, ndtr(normal)) if distribution == "normal" else _bounded(distribution, ndtr(normal))


def _bounded(distribution: str, probability: Floats) -> Floats:
    """The quantile of a rectangular or triangular distribution with variance 1."""
    centred = 2 * probability - 1
    if distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    return HALF_WIDTHS[distribution] * centred
