"""The learning curve."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import EngFormatter, PercentFormatter

from rmfs_gym.estimates import Estimate
from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import chart
from rmfs_gym.pictures.palette import EMPTY, INK, LOADED

# An early policy can cost many times the baseline, which would flatten the rest of the curve.
HIGHEST_ABOVE_KEPT = 0.35


class Point(NamedTuple):
    """One validation: the policy's gap to each baseline."""

    steps: int
    gaps: Mapping[str, Estimate]

    @property
    def gap(self) -> Estimate:
        return self.gaps["priority"]


def kept_point(curve: Sequence[Point]) -> Point:
    """The lowest, and of equals the earliest."""
    return min(curve, key=lambda point: point.gap.mean)


def plot_curve(
    curve: Sequence[Point], baselines: Mapping[str, float], title: str, path: FilePath
) -> None:
    steps = [point.steps for point in curve]
    means, margins = np.array([point.gap for point in curve], float).T
    kept = kept_point(curve)
    with chart(path, 8, 5) as axes:
        label = "policy" if np.isnan(margins).all() else "policy, with its 95% interval"
        axes.errorbar(
            steps, means, margins, fmt="o-", markersize=3, capsize=2, color=EMPTY, label=label
        )
        label = f"kept: {kept.gap.percent()} at step {kept.steps:,}"
        axes.plot(
            kept.steps, kept.gap.mean, "*", markersize=15, color=LOADED, label=label, zorder=3
        )
        for (name, gap), style in zip(baselines.items(), ("--", ":", "-."), strict=False):
            axes.axhline(gap, color=INK, linestyle=style, linewidth=1, label=name)
        bottom, top = axes.get_ylim()
        limit = max(kept.gap.mean, *baselines.values()) + HIGHEST_ABOVE_KEPT
        if top > limit:
            lowest = min(np.min(means - np.nan_to_num(margins)), *baselines.values())
            axes.set_ylim(max(bottom, lowest - 0.02), limit)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        axes.set_xlabel("env steps")
        axes.set_ylabel("cost against priority, on validation instances")
        axes.set_title(title, fontsize=9)
        axes.legend()
