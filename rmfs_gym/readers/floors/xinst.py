"""RAWSim-O's instance files: one tier of waypoints on a grid, with directed paths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.floors.drawing import Drawing, counted
from rmfs_gym.readers.floors.queue_path import queue_paths
from rmfs_gym.readers.floors.reach import Reach, within_reach
from rmfs_gym.readers.floors.waypoints import Waypoints
from rmfs_gym.readers.floors.xinst_constants import (
    PICK_STATIONS,
    REPLENISH_STATIONS,
    constants_of,
    size_of,
)
from rmfs_gym.readers.floors.xml_file import parse_xml
from rmfs_gym.warehouse.floors.moves import OPPOSITE, neighbours
from rmfs_gym.warehouse.floors.text_map import ARROWS, LANE_SYMBOLS, Rows, drawn_as, redrawn

Queues = Mapping[int, set[int]]  # by a station's cell, the cells where robots wait for it
NOBODY = "-1"


@lru_cache(maxsize=2)
def xinst_drawing(text: str) -> Drawing:
    root = parse_xml(text)
    elements = _waypoint_elements(root)
    waypoints = Waypoints(elements)
    constants, notes = constants_of(root)
    drawing = Drawing(
        _rows(elements, waypoints),
        waypoints.moves,
        constants=constants | {"cell_size": waypoints.cell_size},
        robot_size=size_of(root),
        notes=(*_losses(root, elements, waypoints), *notes),
    )
    for symbol, lack in (("S", "pick station (OutputStation)"), ("P", "pod")):
        if not len(drawing.cells_of(symbol)):
            raise InputError(f"this is a RAWSim-O instance, but no waypoint has a {lack}")

    queues = _queues(root, elements, waypoints, drawing)
    routed = _with_queue_paths(drawing, waypoints.moves, queues)
    if Reach(routed).losses:
        shorter = _with_queue_paths(drawing, waypoints.moves, _off_the_roads(queues, waypoints))
        routed = min(routed, shorter, key=lambda each: Reach(each).losses)
    lengths = [len(lane) - 1 for lane in routed.lanes.values()]
    if sum(lengths) < (drawn := sum(map(len, queues.values()))):
        routed = routed.noting(
            f"each queue became its quickest path, which keeps {sum(lengths):,} of "
            f"{counted(drawn, 'waiting place')}"
        )
    return within_reach(replace(routed, constants={**routed.constants, "buffer": max(lengths)}))


def _waypoint_elements(root: Element) -> list[Element]:
    if root.tag != "Instance":
        raise InputError(
            f"this is XML with the root {brief(root.tag)}, not a RAWSim-O instance (.xinst), "
            "whose root is 'Instance'"
        )
    elements = root.findall("Waypoints/Waypoint")
    tiers = max(len(root.findall("Tiers/Tier")), len({each.get("Tier", "0") for each in elements}))
    if tiers > 1:
        raise InputError(
            f"this RAWSim-O instance has {tiers} tiers: only a single tier can be read"
        )
    if not elements:
        raise InputError("this RAWSim-O instance has no waypoints")
    return elements


def _has(element: Element, name: str) -> bool:
    return element.get(name, NOBODY).strip() != NOBODY


def _symbol(element: Element) -> str:
    for name, symbol in (("OutputStation", "S"), ("InputStation", "R"), ("Pod", "P")):
        if _has(element, name):
            return symbol
    return "_" if element.get("PodStorageLocation", "").lower() in ("true", "1") else "."


def _rows(elements: Sequence[Element], waypoints: Waypoints) -> Rows:
    # A long path also passes over cells that have no waypoint.
    symbols = np.where(waypoints.moves.any(axis=1), ".", "#")
    symbols[waypoints.cells] = [_symbol(element) for element in elements]
    return tuple(map("".join, symbols.reshape(waypoints.height, waypoints.width)))


def _losses(root: Element, elements: Sequence[Element], waypoints: Waypoints) -> list[str]:
    unread = [f"its {counted(len(root.findall('Bots/Bot')), 'robot')} (set robots)"]
    unread.append("capacities by weight")
    if root.findall("Semaphores/*"):
        unread.append("semaphores")
    notes = [f"read as a RAWSim-O instance, without {', '.join(unread)}"]
    least, most = waypoints.side_range
    if most - least > 0.001:
        notes.append(
            f"cells with sides of {least:.3g} to {most:.3g} m became squares of "
            f"{waypoints.cell_size:.3g} m"
        )
    if (
        loose := len(root.findall("Pods/Pod")) - sum(_symbol(each) == "P" for each in elements)
    ) > 0:
        notes.append(f"left out {counted(loose, 'pod')} that no storage waypoint holds")
    return notes


def _queues(
    root: Element, elements: Sequence[Element], waypoints: Waypoints, drawing: Drawing
) -> Queues:
    is_lane = drawn_as(drawing.rows, LANE_SYMBOLS)
    listed = {
        (station.tag, station.get("ID")): station
        for path in (PICK_STATIONS, REPLENISH_STATIONS)
        for station in root.iterfind(path)
    }
    queues: dict[int, set[int]] = {}
    for element, cell in zip(elements, waypoints.cells, strict=True):
        if tag := {"S": "OutputStation", "R": "InputStation"}.get(_symbol(element)):
            station = listed.get((tag, element.get(tag)), Element(tag))
            # An entry is written "station/waypoint", and in older files by itself.
            entries = [*station.iterfind("Queues/Queues"), *station.iterfind("Queue/Queue")]
            cells = {waypoints.cell((entry.text or "").split("/")[-1]) for entry in entries}
            queues[cell] = {entry for entry in cells if is_lane[entry]}
    return queues


def _off_the_roads(queues: Queues, waypoints: Waypoints) -> Queues:
    """The queues without the cells that other traffic may pass through."""
    beside = neighbours(waypoints.width, waypoints.height)
    return {
        station: {
            cell for cell in cells if set(beside[cell, waypoints.moves[cell]]) <= {station, *cells}
        }
        for station, cells in queues.items()
    }


def _with_queue_paths(drawing: Drawing, moves: NDArray[np.bool_], queues: Queues) -> Drawing:
    lanes = queue_paths(drawing, moves, queues)
    waiting = {cell for lane in lanes.values() for cell in lane[1:]}
    drawing = replace(drawing, rows=redrawn(drawing.rows, waiting, "b"), lanes=lanes)
    can_leave = Reach(drawing).can_leave
    dead_ends = [
        cell for cells in queues.values() for cell in cells - waiting if not can_leave[cell]
    ]
    return replace(drawing, rows=_with_arrows(redrawn(drawing.rows, dead_ends, "#"), moves))


def _with_arrows(rows: Rows, moves: NDArray[np.bool_]) -> Rows:
    """A lane shows its one way on, or + if it has several. The moves decide, not these."""
    beside, is_lane = neighbours(len(rows[0]), len(rows)), drawn_as(rows, LANE_SYMBOLS)
    ways = moves & is_lane[:, None] & drawn_as(rows, LANE_SYMBOLS + "b")[beside]
    is_one_way = (ways & ~moves[beside, OPPOSITE]).any(axis=1)
    rows = redrawn(rows, np.flatnonzero(is_one_way), "+")
    for step, arrow in enumerate(ARROWS):
        is_only_way = is_one_way & ways[:, step] & (ways.sum(axis=1) == 1)
        rows = redrawn(rows, np.flatnonzero(is_only_way), arrow)
    return rows
