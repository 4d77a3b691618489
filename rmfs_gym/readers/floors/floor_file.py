"""Telling the formats of floor files apart, by their content."""

import re

from rmfs_gym.errors import InputError
from rmfs_gym.readers.floors import grid_maps
from rmfs_gym.readers.floors.drawing import Drawing
from rmfs_gym.readers.floors.xinst import xinst_drawing
from rmfs_gym.warehouse.floors.text_map import checked_rows

MAX_FLOOR_BYTES = 64 * 2**20
MAX_MAP_CHARACTERS = 8 * 2**20
# A text map may begin with < too, but has no slash.
XML_START = re.compile(r"\s*<([?!]|Instance|[^/]*/)")


def drawing_of(text: str) -> Drawing:
    if XML_START.match(text):
        return xinst_drawing(text)
    if len(text) > MAX_MAP_CHARACTERS:
        raise InputError(f"a text map is larger than the limit of {MAX_MAP_CHARACTERS // 2**20} MB")
    lines = [line.rstrip() for line in re.split(r"\r*\n|\r", text.replace("\xa0", " ").rstrip())]
    if grid_maps.is_league_map(lines):
        return grid_maps.league_drawing(lines)
    if grid_maps.is_rware_layout(lines):
        return grid_maps.rware_drawing(lines)
    if text.lstrip().startswith("{"):
        raise InputError("this is JSON: an instance file belongs under instance, not floor_file")
    return Drawing(checked_rows(lines))
