"""Charts of a schedule over time: who does what, the stock, and the batteries."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rmfs_gym.errors import InputError
from rmfs_gym.files import FilePath
from rmfs_gym.pictures import palette
from rmfs_gym.pictures.activities import Activity
from rmfs_gym.pictures.canvas import titled_figure
from rmfs_gym.pictures.story import ScheduleLike, Story, counted
from rmfs_gym.schedule.model import NEVER
from rmfs_gym.schedule.rules.day import open_hours
from rmfs_gym.schedule.rules.stock import covered_at
from rmfs_gym.schedule.rules.totals import stock_capacity, stock_over_time

# The colour of each kind of bar, and its height: thin bars are waiting, tall ones a worker's job.
BARS = {
    "off shift": (palette.PAPER, 0.85),
    "driving empty": (palette.EMPTY, 0.55),
    "carrying": (palette.LOADED, 0.55),
    "queueing or held up": (palette.REQUESTED, 0.25),
    "picking": (palette.PICK, 0.85),
    "replenishing": (palette.PUT, 0.85),
    "charging": (palette.CHARGE, 0.55),
    "broken": (palette.INK, 0.25),
}
HATCHED: dict[str, Any] = {"off shift": {"hatch": "////", "edgecolor": palette.ARROW}}
MOST_LABELS = 60


def plot_gantt(schedule: ScheduleLike, path: FilePath | None = None) -> Figure:
    """What each worker and robot does over time. It is also saved to `path`, if given."""
    story = Story.of(schedule)
    plan, bars = story.schedule, _bars(story)
    counts = len(plan.pick_cells), len(plan.put_cells), len(plan.start_pods)
    labels = [
        f"{name} {index}"
        for name, count in zip(("picker", "replenisher", "robot"), counts, strict=True)
        for index in range(count)
    ]
    title = f"{story.title}: €{plan.cost:,.2f}"
    with titled_figure(path, 13, min(1.8 + 0.24 * len(labels), 16), title) as figure:
        axes = figure.add_subplot()
        unit = _time_axis(axes, story, " (dashed: the last pick; blank: idle)")
        handles = []
        for name, spans in bars.items():
            colour, height = BARS[name]
            xs = spans[:, [1, 2, 2, 1]] / unit
            ys = spans[:, :1] + height * np.array([-0.5, -0.5, 0.5, 0.5])
            corners: Any = np.stack([xs, ys], axis=2)
            style = {"facecolor": colour, "linewidth": 0, "label": name, **HATCHED.get(name, {})}
            axes.add_collection(PolyCollection(corners, snap=False, **style))
            handles.append(Patch(**style))
        axes.axhline(counts[0] + counts[1] - 0.5, color=palette.INK, linewidth=0.6)
        axes.axvline(plan.makespan / unit, color=palette.INK, linestyle="--", linewidth=0.8)
        shown = range(0, len(labels), 1 + len(labels) // MOST_LABELS)
        axes.set_yticks(shown, [labels[line] for line in shown], fontsize=8)
        axes.set_ylim(len(labels) - 0.4, -0.6)
        figure.legend(handles=handles, ncols=len(BARS), loc="outside lower center")
    return figure


def _off_shift(story: Story) -> list[tuple[int, float, float]]:
    if not story.schedule.shifts:
        return []
    spans = []
    for station, shifts in enumerate(open_hours(story.schedule)):
        edges = np.minimum([0, *np.ravel(shifts), NEVER], story.end).reshape(-1, 2)
        spans += [(station, start, end) for start, end in edges if start < end]
    return spans


def _bars(story: Story) -> dict[str, np.ndarray]:
    """For each kind of bar that occurs, rows of line, start and end. Later kinds lie on top."""
    plan, trajectories = story.schedule, story.schedule.trajectories
    pickers = len(plan.pick_cells)
    workers = pickers + len(plan.put_cells)
    is_waiting = np.isin(story.activity, (Activity.QUEUEING, Activity.HELD_UP))
    is_working = ~is_waiting & (story.activity != Activity.IDLE)
    has_pod = trajectories.loaded | trajectories.pod_changed

    def merged(steps: np.ndarray) -> np.ndarray:
        edges = np.diff((steps & ~trajectories.is_first).astype(int), append=0)
        starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
        return np.column_stack(
            [workers + trajectories.robot[ends], *trajectories.time[[starts, ends]]]
        )

    leaves = [max(pick.start, pick.end - plan.terms.pack_time) for pick in plan.picks]
    spans: tuple[Any, ...] = (
        _off_shift(story),
        merged(is_working & ~has_pod),
        merged(is_working & has_pod),
        merged(is_waiting),
        [(pick.station, pick.start, pick.end) for pick in plan.picks]
        + [(workers + p.robot, p.start, end) for p, end in zip(plan.picks, leaves, strict=True)],
        [
            (line, p.start, p.end)
            for p in plan.puts
            for line in (pickers + p.station, workers + p.robot)
        ],
        [(workers + robot, start, end) for robot, start, end in plan.charges],
        [(workers + robot, start, end) for robot, start, end in plan.failures],
    )
    return {name: np.array(rows) for name, rows in zip(BARS, spans, strict=True) if len(rows)}


def plot_stock(schedule: ScheduleLike, path: FilePath | None = None) -> Figure:
    """Finite stock over time: its level, the units in and out, and the orders that wait for it."""
    story = Story.of(schedule)
    plan = story.schedule
    if not plan.terms.bundle_size:
        raise InputError(f"{story.name} has endless stock: only bundle_size gives a stock chart")
    times, units = stock_over_time(plan)
    shortages = [
        change
        for order, covered in zip(plan.orders, covered_at(plan), strict=True)
        if covered > order.release
        for change in ((order.release, 1), (covered, -1))
    ]
    with titled_figure(path, 10, 6.5, story.title) as figure:
        level, flows, short = figure.subplots(3, sharex=True)
        unit = _time_axis(short, story)

        def steps(axes: Axes, changes: list[tuple[float, float]], **style: Any) -> None:
            known = sorted(change for change in changes if change[0] < NEVER)
            xs, ys = np.array([(0, 0), *known, (story.end, 0)], float).T
            # Changes at one instant are one step, whatever their order.
            is_last = np.diff(xs, append=NEVER) > 0
            axes.step(xs[is_last] / unit, np.cumsum(ys)[is_last], where="post", **style)

        shares = np.diff(units, prepend=0) / max(stock_capacity(plan), 1)
        steps(level, list(zip(times, shares, strict=True)), color=palette.INK)
        level.set(ylim=(0, 1.02), ylabel="stock, of capacity")
        level.yaxis.set_major_formatter(PercentFormatter(1))
        picked = [(pick.start, float(pick.units)) for pick in plan.picks]
        steps(flows, picked, color=palette.PICK, label="picked")
        put = [(put.end, float(put.units)) for put in plan.puts]
        label = f"put in, in {counted(len(put), 'bundle')}"
        steps(flows, put, color=palette.LOADED, linestyle="--", label=label)
        flows.set_ylabel("units so far")
        flows.legend(loc="upper left")
        steps(short, list(shortages), color=palette.EMPTY)
        short.set(ylabel="orders short of stock", ylim=(0, max(short.get_ylim()[1], 1)))
        for axes in (flows, short):
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        for axes in (level, flows, short):
            axes.grid(axis="y")
    return figure


def plot_batteries(schedule: ScheduleLike, path: FilePath | None = None) -> Figure:
    """The charge of each robot over time, with the fleet's mean."""
    story = Story.of(schedule)
    if not story.batteries:
        raise InputError(f"{story.name} has no batteries: only battery_time gives their chart")
    times = np.linspace(0, story.end, 1000)
    mean = np.mean([np.interp(times, *curve.T) for curve in story.batteries], axis=0)
    title = f"{story.title}: {counted(len(story.schedule.charges), 'charge')}"
    with titled_figure(path, 10, 4, title) as figure:
        axes = figure.add_subplot()
        unit = _time_axis(axes, story)
        for robot, curve in enumerate(story.batteries):
            xs, ys = np.vstack([curve, (max(story.end, curve[-1, 0]), curve[-1, 1])]).T
            label = None if robot else "each robot"
            axes.plot(xs / unit, ys, color=palette.EMPTY_LINK, linewidth=0.8, label=label)
        axes.plot(times / unit, mean, color=palette.INK, linewidth=2, label="mean")
        axes.set(ylim=(0, 1.02), ylabel="charge")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y")
        figure.legend(ncols=2, loc="outside lower center")
    return figure


def _time_axis(axes: Axes, story: Story, note: str = "") -> int:
    """Returns the seconds in the axis's unit."""
    unit, name = (3600, "hours") if story.end > 5 * 3600 else (60, "minutes")
    axes.set(xlim=(0, max(story.end, 1) * 1.005 / unit), xlabel=name + note)
    return unit
