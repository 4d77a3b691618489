"""The floor that the keywords ask for."""

import logging
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError, refuse
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.floors.drawing import STATION_KINDS, Drawing, counted
from rmfs_gym.readers.floors.floor_file import drawing_of, read_floor_text
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.layout import generated_floor
from rmfs_gym.warehouse.floors.places import pods_at_fill, with_chargers, with_pods
from rmfs_gym.warehouse.floors.text_map import first_fork
from rmfs_gym.warehouse.recipe import Recipe

log = logging.getLogger(__name__)

ROBOTS_PER_CHARGER = 4
GENERATED_ONLY = ("aisles", "cross_aisles", "block_width", "block_length", "side_aisle")


def resolve_floor(
    given: Mapping[str, Any],
    floor_file: str | None,
    encoding: str | None,
    soft: Mapping[str, Any] | None = None,
) -> tuple[Floor, Layout | None, Constants]:
    """The floor, its layout if it is generated, and the constants to play it with.

    `soft` holds a preset's defaults, which yield to the floor file as that yields to `given`.
    """
    keywords = {**(soft or {}), **given}
    robots = Recipe().updated(keywords).robots
    if not floor_file:
        layout, constants = Layout().updated(keywords), Constants().updated(keywords)
        layout = replace(layout, chargers=_chargers(layout, constants, robots, drawn=0))
        return generated_floor(layout, constants.buffer), layout, constants
    refuse(given, GENERATED_ONLY, "floor_file, which fixes the floor")
    layout = Layout().updated(given)
    text = read_floor_text(floor_file, encoding)
    try:
        drawing = drawing_of(text)
        for keyword in STATION_KINDS:
            drawing = drawing.staffed(
                keyword, getattr(layout, keyword) if keyword in given else None
            )
        floor = drawing.floor()
    except InputError as error:
        raise InputError(f"{floor_file}: {error}") from error

    constants, size_notes = _constants(soft or {}, drawing, given)
    drawn = len(floor.charger_cells)
    chargers = _chargers(layout, constants, robots, drawn)
    floor = with_chargers(floor, chargers)
    notes = [*drawing.notes, *size_notes, *_folds(floor)]
    if chargers > drawn:
        notes.append(f"took over {counted(chargers - drawn, 'storage place')} for charging")
    if notes:
        log.warning("%s: %s", floor_file, "; ".join(notes))
    return with_pods(floor, pods_at_fill(floor, layout.pod_fill)), None, constants


def stated_size(floor_file: str) -> float | None:
    """The `robot_size` that a floor file states, if any."""
    drawing = drawing_of(read_floor_text(floor_file, None))
    return drawing.robot_size and min(drawing.robot_size, drawing.constants["cell_size"])


def _constants(
    soft: Mapping[str, Any], drawing: Drawing, given: Mapping[str, Any]
) -> tuple[Constants, list[str]]:
    keywords = {**soft, **drawing.constants, **given}
    fixed = Constants().updated(keywords | {"pack_time": 0, "robot_size": None})
    if "pack_time" in drawing.constants and "pack_time" not in given:
        # A pick time that the user sets may be too short for the file's packing.
        keywords["pack_time"] = min(keywords["pack_time"], np.min(fixed.pick_time))
    notes = []
    if drawing.robot_size and "robot_size" not in given:
        size = min(drawing.robot_size, fixed.cell_size)
        # Ids whose robots are points keep them, as their episodes must not change.
        if not soft.get("robot_size"):
            notes.append(f"robots stay points: for its size, set {setting('robot_size', size)}")
        else:
            keywords["robot_size"] = size
            if size < drawing.robot_size:
                notes.append(f"robots of {drawing.robot_size:g} m were cut to a cell, {size:g} m")
    return Constants().updated(keywords), notes


def _chargers(layout: Layout, constants: Constants, robots: int, drawn: int) -> int:
    if layout.chargers == 0 and constants.battery_time:
        raise InputError("robots with a battery_time need a charger: raise chargers=0")
    if layout.chargers is not None:
        return layout.chargers
    return drawn if drawn or not constants.battery_time else math.ceil(robots / ROBOTS_PER_CHARGER)


def _folds(floor: Floor) -> list[str]:
    """A text map does not show which way a folded queue runs, so our choice is announced."""
    folded = [] if floor.moves else [q for q in floor.queues if first_fork(floor.rows, q)]
    if not folded:
        return []
    station, *_, entrance = folded[0]
    others = f", like {counted(len(folded) - 1, 'other')}" if len(folded) > 1 else ""
    return [f"the queue of the station at {station} is folded{others}: robots enter at {entrance}"]
