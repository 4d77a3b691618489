"""Telling the formats of floor files apart, by their content."""

import re

from rmfs_gym.errors import InputError
from rmfs_gym.files import read_bytes
from rmfs_gym.readers.floors import grid_maps
from rmfs_gym.readers.floors.drawing import Drawing
from rmfs_gym.readers.floors.xinst import xinst_drawing
from rmfs_gym.readers.formats import foreign
from rmfs_gym.readers.formats.encodings import decode
from rmfs_gym.warehouse.floors.text_map import KIND_OF_SYMBOL, checked_rows

MAX_FLOOR_BYTES = 64 * 2**20
MAX_MAP_CHARACTERS = 8 * 2**20
# A text map may begin with < too, but has no slash.
XML_START = re.compile(r"\s*<([?!]|Instance|[^/]*/)")
FORMATS = (
    "The floors that load are text maps (P pod, S station, b buffer, . lane, # wall), "
    "RAWSim-O's .xinst files, League of Robot Runners (MovingAI) maps and RWARE layouts"
)


def read_floor_text(path: str, encoding: str | None) -> str:
    content = read_bytes(path, MAX_FLOOR_BYTES)
    if kind := foreign.binary_format(content):
        raise InputError(f"{path} is {kind}. {FORMATS}")
    return decode(path, content, encoding)


def drawing_of(text: str) -> Drawing:
    if XML_START.match(text):
        return xinst_drawing(text)
    if re.match(r'\s*\{.{0,200}"kind":\s*"instance"', text, re.DOTALL):
        raise InputError("this is an instance file: it belongs under instance, not floor_file")
    if len(text) > MAX_MAP_CHARACTERS:
        raise InputError(f"a text map is larger than the limit of {MAX_MAP_CHARACTERS // 2**20} MB")
    lines = [line.rstrip() for line in re.split(r"\r*\n|\r", text.replace("\xa0", " ").rstrip())]
    if grid_maps.is_league_map(lines):
        return grid_maps.league_drawing(lines)
    if grid_maps.is_rware_layout(lines):
        return grid_maps.rware_drawing(lines)
    if kind := _other_format(text, "".join(lines)):
        raise InputError(f"this seems to be {kind}. {FORMATS}")
    return Drawing(checked_rows(lines))


def _other_format(text: str, symbols: str) -> str:
    """What the text is, unless it is a text map with a few wrong symbols at most."""
    if set(symbols) <= KIND_OF_SYMBOL.keys():
        return ""
    if re.fullmatch(r"[\d\s,;.\[\]-]+", symbols) and re.search(r"\d", symbols):
        return "a grid of numbers, which does not say what they mean"
    if kind := foreign.text_format(text):
        if kind == "JSON" and '"mapFile"' in text:
            return "a problem of the League of Robot Runners: give its mapFile"
        return f"another tool's {kind}" if kind in ("JSON", "YAML") else kind
    if all(re.search("[,;\t]", line) for line in text.strip().splitlines()[:3]):
        return "a table, with separators between its cells"
    known = sum(map(symbols.count, KIND_OF_SYMBOL))
    return "another tool's map, or other text" if 2 * known < len(symbols) else ""
