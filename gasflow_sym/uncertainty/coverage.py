"""Coverage factors."""

import math
from statistics import NormalDist

COVERAGE = 0.95


def coverage_factor(dof: float, probability: float = COVERAGE) -> float:
    """Student's t for a two-sided interval. Fractional degrees of freedom are interpolated (JCGM 100, G.4.1)."""
    if not math.isfinite(dof):
        return NormalDist().inv_cdf((1 + probability) / 2)
    from scipy.special import stdtrit

    return float(stdtrit(dof, (1 + probability) / 2))
