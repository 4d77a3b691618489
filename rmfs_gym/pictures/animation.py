"""A schedule as an animated GIF."""

from collections.abc import Iterator, Sequence

import numpy as np
from PIL import Image, ImageColor

from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.files import FilePath, atomic
from rmfs_gym.pictures import palette
from rmfs_gym.pictures.activities import Activity
from rmfs_gym.pictures.canvas import check_picture_path
from rmfs_gym.pictures.frames import Painter
from rmfs_gym.pictures.story import ScheduleLike, Story
from rmfs_gym.schedule.ground import Cell
from rmfs_gym.schedule.model import Pause
from rmfs_gym.schedule.rules.totals import stock_capacity, stock_over_time
from rmfs_gym.schedule.snapshot import Snapshot, position_at

FRAME_MILLISECONDS, MOST_FRAMES = 70, 5000
GREYS = 4  # between ink and paper, for the edges of letters


def save_animation(
    schedule: ScheduleLike,
    path: FilePath,
    start: float = 0,
    end: float | None = None,
    frames: int = 400,
) -> None:
    """Write a GIF of a schedule, or of the one in a file, from `start` to `end` in seconds."""
    check_picture_path(path, (".gif",))
    frames, story = whole_number("frames", frames, 1, MOST_FRAMES), Story.of(schedule)
    end = story.end if end is None else min(end, story.end)
    if not (0 <= start < end or start == story.end == 0):
        raise InputError(f"start must lie before end, within the schedule's 0 to {story.end:.0f} s")
    painter = Painter(story.floor, story.schedule.ground.one_way, robot_size=story.robot_size)
    colours = _colours()
    images = (
        painter.paint(snapshot, story.title).quantize(palette=colours, dither=Image.Dither.NONE)
        for snapshot in snapshots(story, np.linspace(start, end, frames))
    )
    with atomic(path) as scratch:
        options = {"duration": FRAME_MILLISECONDS, "loop": 0}
        next(images).save(scratch, "GIF", save_all=True, append_images=images, **options)


def _colours() -> Image.Image:
    """One palette for all frames, so that the file stores only what changes."""
    named = {name: ImageColor.getrgb(colour) for name, colour in palette.by_name().items()}
    greys = np.linspace(named["INK"], named["PAPER"], GREYS + 2).round()
    image = Image.new("P", (1, 1))
    image.putpalette(np.unique([*named.values(), *greys], axis=0).astype(np.uint8).tobytes())
    return image


def snapshots(story: Story, times: np.ndarray) -> Iterator[Snapshot]:
    """A robot counts as asked in the first frame after its decision."""
    schedule, trajectories = story.schedule, story.schedule.trajectories.by_robot()
    pods = np.array([pick.pod for pick in schedule.picks], int)
    wanted_from = np.array([schedule.orders[pick.order].start for pick in schedule.picks])
    picked_at = np.array([pick.end for pick in schedule.picks])
    line_ends = np.sort([end for ends in schedule.line_ends for end in ends])
    stock_times, stock = stock_over_time(schedule)
    stock_levels = stock[np.searchsorted(stock_times, times, "right") - 1]
    capacity = stock_capacity(schedule)
    asked = {
        int(np.searchsorted(times, decision.time)): decision.robot
        for decision in story.decisions
        if decision.robot in range(len(trajectories)) and decision.time >= times[0]
    }
    for frame, (time, cost) in enumerate(zip(times.tolist(), story.costs(times), strict=True)):
        yield Snapshot(
            time=time,
            cost=float(cost),
            robots=[position_at(trajectory, time) for trajectory in trajectories],
            requested_pods=pods[(wanted_from <= time) & (time < picked_at)].tolist(),
            lines_picked=int(np.searchsorted(line_ends, time, "right")),
            lines=len(line_ends),
            asked=asked.get(frame),
            targets=_targets(story, time),
            pod_cells=story.pod_cells(time),
            batteries=[float(np.interp(time, *curve.T)) for curve in story.batteries],
            broken=_paused(schedule.failures, time),
            charging=_paused(schedule.charges, time),
            stock_level=stock_levels[frame] / capacity if capacity else None,
        )


def _targets(story: Story, time: float) -> list[Cell | None]:
    """A robot that is idle or at a station has none yet."""
    trajectories, slots = story.schedule.trajectories, story.schedule.ground.slots
    robots = np.arange(len(trajectories.lengths))
    targets: list[Cell | None] = []
    for row in trajectories.row_at(robots, np.full(len(robots), time)).tolist():
        is_waiting = trajectories.is_last[row] or story.activity[row + 1] == Activity.IDLE
        is_served = trajectories.cell(row) in slots and not (
            is_waiting or trajectories.moved[row + 1]
        )
        targets.append(
            None if is_waiting or is_served else trajectories.cell(story.goal_row[row + 1])
        )
    return targets


def _paused(pauses: Sequence[Pause], time: float) -> list[int]:
    return [robot for robot, start, end in pauses if start <= time < end]
