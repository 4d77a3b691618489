"""Draw a schedule: the pictures named, or else the animation and all charts that apply."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from rmfs_gym.cli.flags import whole
from rmfs_gym.errors import InputError

if TYPE_CHECKING:
    from rmfs_gym.schedule.model import Schedule

PICTURES = {
    "html": "a page that replays the episode and its decisions",
    "animation": "a GIF",
    "gantt": "a Gantt chart of robots and workers",
    "heatmap": "a heat map of traffic",
    "stock": "a chart of finite stock over time",
    "drift": "a map of where the pods began and ended",
    "batteries": "a chart of the robots' charge over time",
}
SUFFIXES = {"html": (".html", ".htm"), "animation": (".gif",)}


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("schedule", help="a file from `run --schedule`")
    parser.add_argument("other", nargs="?", help="a second one, to replay beside it with --html")
    parser.add_argument(
        "--out", metavar="FOLDER", help="for pictures that are not named (default: beside the file)"
    )
    for name, meaning in PICTURES.items():
        parser.add_argument(f"--{name}", metavar="FILE", help=meaning)
    parser.add_argument("--start", type=float, default=0.0, help="of the animation, in seconds")
    parser.add_argument("--end", type=float, help="of the animation (default: the schedule's)")
    parser.add_argument("--frames", type=whole, default=400, help="of the animation (default: 400)")


def main(options: Namespace) -> None:
    from rmfs_gym.pictures import canvas, floor_charts, schedule_charts
    from rmfs_gym.pictures.animation import save_animation
    from rmfs_gym.pictures.replay.page import save_replay
    from rmfs_gym.pictures.story import Story

    paths = {name: getattr(options, name) for name in PICTURES if getattr(options, name)}
    if options.other and list(paths) != ["html"]:
        raise InputError("two schedules go side by side on a page: give --html FILE, and no more")
    for name, path in paths.items():
        canvas.check_picture_path(path, SUFFIXES.get(name, canvas.SUFFIXES))
    story = Story.of(options.schedule)
    draw = {
        "html": lambda story, path: save_replay(story, path, options.other),
        "animation": lambda story, path: save_animation(
            story, path, options.start, options.end, options.frames
        ),
        "gantt": schedule_charts.plot_gantt,
        "heatmap": floor_charts.plot_heatmap,
        "stock": schedule_charts.plot_stock,
        "drift": floor_charts.plot_drift,
        "batteries": schedule_charts.plot_batteries,
    }
    for name, path in (paths or _default_paths(options, story.schedule)).items():
        draw[name](story, path)
        print(path)


def _default_paths(options: Namespace, schedule: "Schedule") -> dict[str, str]:
    source, terms = Path(options.schedule), schedule.terms
    stem = Path(options.out or source.parent, source.stem)
    applies = {
        "gantt": True,
        "heatmap": True,
        "stock": terms.bundle_size,
        "drift": terms.storage_rule != "fixed",
        "batteries": terms.battery_time,
    }
    return {"animation": f"{stem}.gif"} | {n: f"{stem}-{n}.png" for n in applies if applies[n]}
