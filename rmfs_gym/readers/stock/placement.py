"""Where the pods of a stock file stand, and a generated floor that fits them."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.formats.sources import natural_order
from rmfs_gym.readers.stock.stock_file import FilePod, FileStock
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.constants import Constants
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.places import with_pods

POD_NUMBER = re.compile(r"(-?\d{1,15})([.,]0+)?")
SIZE_KEYWORDS = ("aisles", "cross_aisles")

Resolved: TypeAlias = tuple[Floor, Layout | None, Constants]
# The floor that the keywords ask for, with some of them changed.
Resolve: TypeAlias = Callable[[Mapping[str, Any]], Resolved]


def place_pods(
    stock: FileStock, resolved: Resolved, resolve: Resolve, given: Mapping[str, Any], robots: int
) -> tuple[Resolved, list[int]]:
    """The floor, and the number on it of each of the file's pods."""
    notice, pods = stock.notice, stock.pods
    is_sized = bool(given.get("floor_file")) or any(name in given for name in SIZE_KEYWORDS)
    floor = resolved[0]
    numbers = _own_numbers(stock, len(floor.pod_cells), is_sized)
    has_cells = all(pod.cells for pod in pods)
    if has_cells and (places := _at_cells(stock, floor, is_sized and numbers is None)):
        notice.remark("each pod stands on its cell")
        return resolved, places
    if numbers is not None:
        notice.remark("the pods' numbers count the floor's pods from 0, in reading order")
        if any(pod.cells for pod in pods):
            notice.remark("the cells are not used, since not all are pod cells of this floor")
        if not is_sized and 2 * max(numbers) < len(floor.pod_cells):
            layout = _fitted(resolve, max(max(numbers) + 1, robots))[1]
            size = " and ".join(setting(name, getattr(layout, name)) for name in SIZE_KEYWORDS)
            notice.remark(f"so they lie far from the stations: for a floor that fits, set {size}")
        return resolved, numbers
    if not is_sized:
        resolved = _fitted(resolve, max(len(pods), robots))
        floor, layout, _ = resolved
        size = ", ".join(f"{name}={getattr(layout, name)}" for name in SIZE_KEYWORDS)
        notice.remark(f"fitted the floor to the stock: {size}")
    room = len(floor.pod_cells)
    if len(pods) > room:
        way = "draw more pods" if given.get("floor_file") else "raise aisles or cross_aisles"
        raise InputError(
            f"{notice.name} has {len(pods):,} pods, and there is no place for more than {room:,}: "
            f"{way}, or leave the floor's size out to get one that fits"
        )
    for pod in pods:  # the numbering of SKUs follows this, and must not follow the rows
        pod.skus = dict(sorted(pod.skus.items()))
    ranks = _by_position(pods, floor) if has_cells else _by_name(pods)
    places = [0] * len(pods)
    for place, index in zip(_spread(len(pods), floor), ranks, strict=True):
        places[index] = place
    manner = "as their cells lie to each other" if has_cells else "in the order of their names"
    how = "fill" if len(pods) == room else "are spread over"
    notice.remark(f"the pods {how} the floor's {room:,} pod places, {manner}")
    return resolved, places


def _own_numbers(stock: FileStock, room: int, is_sized: bool) -> list[int] | None:
    """The pods' numbers, if they count the floor's pods; None if they are only names."""
    if stock.are_locations and not is_sized:
        return None
    matches = [POD_NUMBER.fullmatch(pod.name) for pod in stock.pods]
    numbers = [int(match[1]) for match in matches if match]
    if len(numbers) < len(matches):
        if 2 * len(numbers) <= len(matches):
            return None
        pod = stock.pods[matches.index(None)]
        raise InputError(
            f"{stock.notice.locate(pod.row_id)}: pod {brief(pod.name)} is a name among numbers; "
            "use one or the other"
        )
    strays = [pod for pod, n in zip(stock.pods, numbers, strict=True) if not 0 <= n < room]
    if not strays:
        return numbers
    counts_from_one = sorted(numbers) == list(range(1, len(numbers) + 1))
    are_many = len(strays) > 1 and (not is_sized or 2 * len(strays) > len(numbers))
    if counts_from_one or are_many or (len(numbers) > room and not is_sized):
        return None
    raise InputError(
        f"{stock.notice.locate(strays[0].row_id)}: there is no place for pod "
        f"{brief(strays[0].name)}; the floor has {room:,} pods, numbered 0 to {room - 1} in "
        "reading order"
    )


def _at_cells(stock: FileStock, floor: Floor, must_fit: bool) -> list[int]:
    """The pods' numbers by their cells; none unless each has a pod cell to itself."""
    free: dict[Any, int] = {floor.xy(cell): pod for pod, cell in enumerate(floor.pod_cells)}
    cells, places = set(free), []
    are_whole = all(x.is_integer() and y.is_integer() for pod in stock.pods for x, y in pod.cells)
    for pod in stock.pods:
        cell = min(pod.cells)
        if len(pod.cells) == 1 and cell in free:
            places.append(free.pop(cell))
        elif must_fit and are_whole:
            fault = "is another pod's" if cell in cells else "is no pod cell of the floor"
            fault = "is not its only one" if len(pod.cells) > 1 else fault
            raise InputError(
                f"{stock.notice.locate(pod.row_id)}: cell ({cell[0]:g}, {cell[1]:g}) of pod "
                f"{brief(pod.name)} {fault}. Cells count from (0, 0) at the top left: mend it, "
                "or rename the cell columns to have the pods spread"
            )
        else:
            return []
    return places


def _spread(pods: int, floor: Floor) -> list[int]:
    return floor.pod_cells.searchsorted(with_pods(floor, pods).pod_cells).tolist()


def _by_name(pods: list[FilePod]) -> list[int]:
    return sorted(range(len(pods)), key=lambda index: natural_order(pods[index].name))


def _by_position(pods: list[FilePod], floor: Floor) -> list[int]:
    """Top to bottom into the floor's rows, and left to right within each."""
    downwards = sorted(_by_name(pods), key=lambda index: min(pods[index].cells)[::-1])
    rows = floor.pod_cells[_spread(len(pods), floor)] // floor.width
    row_of = dict(zip(downwards, rows.tolist(), strict=True))
    return sorted(downwards, key=lambda index: (row_of[index], min(pods[index].cells)))


def _fitted(resolve: Resolve, pods: int) -> Resolved:
    """The generated floor with the shortest sides that holds the pods and all stations."""
    usual, layout, _ = resolve({})
    assert layout
    if pods > limits.PODS:
        raise InputError(f"the stock has {pods:,} pods: the limit is {limits.PODS:,}")
    places = pods / layout.pod_fill + len(usual.charger_cells)
    blocks = math.ceil(places / (layout.block_width * layout.block_length) - 1e-9)

    def rows(columns: int) -> int:
        return math.ceil(blocks / columns)

    def size(columns: int) -> tuple[int, int]:
        sides = columns * (layout.block_width + 1) + rows(columns) * (layout.block_length + 1)
        return sides, columns * rows(columns)

    stations = len(usual.lanes)
    problem = InputError(f"no generated floor holds {pods:,} pods: give aisles and cross_aisles")
    for columns in sorted(range(1, 3 * math.isqrt(blocks) + 2 * stations + 2), key=size):
        for spare in (0, 1):
            try:
                resolved = resolve(
                    {"aisles": columns - 1, "cross_aisles": rows(columns) - 1 + spare}
                )
            except InputError:  # too narrow for the stations, or too large
                break
            if len(resolved[0].pod_cells) >= pods:
                return resolved
    raise problem
