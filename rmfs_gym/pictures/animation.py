"""A schedule as an animated GIF."""

from collections.abc import Iterator

import numpy as np
from PIL import Image

from rmfs_gym.errors import InputError
from rmfs_gym.files import FilePath, atomic
from rmfs_gym.pictures.frames import Painter
from rmfs_gym.schedule.model import Schedule
from rmfs_gym.schedule.rules.totals import priced
from rmfs_gym.schedule.snapshot import Snapshot, position_at
from rmfs_gym.warehouse.floors.floor import Floor

FRAME_MILLISECONDS = 70
COLOURS = 48


def save_animation(
    schedule: Schedule, path: FilePath, start: float, end: float | None, frames: int
) -> None:
    """From `start` to `end` in seconds; by default to when the last pod is stored."""
    last = float(schedule.tracks.time.max())
    end = last if end is None else min(end, last)
    if not 0 <= start < end:
        raise InputError(f"start must lie before end, within the schedule's 0 to {last:.0f} s")
    painter = Painter(Floor(tuple(schedule.ground.rows)), schedule.ground.one_way)
    images = map(painter.paint, snapshots(schedule, np.linspace(start, end, frames)))
    # One palette for all frames, so that the file stores only what changes.
    first = next(images).quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    rest = (image.quantize(palette=first, dither=Image.Dither.NONE) for image in images)
    with atomic(path) as scratch:
        options = {"duration": FRAME_MILLISECONDS, "loop": 0}
        first.save(scratch, "GIF", save_all=True, append_images=rest, **options)


def snapshots(schedule: Schedule, times: np.ndarray) -> Iterator[Snapshot]:
    tracks = schedule.tracks.by_robot()
    arrivals = np.sort(
        np.concatenate(
            [track[1:, 0][np.diff(track[:, 1:3], axis=0).any(axis=1)] for track in tracks]
        )
    )
    pods = np.array([pick.pod for pick in schedule.picks], int)
    wanted_from = np.array([schedule.orders[pick.order].start for pick in schedule.picks])
    picked_at = np.array([pick.end for pick in schedule.picks])
    for time in times.tolist():
        metres = int(np.searchsorted(arrivals, time, "right")) * schedule.terms.cell_size
        yield Snapshot(
            time=time,
            cost=sum(priced(schedule, min(time, schedule.makespan), metres, 0, 0).values()),
            robots=[position_at(track, time) for track in tracks],
            requested_pods=pods[(wanted_from <= time) & (time < picked_at)].tolist(),
            lines_picked=int((picked_at <= time).sum()),
            lines=len(pods),
        )
