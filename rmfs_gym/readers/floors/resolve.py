"""The floor that the keywords ask for."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rmfs_gym.errors import InputError, refuse
from rmfs_gym.files import FilePath
from rmfs_gym.readers.text_file import read_text
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.layout import generated_floor
from rmfs_gym.warehouse.floors.places import pods_at_fill, with_chargers, with_pods
from rmfs_gym.warehouse.recipe import Recipe

log = logging.getLogger(__name__)

MAX_FLOOR_BYTES = 8 * 2**20
ROBOTS_PER_CHARGER = 4
GENERATED_ONLY = ("aisles", "cross_aisles", "block_width", "block_length", "side_aisle", "stations")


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
    layout, constants = Layout().updated(keywords), Constants().updated(keywords)
    if not floor_file:
        layout = replace(layout, chargers=_chargers(keywords, constants, drawn=0))
        return generated_floor(layout, constants.buffer), layout, constants
    refuse(given, GENERATED_ONLY, "floor_file, which fixes the floor")
    floor = read_floor(floor_file, encoding)
    drawn = len(floor.charger_cells)
    chargers = _chargers(keywords, constants, drawn)
    floor = with_chargers(floor, chargers)
    if chargers > drawn:
        log.warning("%s: %d storage places became chargers", floor_file, chargers - drawn)
    return with_pods(floor, pods_at_fill(floor, layout.pod_fill)), None, constants


def _chargers(keywords: Mapping[str, Any], constants: Constants, drawn: int) -> int:
    chargers = Layout().updated(keywords).chargers
    if chargers == 0 and constants.battery_time:
        raise InputError("robots with a battery_time need a charger: raise chargers=0")
    if chargers is not None:
        return chargers
    if drawn or not constants.battery_time:
        return drawn
    return math.ceil(Recipe().updated(keywords).robots / ROBOTS_PER_CHARGER)


def read_floor(path: FilePath, encoding: str | None) -> Floor:
    text = read_text(path, encoding, MAX_FLOOR_BYTES).replace("\xa0", " ")
    try:
        return Floor(tuple(row.rstrip() for row in re.split(r"\r*\n|\r", text.rstrip())))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
