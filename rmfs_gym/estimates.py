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


def widened(over_instances: Estimate, *over_runs: Sequence[float]) -> Estimate:
    """Add the spread between training runs: each list holds the same mean, run by run.

    The margins add as squares. That errs on the wide side, since both hold the noise of one run on
    one instance.
    """
    margins = [over_instances.margin, *(estimate(means).margin for means in over_runs)]
    known = [margin for margin in margins if margin is not None]
    return Estimate(over_instances.mean, math.hypot(*known) if known else None)


def paired_gaps(
    costs: Sequence[float | None], reference: Sequence[float | None], *, tolerance: float = 0
) -> list[float]:
    """Each instance's cost over the reference's, less 1, where both have played.

    Costs within `tolerance` of each other are equal.
    """
    return [
        cost / other - 1 if other and abs(cost - other) > tolerance else 0.0
        for cost, other in zip(costs, reference, strict=False)
        if cost is not None and other is not None
    ]
