"""Charts of the reproduction."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.ticker import PercentFormatter

from rmfs_gym.estimates import Estimate
from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import chart
from rmfs_gym.pictures.palette import INK
from rmfs_gym.pictures.series import put_title, series_styles

Series = Mapping[str, Sequence[Estimate]]

# Light to dark in blue, then in orange.
BAR_COLOURS = ("#c6dbef", "#6baed6", "#2171b5", "#fdd0a2", "#fd8d3c", "#d94801")


def plot_agreement(sizes: Sequence[str], deviations: Series, title: str, path: FilePath) -> None:
    with chart(path, 11, 5) as axes:
        for (method, values), shift, style in zip(
            deviations.items(), _shifts(deviations, 0.7), series_styles(), strict=False
        ):
            means, margins = _means_and_margins(values)
            places = np.arange(len(sizes)) + shift
            axes.errorbar(
                places, means, margins, label=method, ls="", ms=4, elinewidth=0.7, **style
            )
        axes.axhline(0, color=INK, linewidth=0.8)
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.set_xticks(range(len(sizes)), sizes, rotation=90)
        axes.grid(axis="y")
        axes.set(xlabel="orders/stations/robots", ylabel="our cost against the published one")
        axes.legend(ncols=len(deviations), loc="lower center", bbox_to_anchor=(0.5, 1))
        put_title(axes, title)


def plot_bars(sizes: Sequence[str], costs: Series, title: str, path: FilePath) -> None:
    """Three bars for each method: the paper's, ours on one-way lanes, ours on two-way lanes."""
    with chart(path, 9, 4.5) as axes:
        for (label, values), shift, colour in zip(
            costs.items(), _shifts(costs, 0.85), BAR_COLOURS, strict=False
        ):
            means, margins = _means_and_margins(values)
            places, width = np.arange(len(sizes)) + shift, 0.85 / len(costs)
            bars = axes.bar(places, means, width, yerr=margins, label=label, color=colour)
            axes.bar_label(bars, fmt="%.0f", fontsize=8)
        axes.set_xticks(range(len(sizes)), sizes)
        axes.set(xlabel="orders/stations/robots", ylabel="cost, €")
        axes.legend(loc="upper left")
        put_title(axes, title)


def _shifts(series: Series, width: float) -> np.ndarray:
    """Places the series side by side, around each size's tick."""
    return (np.arange(len(series)) - (len(series) - 1) / 2) * width / len(series)


def _means_and_margins(values: Sequence[Estimate]) -> tuple[list[float], list[float]]:
    return [value.mean for value in values], [value.margin or 0 for value in values]
