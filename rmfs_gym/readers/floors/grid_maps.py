"""The text maps of other tools: the League of Robot Runners, and RWARE."""

import re
from collections.abc import Sequence

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.readers.floors.drawing import Drawing
from rmfs_gym.readers.floors.reach import within_reach
from rmfs_gym.warehouse.floors.text_map import check_size, checked_rows, describe

LEAGUE = "a League of Robot Runners (MovingAI octile) map"
LEAGUE_SYMBOLS = {"E": "S"} | dict.fromkeys(".SG", ".") | dict.fromkeys("@TOW", "#")
RWARE_SYMBOLS = {"x": "P", "g": "S", ".": "."}
OPEN_STATIONS = "its stations have no queue, and no robot drives through one"


def is_league_map(lines: Sequence[str]) -> bool:
    return "\n".join(lines[:4]).lower().split()[:2] == ["type", "octile"]


def is_rware_layout(lines: Sequence[str]) -> bool:
    symbols = set("".join(lines).lower()) - set(" \t")
    return bool(symbols & {"x", "g"}) and symbols <= RWARE_SYMBOLS.keys()


def league_drawing(lines: Sequence[str]) -> Drawing:
    """E is a station, and an @ beside a service point S is a shelf."""
    height, drawn = _league_rows(lines)
    cells = np.array([list(row) for row in drawn])
    serves = np.pad(cells == "S", 1)
    is_served = serves[:-2, 1:-1] | serves[2:, 1:-1] | serves[1:-1, :-2] | serves[1:-1, 2:]
    is_shelf = (cells == "@") & is_served
    for found, lack in ((cells == "E", "stations (E)"), (is_shelf, "shelves (an @ beside an S)")):
        if not found.any():
            raise InputError(f"this is {LEAGUE}, but it has no {lack}: mark some")
    ours = str.maketrans(LEAGUE_SYMBOLS)
    rows = ["".join(row).translate(ours) for row in np.where(is_shelf, "P", cells)]
    note = f"read as {LEAGUE}: each @ beside an S became a pod, which empty robots pass under"
    drawing = Drawing(checked_rows(rows), closed=".", notes=(note, OPEN_STATIONS))
    # Not refused, since a published map's header is wrong in this way.
    if len(rows) != height:
        drawing = drawing.noting(f"it has {len(rows):,} rows, though its header says {height:,}")
    return within_reach(drawing)


def rware_drawing(lines: Sequence[str]) -> Drawing:
    """x is a shelf, and g a goal. Like RWARE, this ignores case and spaces."""
    rows = [row for line in lines if (row := "".join(line.lower().split()))]
    for symbol, lack in (("g", "stations (g)"), ("x", "shelves (x)")):
        if not any(symbol in row for row in rows):
            raise InputError(f"this is an RWARE layout, but it has no {lack}: mark some")
    _check_widths(rows, len(rows[0]), "an RWARE layout")
    rows = [row.translate(str.maketrans(RWARE_SYMBOLS)) for row in rows]
    note = f"read as an RWARE layout: {OPEN_STATIONS}"
    return within_reach(Drawing(checked_rows(rows), closed=".", notes=(note,)))


def _league_rows(lines: Sequence[str]) -> tuple[int, list[str]]:
    """The height that the header gives, and the rows."""
    lines = [line.strip() for line in lines if line.strip()]
    header, rows = " ".join(lines[:4]).lower(), lines[4:]
    sizes = dict(re.findall(r"\b(height|width)\s+(\d{1,9})\b", header))
    if len(sizes) < 2 or not header.endswith(" map"):
        raise InputError(f"{LEAGUE} must begin with the lines type, height, width and map")
    width, height = int(sizes["width"]), int(sizes["height"])
    if not rows:
        raise InputError(f"this is {LEAGUE}, but none of its {height:,} rows is there")
    check_size(width, len(rows))
    _check_widths(rows, width, LEAGUE)
    for y, row in enumerate(rows):
        if unknown := set(row) - LEAGUE_SYMBOLS.keys():
            x = min(map(row.index, unknown))
            raise InputError(f"this is {LEAGUE}, but {describe((x, y))} holds {row[x]!r}")
    return height, rows


def _check_widths(rows: Sequence[str], width: int, kind: str) -> None:
    for y, row in enumerate(rows):
        if len(row) != width:
            raise InputError(
                f"this is {kind}, but map row {y + 1} has {len(row):,} cells, not {width:,}"
            )
