"""A schedule's Gantt chart and its traffic heat map."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.colors import PowerNorm, to_rgb
from matplotlib.patches import Patch

from rmfs_gym.files import FilePath
from rmfs_gym.pictures import frames
from rmfs_gym.pictures.canvas import chart
from rmfs_gym.schedule.model import Schedule
from rmfs_gym.schedule.tracks import NO_POD

ACTIVITIES = {
    "driving empty": frames.EMPTY,
    "carrying": frames.LOADED,
    "queueing or held up": frames.REQUESTED,
    "picking": frames.PICK,
}
MOST_LABELS = 60


class Row(NamedTuple):
    time: float
    cell: tuple[int, int]
    pod: int


def _rows(schedule: Schedule) -> list[list[Row]]:
    tracks = schedule.tracks.by_robot()
    return [[Row(t, (int(x), int(y)), int(pod)) for t, x, y, pod in rows] for rows in tracks]


def save_gantt(schedule: Schedule, path: FilePath) -> None:
    robots, stations = len(schedule.start_pods), len(schedule.pick_cells)
    bars: dict[tuple[int, str], list[list[float]]] = defaultdict(list)
    for robot, track in enumerate(_rows(schedule)):
        for before, after in pairwise(track):
            if activity := _activity(before, after):
                spans = bars[stations + robot, activity]
                if spans and spans[-1][1] == before.time:
                    spans[-1][1] = after.time
                else:
                    spans.append([before.time, after.time])
    for pick in schedule.picks:
        for line in (pick.station, stations + pick.robot):
            bars[line, "picking"].append([pick.start, pick.end])
    labels = [f"picker {i}" for i in range(stations)] + [f"robot {i}" for i in range(robots)]
    with chart(path, 13, min(1.6 + 0.24 * len(labels), 16)) as axes:
        for (line, activity), spans in bars.items():
            ranges = [(start / 60, (end - start) / 60) for start, end in spans]
            axes.broken_barh(ranges, (line - 0.4, 0.8), color=ACTIVITIES[activity], linewidth=0)
        axes.axhline(stations - 0.5, color=frames.INK, linewidth=0.6)
        axes.axvline(schedule.makespan / 60, color=frames.INK, linestyle="--", linewidth=0.8)
        shown = range(0, len(labels), 1 + len(labels) // MOST_LABELS)
        axes.set_yticks(shown, [labels[line] for line in shown], fontsize=8)
        axes.set(xlim=(0, None), ylim=(len(labels) - 0.4, -0.6))
        axes.set_xlabel("minutes (dashed: the last pick; blank: idle)")
        axes.set_title(f"Cost €{schedule.cost:,.2f}", loc="left")
        handles = [Patch(color=colour, label=name) for name, colour in ACTIVITIES.items()]
        axes.legend(handles=handles, ncols=4, loc="lower right", bbox_to_anchor=(1, 1))


def _activity(before: Row, after: Row) -> str | None:
    if before.pod == after.pod == NO_POD:
        return "driving empty" if before.cell != after.cell else None
    is_standing = before.cell == after.cell and before.pod == after.pod
    return "queueing or held up" if is_standing else "carrying"


def save_heatmap(schedule: Schedule, path: FilePath) -> None:
    height, width = len(schedule.ground.rows), max(map(len, schedule.ground.rows))
    visits = np.zeros((height, width))
    for track in _rows(schedule):
        for before, after in pairwise(track):
            if before.cell != after.cell and schedule.ground.symbol(after.cell) != "#":
                visits[after.cell[::-1]] += 1
    colours = {"#": to_rgb("#9aa5b1"), "P": to_rgb("#eef1f4")}
    ground = [
        [colours.get(schedule.ground.symbol((x, y)), (1, 1, 1)) for x in range(width)]
        for y in range(height)
    ]
    scale = 8 / max(width, height)
    with chart(path, max(width * scale, 3) + 1.6, max(height * scale, 2) + 0.9) as axes:
        axes.imshow(np.array(ground), interpolation="nearest")
        norm = PowerNorm(0.5, 0, max(visits.max(), 1))
        heat = axes.imshow(np.ma.masked_equal(visits, 0), "YlOrRd", norm, interpolation="nearest")
        axes.figure.colorbar(heat, ax=axes, label="robots that drove into the cell", shrink=0.8)
        xs, ys = zip(*schedule.pick_cells, strict=True)
        axes.scatter(xs, ys, s=18, color="white", edgecolors="k")
        axes.set(title="Traffic (dots: pick cells)", xlabel="x", ylabel="y")
