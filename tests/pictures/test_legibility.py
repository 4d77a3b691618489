"""The charts of results, drawn for real: no text is cut off or runs into another."""

from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from rmfs_gym import Estimate
from rmfs_gym.agents.training.curve import Point, plot_curve
from rmfs_gym.evaluation.benchmarking.charts import plot_profiles
from rmfs_gym.evaluation.comparison.charts import plot_gaps, plot_sweep
from rmfs_gym.evaluation.learning.charts import plot_learning
from rmfs_gym.evaluation.learning.method import Method
from rmfs_gym.evaluation.learning.run import LearnerRun
from rmfs_gym.evaluation.reproduction.charts import plot_agreement, plot_bars

TITLE = "a warehouse with a long description, " * 7
NAMES = [f"runs/a/long/way/down/into/some/folders/of/results/policy-{n}" for n in range(7)]
GAPS = {name: np.linspace(0, 0.1, 5) + n / 50 for n, name in enumerate(NAMES)}
SIZES = [f"{100 * n}/12/48" for n in range(1, 25)]


def series(names, count):
    return {
        name: [Estimate(10 + n + at, 0.5) for at in range(count)] for n, name in enumerate(names)
    }


def method(gaps):
    curve = [(steps, list(gaps + 1 / steps)) for steps in (10, 20, 50, 100)]
    return Method(
        "features", 100, [LearnerRun(n, curve=curve, held_out={"x": [*gaps]}) for n in (0, 1)]
    )


CURVE = [Point(1000 * n, {"priority": Estimate(0.1 / (n + 1), 0.01)}) for n in range(9)]
METHODS = {name: method(gaps) for name, gaps in GAPS.items()}
CHARTS = {
    "gaps": lambda path: plot_gaps(GAPS, "gap to regret", True, TITLE, path),
    "sweep": lambda path: plot_sweep(
        "size", [(size,) for size in SIZES], dict.fromkeys("ab", series(NAMES, 24)), TITLE, path
    ),
    "profiles": lambda path: plot_profiles(dict.fromkeys("ab", GAPS), NAMES[:1], "tiny", path),
    "learning": lambda path: plot_learning({TITLE: METHODS, "b": METHODS}, NAMES[:1], path),
    "training": lambda path: plot_curve(CURVE, {"priority": 0, "nearest": 0.05}, "train", path),
    "agreement": lambda path: plot_agreement(SIZES, series("abcdefg", 24), TITLE, path),
    "bars": lambda path: plot_bars(SIZES[:4], series("abcdef", 4), TITLE, path),
}


def shown_texts(figure):
    yield from figure.texts
    for axes in figure.axes:
        yield from (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts)
        yield from axes.get_legend().texts if axes.get_legend() else ()
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            yield from (t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high)


@pytest.mark.parametrize("name", CHARTS)
def test_all_text_fits_and_the_data_gets_most_of_the_room(name, figures, tmp_path):
    CHARTS[name](tmp_path / "chart.png")
    (figure,) = figures
    FigureCanvasAgg(figure).draw()
    texts = [text for text in shown_texts(figure) if text.get_text() and text.get_visible()]
    boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
    page = figure.bbox.padded(1)
    assert [
        label for label, box in boxes if not all(page.contains(*at) for at in box.corners())
    ] == []
    assert [(a, b) for (a, one), (b, two) in combinations(boxes, 2) if one.overlaps(two)] == []
    assert sum(np.prod(axes.get_position().size) for axes in figure.axes) > 0.3
    assert min(text.get_fontsize() for text in texts) >= 8
    for axes in figure.axes:
        assert (axes.get_position().size * figure.get_size_inches()).min() > 1.8
    assert all(axes.get_ylabel() or axes.get_yticklabels() for axes in figure.axes)
    assert figure.axes[-1].get_xlabel()


def test_the_bars_of_a_size_stand_side_by_side_around_its_tick(figures, tmp_path):
    CHARTS["bars"](tmp_path / "chart.png")
    (axes,) = figures[0].axes
    bars = sorted(axes.patches, key=lambda bar: bar.get_x())[6:12]
    edges = [bars[0].get_x(), *(bar.get_x() + bar.get_width() for bar in bars)]
    assert edges == pytest.approx(np.linspace(1 - 0.425, 1 + 0.425, 7))
    assert [bar.get_height() for bar in bars] == list(range(11, 17))


# For each panel: a part of its title, x label and y label; its grid; and whether it has a legend.
PANELS = {
    "gaps": [("", "gap to regret: instances", "", "x", False)],
    "sweep": [("", "", "a", "y", True), ("", "size; bars are", "b", "y", False)],
    "profiles": [(f"{n}; tiny", "gap to the best", "share of", "xy", True) for n in "ab"],
    "learning": [
        panel
        for title in ("a warehouse", "b")
        for panel in (
            (title, "env steps", "gap:", "xy", True),
            ("filled", "gap at", "", "x", False),
        )
    ],
    "training": [("train", "env steps", "cost against priority", "y", True)],
    "agreement": [("", "orders/stations", "our cost", "y", True)],
    "bars": [("", "orders/stations", "cost, €", "", True)],
}


@pytest.mark.parametrize("name", CHARTS)
def test_each_panel_says_what_it_shows(name, figures, tmp_path):
    CHARTS[name](tmp_path / "chart.png")
    (figure,) = figures
    for axes, (*labels, grid, has_legend) in zip(figure.axes, PANELS[name], strict=True):
        shown = axes.get_title(), axes.get_xlabel(), axes.get_ylabel()
        for text, start in zip(shown, labels, strict=True):
            assert text.startswith(start) and bool(text) == bool(start)
        lines = {"x": axes.get_xgridlines(), "y": axes.get_ygridlines()}
        assert "".join(axis for axis, own in lines.items() if own[0].get_visible()) == grid
        assert bool(axes.get_legend()) == has_legend
        for axis in (axes.xaxis, axes.yaxis):
            is_percent = hasattr(formatter := axis.get_major_formatter(), "xmax")
            assert not is_percent or formatter.xmax == 1
            assert is_percent or not axis.get_label_text().startswith(("gap", "share", "our"))
    assert (figure.get_suptitle().split() == TITLE.split()) == (not PANELS[name][0][0])
    width, height = figure.get_size_inches()
    assert width <= 11 and height <= 1 + 4.5 * len(figure.axes)


def test_a_profile_begins_at_the_best_known_cost_and_shows_the_better_half(figures, tmp_path):
    gaps = {name: [0.1 * n, 0.2 * n] for n, name in enumerate("abcde", 1)}
    plot_profiles({"track": gaps}, [], "", tmp_path / "chart.png")
    assert figures[0].axes[0].get_xlim() == pytest.approx((-0.0066, 0.66))


@pytest.mark.parametrize("name", ["gaps", "learning", "agreement"])
def test_a_chart_of_gaps_has_a_line_at_zero(name, figures, tmp_path):
    CHARTS[name](tmp_path / "chart.png")
    for axes in figures[0].axes:
        assert any([0, 0] in map(list, line.get_data()) for line in axes.lines)
