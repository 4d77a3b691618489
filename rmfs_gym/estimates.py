"""Means with 95% intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit


class Estimate(NamedTuple):
    mean: float
    margin: float | None  # half the width of Student's 95% interval; None for one sample

    def text(self, digits: int = 2) -> str:
        margin = "" if self.margin is None else f" ± {self.margin:.{digits}f}"
        return f"{self.mean:.{digits}f}{margin}"

    def percent(self) -> str:
        margin = "" if self.margin is None else f" ± {100 * self.margin:.1f}"
        return f"{100 * self.mean:+.1f}{margin}%"


def estimate(samples: Sequence[float]) -> Estimate:
    count = len(samples)
    if count < 2:
        return Estimate(float(samples[0]), None)
    margin = stdtrit(count - 1, 0.975) * np.std(samples, ddof=1) / math.sqrt(count)
    return Estimate(float(np.mean(samples)), float(margin))


def paired_gaps(costs: Sequence[float], reference: Sequence[float]) -> list[float]:
    """Each instance's cost over the reference's, less 1, as far as both have played."""
    return [
        cost / other - 1 if other else 0.0 for cost, other in zip(costs, reference, strict=False)
    ]
