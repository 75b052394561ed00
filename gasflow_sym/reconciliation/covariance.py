"""The covariance of one row's readings, for many rows: variances, and the few pairs that are correlated."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gasflow_sym.arrays import Column, Floats, Integers, Mask
from gasflow_sym.uncertainty.sources import Sources


class Covariance(NamedTuple):
    variances: Floats  # by reading and row; 0 holds a reading fixed
    pairs: tuple[tuple[int, int, Floats], ...] = ()

    def times(self, vectors: Floats) -> Floats:
        """Σ v, for each vector over the readings. They are the last axis but one."""
        spread = vectors * self.variances
        for first, second, covariance in self.pairs:
            spread[..., first, :] += covariance * vectors[..., second, :]
            spread[..., second, :] += covariance * vectors[..., first, :]
        return spread

    def of_rows(self, rows: slice | Integers | Mask) -> "Covariance":
        variances = np.ascontiguousarray(self.variances[:, rows])
        return Covariance(variances, tuple((a, b, values[rows]) for a, b, values in self.pairs))


def covariance_of(sources: Sources, readings: Sequence[str], columns: Mapping[str, Column], size: int) -> Covariance:
    """Every error counts, however it behaves over time: within one row, bias and noise cannot be told apart."""
    variances = np.zeros((len(readings), size))
    errors = {}
    for at, source in enumerate(sources.sources):
        if (name := source.origin.name) in readings:
            # A reading that is missing either costs the row its value or plays no part in it.
            errors[at] = readings.index(name), np.nan_to_num(source.errors(columns[name]), posinf=0, neginf=0)
            variances[errors[at][0]] += errors[at][1] ** 2
    pairs = []
    for first, second, correlation in sources.pairs:
        if first in errors and second in errors:
            one, other = sources.sources[first].periods, sources.sources[second].periods
            together = one.codes == other.codes if one and other and one is not other else 1.0
            covariance = np.broadcast_to(correlation * together * errors[first][1] * errors[second][1], size)
            if errors[first][0] == errors[second][0]:
                variances[errors[first][0]] += 2 * covariance
            else:
                pairs.append((errors[first][0], errors[second][0], covariance))
    return Covariance(variances, tuple(pairs))
