"""Charts of comparisons and of the reproduction."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import chart
from rmfs_gym.pictures.palette import EMPTY, INK

MARKERS = "osD^vPX"
LONGEST_LABEL = 40


def plot_gaps(
    gaps: Mapping[str, Sequence[float]],
    intervals: Sequence[tuple[float, float | None]],
    reference: str,
    title: str,
    path: FilePath,
) -> None:
    """A line for each policy: its gap on each instance, and their mean with its interval."""
    with chart(path, 9, 1.8 + 0.4 * len(gaps)) as axes:
        for line, (samples, (mean, margin)) in enumerate(
            zip(gaps.values(), intervals, strict=True)
        ):
            spread = np.linspace(-0.2, 0.2, len(samples) + 2)[1:-1]
            axes.scatter(samples, line + spread, s=10, color=EMPTY, alpha=0.35, linewidths=0)
            axes.errorbar(mean, line, xerr=margin, fmt="o", color=INK, capsize=4)
        axes.axvline(0, color=INK, linewidth=0.6)
        axes.set_yticks(range(len(gaps)), [label[-LONGEST_LABEL:] for label in gaps])
        axes.invert_yaxis()
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="x")
        axes.set_xlabel(
            f"cost against {reference[-LONGEST_LABEL:]}: instances, mean and 95% interval"
        )
        axes.set_title(title, fontsize=10)


def plot_agreement(
    sizes: Sequence[str], deviations: Mapping[str, Sequence[float]], path: FilePath
) -> None:
    with chart(path, 11, 5) as axes:
        for (method, values), marker in zip(deviations.items(), MARKERS, strict=False):
            axes.plot(sizes, values, marker=marker, linewidth=0.7, markersize=5, label=method)
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.tick_params("x", labelrotation=90)
        axes.grid(axis="y")
        axes.set(xlabel="orders/stations/robots", ylabel="our cost against the published one")
        axes.legend(ncols=len(deviations), loc="lower center", bbox_to_anchor=(0.5, 1))


def plot_bars(sizes: Sequence[str], costs: Mapping[str, Sequence[float]], path: FilePath) -> None:
    """Three bars for each method: the paper's, ours on one-way lanes, ours on two-way lanes."""
    colours = ("#c6dbef", "#6baed6", "#08519c", "#fdd0a2", "#fd8d3c", "#a63603")
    width = 0.85 / len(costs)
    with chart(path, 9, 4.5) as axes:
        for index, (label, values) in enumerate(costs.items()):
            places = np.arange(len(sizes)) + (index - (len(costs) - 1) / 2) * width
            bars = axes.bar(places, values, width, label=label, color=colours[index])
            axes.bar_label(bars, fmt="%.0f", fontsize=8)
        axes.set_xticks(range(len(sizes)), sizes)
        axes.set(xlabel="orders/stations/robots", ylabel="cost, €")
        axes.legend(loc="upper left")
