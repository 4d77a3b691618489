"""Learning curves, and where they end."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from rmfs_gym.evaluation.learning.method import Method
from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import titled_figure
from rmfs_gym.pictures.palette import INK
from rmfs_gym.pictures.series import COLOURS, LONGEST_LABEL, MARKERS
from rmfs_gym.terminal import folded


def plot_learning(
    panels: Mapping[str, Mapping[str, Method]], entered: Sequence[str], path: FilePath
) -> None:
    with titled_figure(path, 11, 4.6 * len(panels)) as figure:
        grid = figure.subplots(len(panels), 2, squeeze=False, width_ratios=(2, 1))
        for (curves, ends), (title, methods) in zip(grid, panels.items(), strict=True):
            draw_curves(curves, methods, entered)
            curves.set_title("\n".join(folded(title, 95)), fontsize=9)
            curves.set_ylabel("gap: interquartile mean and 95% interval")
            curves.legend(fontsize=8)
            for place, method in enumerate(methods.values()):
                _draw_end(ends, place, method, _style(place))
            labels = [f"{name[-24:]}\n{m.steps:,} steps" for name, m in methods.items()]
            ends.set_yticks(range(len(methods)), labels, fontsize=8)
            ends.set(ylim=(len(methods) - 0.4, -0.6), xlabel="gap at the last budget")
            ends.set_title("filled: the training setting\nhollow: held-out settings", fontsize=9)
            ends.xaxis.set_major_locator(MaxNLocator(4))
            ends.xaxis.set_major_formatter(PercentFormatter(1))
            ends.axvline(0, color=INK, linewidth=0.8)
            ends.grid(axis="x")


def draw_curves(axes: Axes, methods: Mapping[str, Method], entered: Sequence[str] = ()) -> None:
    """The entered methods are drawn bold."""
    for place, (name, method) in enumerate(methods.items()):
        _draw_curve(axes, name, method, name in entered, _style(place))
    axes.set(xscale="log", xlabel="env steps")
    _fit_view(axes, list(methods.values()))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.grid()


def _style(place: int) -> dict[str, Any]:
    return {"color": COLOURS[place % len(COLOURS)], "marker": MARKERS[place % len(MARKERS)]}


def _fit_view(axes: Axes, methods: Sequence[Method]) -> None:
    """The view holds the curves, not their widest bands or the worst of their beginnings."""
    ends = [method.gap().mean for method in methods]
    points = [method.gap(budget).mean for method in methods for budget in method.budgets]
    low, high = min(0, *points), min(max(0.01, *points), max(0.5, 2 * max(ends)))
    axes.set_ylim(low - 0.15 * (high - low), high + 0.15 * (high - low))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5), numticks=30))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _draw_curve(
    axes: Axes, name: str, method: Method, is_entered: bool, style: Mapping[str, Any]
) -> None:
    gaps = [method.gap(budget) for budget in method.budgets]
    middle, margin = np.array([(gap.mean, gap.margin or 0) for gap in gaps]).T
    label = " " + name[-LONGEST_LABEL:]  # a leading _ would hide it
    width = 2.4 if is_entered else 1.1
    axes.plot(method.budgets, middle, label=label, linewidth=width, markersize=4, **style)
    band = middle - margin, middle + margin
    axes.fill_between(method.budgets, *band, color=style["color"], alpha=0.15, linewidth=0)


def _draw_end(axes: Axes, place: int, method: Method, style: Mapping[str, Any]) -> None:
    for gap, shift, fill in ((method.gap(), -0.12, "full"), (method.held_out_gap(), 0.12, "none")):
        if gap:
            axes.errorbar(
                gap.mean, place + shift, xerr=gap.margin, capsize=3, fillstyle=fill, **style
            )
