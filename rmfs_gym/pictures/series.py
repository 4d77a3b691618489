"""What the charts of results share: a style for each series, stacked panels and long titles."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from rmfs_gym.files import FilePath
from rmfs_gym.pictures.canvas import titled_figure
from rmfs_gym.terminal import folded

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers differ too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^vPX*"
LONGEST_LABEL = 40
TITLE_WIDTH, TITLE_LINE = 105, 0.17  # in letters, and in inches


def series_styles() -> Any:
    return ({"color": c, "marker": m} for c, m in zip(cycle(COLOURS), cycle(MARKERS)))


@contextmanager
def stacked(path: FilePath, panels: int, height: float, sharex: bool = True) -> Iterator[Any]:
    """Yields axes that stand one above the other."""
    with titled_figure(path, 9, height) as figure:
        yield figure.subplots(panels, sharex=sharex, squeeze=False)[:, 0]


def put_title(axes: Axes, title: str) -> None:
    axes.figure.suptitle("\n".join(folded(title, TITLE_WIDTH)), fontsize=9)


def title_height(title: str) -> float:
    return TITLE_LINE * len(folded(title, TITLE_WIDTH))
