"""Draw a schedule: the pictures named, or else all three."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from rmfs_gym.cli.flags import whole
from rmfs_gym.errors import InputError, whole_number
from rmfs_gym.schedule.check import check_references
from rmfs_gym.schedule.file import load_schedule
from rmfs_gym.schedule.parse import parse_schedule

MOST_FRAMES = 5000


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("schedule", help="a file from `run --schedule`")
    parser.add_argument("--out", metavar="FOLDER", help="for all three (default: beside the file)")
    parser.add_argument("--animation", metavar="FILE", help="a GIF")
    parser.add_argument("--gantt", metavar="FILE", help="a Gantt chart of robots and pickers")
    parser.add_argument("--heatmap", metavar="FILE", help="a heat map of traffic")
    parser.add_argument("--start", type=float, default=0.0, help="of the animation, in seconds")
    parser.add_argument("--end", type=float, help="of the animation (default: the schedule's)")
    parser.add_argument("--frames", type=whole, default=400, help="of the animation (default: 400)")


def main(options: Namespace) -> None:
    from rmfs_gym.pictures.animation import save_animation
    from rmfs_gym.pictures.canvas import check_picture_path
    from rmfs_gym.pictures.schedule_charts import save_gantt, save_heatmap

    schedule = parse_schedule(load_schedule(options.schedule))
    for violation in check_references(schedule):
        raise InputError(f"{options.schedule} cannot be drawn: {violation.message}")
    frames = whole_number("frames", options.frames, 1, MOST_FRAMES)
    animation, gantt, heatmap = paths = options.animation, options.gantt, options.heatmap
    if not any(paths):
        source = Path(options.schedule)
        stem = Path(options.out or source.parent, source.stem)
        animation, gantt, heatmap = paths = (
            f"{stem}.gif",
            f"{stem}-gantt.png",
            f"{stem}-heatmap.png",
        )
    for path in filter(None, (gantt, heatmap)):
        check_picture_path(path)
    if animation:
        check_picture_path(animation, (".gif",))
        save_animation(schedule, animation, options.start, options.end, frames)
    if gantt:
        save_gantt(schedule, gantt)
    if heatmap:
        save_heatmap(schedule, heatmap)
    print(*filter(None, paths), sep="\n")
