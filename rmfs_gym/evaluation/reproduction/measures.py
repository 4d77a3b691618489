"""Means, gaps and deviations over a study's episodes."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean

from scipy import stats

from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.paper import Size
from rmfs_gym.evaluation.reproduction.study import Case, Results, Study


class Measures:
    def __init__(self, study: Study, results: Results) -> None:
        self.study, self.results, self.sizes = study, results, study.sizes()

    def present(self, methods: Iterable[str]) -> list[str]:
        """Those that have played every size."""
        return [m for m in dict.fromkeys(methods) if Case(m, self.sizes[0]) in self.results]

    def values(self, case: Case, figure: str = "cost", count: int | None = None) -> list[float]:
        results = self.results[case][: count or self.study.episodes_of(case)]
        return [getattr(result, figure) for result in results]

    def mean(self, case: Case, figure: str = "cost") -> float:
        return fmean(self.values(case, figure))

    def overall(self, method: str, figure: str) -> float:
        return fmean(self.mean(Case(method, size), figure) for size in self.sizes)

    def gap(
        self, pairs: Iterable[tuple[Case, Case]], figure: str = "cost", count: int | None = None
    ) -> Estimate:
        gaps = (paired_gaps(*(self.values(c, figure, count) for c in pair)) for pair in pairs)
        return estimate([gap for some in gaps for gap in some])

    def versus(self, method: str, other: str, sizes: Sequence[Size] = ()) -> Estimate:
        return self.gap((Case(method, size), Case(other, size)) for size in sizes or self.sizes)

    def deviations(self, method: str) -> list[Estimate]:
        """At each size, our cost over the published one, less 1."""
        published = paper.results()
        return [
            estimate(
                [c / published[size, method].cost - 1 for c in self.values(Case(method, size))]
            )
            for size in self.sizes
        ]


def trend(sizes: Sequence[Size], deviations: Sequence[float]) -> Estimate:
    """The least-squares change in deviation for ten times the orders."""
    line = stats.linregress([math.log10(size.orders) for size in sizes], deviations)
    return Estimate(float(line.slope), float(stats.t.ppf(0.975, len(sizes) - 2) * line.stderr))
