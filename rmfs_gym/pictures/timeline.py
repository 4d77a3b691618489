"""The course of a day: arrivals, staffing, backlog and batteries, over equal spans of time."""

import numpy as np

from rmfs_gym.pictures.story import Story
from rmfs_gym.schedule.rules.day import staffed_seconds
from rmfs_gym.schedule.rules.totals import paid_time

SPANS = 240
# Arrivals are counted over this many spans, since a single one holds few.
SPANS_COUNTED = 8


def timeline(story: Story) -> dict[str, np.ndarray]:
    """Each curve's value in each span. It is empty unless orders arrive or pickers work shifts."""
    schedule = story.schedule
    arrivals = np.sort([order.planned_release for order in schedule.orders])
    if not story.end or not (schedule.shifts or arrivals.any()):
        return {}
    edges, seconds = np.linspace(0, story.end, SPANS + 1, retstep=True)
    middles = edges[:-1] + seconds / 2
    counts = np.histogram(arrivals, edges[::SPANS_COUNTED])[0]
    starts = np.sort([order.start for order in schedule.orders])
    arrived, started = (np.searchsorted(times, middles, "right") for times in (arrivals, starts))
    paid = np.minimum(edges, paid_time(schedule))
    curves = {
        "arrivals": np.repeat(counts * 3600 / (seconds * SPANS_COUNTED), SPANS_COUNTED),
        "staffing": np.diff(staffed_seconds(schedule, paid)) / seconds,
        "backlog": arrived - started,
    }
    if story.batteries:
        levels = [np.interp(middles, *curve.T) for curve in story.batteries]
        curves["batteries"] = np.mean(levels, axis=0)
    return curves
