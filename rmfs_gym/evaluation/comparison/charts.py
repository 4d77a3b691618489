"""Charts of comparisons and sweeps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import PercentFormatter

from rmfs_gym.estimates import Estimate, estimate
from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import chart
from rmfs_gym.pictures.palette import INK
from rmfs_gym.pictures.series import (
    COLOURS,
    LONGEST_LABEL,
    put_title,
    series_styles,
    stacked,
    title_height,
)
from rmfs_gym.terminal import folded


def plot_gaps(
    gaps: Mapping[str, Sequence[float]], axis: str, are_ratios: bool, title: str, path: FilePath
) -> None:
    """A line for each policy: its gap on each instance, and their mean with its interval."""
    with chart(path, 9, 1.5 + title_height(title) + 0.4 * len(gaps)) as axes:
        for line, samples in enumerate(gaps.values()):
            spread = np.linspace(-0.2, 0.2, len(samples) + 2)[1:-1]
            mean, margin = estimate(samples)
            axes.scatter(samples, line + spread, s=10, color=COLOURS[0], alpha=0.4, linewidths=0)
            axes.errorbar(mean, line, xerr=margin, fmt="o", color=INK, capsize=4)
        axes.axvline(0, color=INK, linewidth=0.6)
        axes.set_yticks(range(len(gaps)), [label[-LONGEST_LABEL:] for label in gaps])
        axes.invert_yaxis()
        if are_ratios:
            axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="x")
        axes.set_xlabel(f"{axis[: 2 * LONGEST_LABEL]}: instances, mean and 95% interval")
        put_title(axes, title)


def plot_sweep(
    swept: str,
    points: Sequence[tuple[Any, ...]],
    panels: Mapping[str, Mapping[str, Sequence[Estimate]]],
    title: str,
    path: FilePath,
) -> None:
    """A panel for the means and perhaps one for the gaps, each with a line for every policy."""
    labels = [", ".join(map(str, point))[-LONGEST_LABEL:] for point in points]
    is_scale = all(len(point) == 1 and type(point[0]) in (int, float) for point in points)
    places = np.array([point[0] for point in points] if is_scale else range(len(points)), float)
    order = np.argsort(places)
    # A line joins only the points that differ in the last keyword alone.
    runs = [[i for i in order if points[i][:-1] == head] for head in {p[:-1]: 0 for p in points}]
    with stacked(path, len(panels), 1.5 + title_height(title) + 2.6 * len(panels)) as grid:
        for axes, (name, series) in zip(grid, panels.items(), strict=True):
            for (policy, values), style in zip(series.items(), series_styles(), strict=False):
                for run in runs:
                    axes.errorbar(
                        places[run],
                        [values[i].mean for i in run],
                        [values[i].margin or 0 for i in run],
                        label=policy[-LONGEST_LABEL:] if run is runs[0] else None,
                        linewidth=1,
                        markersize=4,
                        capsize=3,
                        **style,
                    )
            axes.set_ylabel("\n".join(folded(name, 30)))
            axes.grid(axis="y")
        if len(grid) > 1:
            grid[1].yaxis.set_major_formatter(PercentFormatter(1))
        if not is_scale or len(points) <= 12:
            grid[-1].set_xticks(places, labels, rotation=90 * (sum(map(len, labels)) > 70))
        grid[-1].set_xlabel(f"{swept}; bars are 95% intervals")
        grid[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
        put_title(grid[0], title)
