"""Charts of a schedule on its floor: the traffic, and where the pods have drifted."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from rmfs_gym.files import FilePath
from rmfs_gym.pictures import palette
from rmfs_gym.pictures.canvas import titled_figure
from rmfs_gym.pictures.story import ScheduleLike, Story, counted

GROUND = {"#": "#9aa5b1", "P": "#eef1f4", "_": "#eef1f4"}
LANDMARKS = {
    "S": ("pick station", "o", palette.PAPER),
    "R": ("replenishment", "s", palette.PUT),
    "C": ("charger", "^", palette.CHARGE),
}


def plot_heatmap(schedule: ScheduleLike, path: FilePath | None = None) -> Figure:
    """How often robots drove into each cell. It is also saved to `path`, if given."""
    story = Story.of(schedule)
    trajectories, ground = story.schedule.trajectories, story.schedule.ground
    driven = ground.numbers(trajectories.x, trajectories.y)[
        trajectories.moved & (trajectories.time <= story.end)
    ]
    shape = ground.height + 2, ground.width + 2
    visits = np.bincount(driven, minlength=shape[0] * shape[1]).reshape(shape)[1:-1, 1:-1]
    width, height = _inches(story, 8)
    with titled_figure(path, max(width, 5) + 1.6, height + 1.5, story.title) as figure:
        axes = figure.add_subplot(xlabel="x", ylabel="y")
        norm = PowerNorm(0.5, 0, max(visits.max(), 1))
        heat = _draw(axes, story, np.ma.masked_equal(visits, 0), "YlOrRd", norm)
        _explain(figure, heat, "robots that drove into the cell")
    return figure


def plot_drift(schedule: ScheduleLike, path: FilePath | None = None) -> Figure:
    """Where each pod stood at the start and at the end, coloured by its number of trips."""
    story = Story.of(schedule)
    plan, ground = story.schedule, story.schedule.ground
    fetched = [trip.pod for trip in plan.trajectories.trips if trip.lifted <= story.end]
    trips = np.bincount(np.array(fetched, int), minlength=len(plan.pod_cells))
    last = story.pod_cells(story.end)
    moved = sum(now not in (None, then) for then, now in zip(plan.pod_cells, last, strict=True))
    width, height = _inches(story, 6.5)
    rows, columns = (2, 1) if width > 1.5 * height else (1, 2)
    size = max(columns * (width + 0.5), 6) + 1.3, rows * (height + 0.6) + 1
    with titled_figure(path, *size, story.title) as figure:
        for axes, cells, title in zip(
            figure.subplots(rows, columns),
            (story.pod_cells(-1), last),
            ("At the start", f"At the end: {moved:,} of {counted(len(last), 'pod')} moved"),
            strict=True,
        ):
            values = np.full((ground.height, ground.width), np.nan)
            for cell, count in zip(cells, trips, strict=True):
                if cell and ground.symbol(cell) != "#":
                    values[cell[::-1]] = count
            image = _draw(axes, story, values, "YlGnBu", Normalize(0, max(trips.max(), 1)))
            axes.set_title(title, fontsize=10)
        _explain(figure, image, "trips of the pod, in the whole episode")
    return figure


def _inches(story: Story, longest: float) -> tuple[float, float]:
    ground = story.schedule.ground
    scale = min(longest / max(ground.width, ground.height), 0.4)
    return max(ground.width * scale, 2), max(ground.height * scale, 2)


def _draw(axes: Axes, story: Story, values: np.ndarray, colours: str, norm: Normalize) -> AxesImage:
    symbols = np.array([list(row) for row in story.schedule.ground.rows])
    ground = np.ones((*symbols.shape, 3))
    for symbol, colour in GROUND.items():
        ground[symbols == symbol] = to_rgb(colour)
    axes.imshow(ground, interpolation="nearest")
    image = axes.imshow(values, colours, norm, interpolation="nearest")
    for symbol, (label, marker, colour) in LANDMARKS.items():
        ys, xs = np.nonzero(symbols == symbol)
        if len(xs):
            axes.scatter(xs, ys, 24, colour, marker=marker, edgecolors="k", label=label)
    axes.locator_params(integer=True)
    return image


def _explain(figure: Figure, image: AxesImage, label: str) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    ticks = MaxNLocator(6, integer=True)
    figure.colorbar(image, ax=figure.axes, label=label, shrink=0.8, ticks=ticks)
    figure.legend(handles, labels, ncols=len(LANDMARKS), loc="outside lower center")
