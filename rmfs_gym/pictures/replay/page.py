"""Writes the replay as one HTML file that needs nothing else."""

import base64
import hashlib
import html
import json
import logging
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.files import FilePath, write_text
from rmfs_gym.pictures import palette
from rmfs_gym.pictures.activities import Activity
from rmfs_gym.pictures.canvas import check_picture_path
from rmfs_gym.pictures.story import Choice, Decision, ScheduleLike, Story
from rmfs_gym.pictures.timeline import timeline
from rmfs_gym.schedule.model import NEVER, Order, Pause, Pick, Put
from rmfs_gym.schedule.parse import malformed_is_bad_input
from rmfs_gym.schedule.rules.day import open_hours
from rmfs_gym.schedule.rules.stock import covered_at
from rmfs_gym.schedule.rules.totals import stock_capacity, stock_over_time

log = logging.getLogger(__name__)

SCRIPTS = (
    "text",
    "episode",
    "marks",
    "floor",
    "inspector",
    "decisions",
    "timeline",
    "panels",
    "controls",
    "input",
)
COST_SAMPLES = 2001
DIGITS = 3  # of times: a millisecond is finer than any screen
HEAVY_BYTES = 100 * 2**20


def save_replay(
    schedule: ScheduleLike, path: FilePath, other: "ScheduleLike | None" = None
) -> None:
    """Write a page that replays a schedule, with `other` beside it if that is of one instance."""
    check_picture_path(path, (".html", ".htm"))
    stories = [Story.of(source) for source in (schedule, other) if source is not None]
    _require_one_instance(stories[0], stories[-1])
    data = {
        "instance": stories[0].instance_name,
        "colours": palette.by_name(),
        "activities": {activity.name: activity.value for activity in Activity},
        "episodes": list(map(_episode, stories)),
    }
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in SCRIPTS)])
    policies = " and ".join(story.policy for story in stories if story.policy)
    page = Template(_asset("page.html")).substitute(
        title=html.escape(f"{policies or 'Replay'} on {stories[0].instance_name}"),
        style=_asset("style.css"),
        # With no < in it, a user's name cannot end the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    if len(page) > HEAVY_BYTES:
        log.warning(f"{path} takes {len(page) // 2**20} MB, and will be slow to open")
    write_text(path, page.encode(errors="replace").decode())


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _require_one_instance(one: Story, other: Story) -> None:
    def traits(story: Story) -> dict[str, Any]:
        schedule = story.schedule
        orders = [(order.skus, order.quantities) for order in schedule.orders]
        return {"floors": schedule.ground.rows, "orders": orders, "pods": schedule.pod_units}

    for (name, ours), theirs in zip(traits(one).items(), traits(other).values(), strict=True):
        if ours != theirs:
            raise InputError(
                f"{one.name} and {other.name} are not of one instance, since their {name} differ: "
                "play both with the same keywords and seed"
            )


def _episode(story: Story) -> dict[str, Any]:
    """What episode.js reads."""
    schedule, instance = story.schedule, story.document["instance"]
    with malformed_is_bad_input():
        names = {key: list(map(str, instance.get(key, ()))) for key in ("sku_names", "order_names")}
    stock_times, stock = stock_over_time(schedule)
    capacity = stock_capacity(schedule)
    return {
        "policy": story.policy,
        "finished": schedule.is_finished,
        "end": _plain(story.end),
        "cost": schedule.cost,
        "makespan": schedule.makespan,
        "distance": schedule.distance,
        "costs": _plain(story.costs(np.linspace(0, story.end, COST_SAMPLES))),
        "terms": schedule.terms._asdict(),
        "robot_size": story.robot_size,
        **names,
        "floor": schedule.ground.rows,
        "one_way": schedule.ground.one_way,
        "lanes": schedule.ground.lanes,
        "pickers": len(schedule.pick_cells),
        "pod_cells": schedule.pod_cells,
        "pod_units": [list(units.items()) for units in schedule.pod_units],
        "stock": _plain(np.array([stock_times, stock / capacity])) if capacity else None,
        "covered": _plain([max(time, 0.0) for time in covered_at(schedule)]),
        "line_ends": _plain(schedule.line_ends),
        "orders": _table(Order, schedule.orders),
        "picks": _table(Pick, sorted(schedule.picks, key=lambda pick: pick.start)),
        "puts": _table(Put, sorted(schedule.puts, key=lambda put: put.start)),
        "charges": _table(Pause, schedule.charges),
        "failures": _table(Pause, schedule.failures),
        "decisions": _table(Decision, story.decisions),
        "choice_fields": Choice._fields,
        "trajectories": _trajectories(story),
        "timeline": {name: _plain(curve) for name, curve in timeline(story).items()},
        "open_hours": _plain(open_hours(schedule)) if schedule.shifts else None,
        "batteries": [_plain(curve.T) for curve in story.batteries],
    }


def _trajectories(story: Story) -> list[dict[str, Any]]:
    """`goal` counts the rows to the end of the leg."""
    trajectories = story.schedule.trajectories
    columns = {
        "time": trajectories.time,
        "x": trajectories.x,
        "y": trajectories.y,
        "pod": trajectories.pod,
    }
    columns |= {
        "activity": story.activity,
        "goal": story.goal_row - np.arange(len(trajectories.time)),
    }
    return [
        {name: _plain(column[end - length : end]) for name, column in columns.items()}
        for end, length in zip(np.cumsum(trajectories.lengths), trajectories.lengths, strict=True)
    ]


def _table(kind: Any, records: list[Any]) -> dict[str, Any]:
    return {"fields": kind._fields, "rows": _plain(records)}


def _plain(value: Any) -> Any:
    """Short numbers, and null for what never happens."""
    if isinstance(value, np.ndarray):
        return value.round(DIGITS).tolist()
    if isinstance(value, float):
        return None if value == NEVER else float(np.round(value, DIGITS))
    if isinstance(value, list | tuple) and not isinstance(value, Choice):
        return list(map(_plain, value))
    return value
