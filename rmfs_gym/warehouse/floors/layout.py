"""The floor of the paper's Table 2, for any number of aisles and cross-aisles."""

from functools import lru_cache

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout

# A lane in, a lane out, and a gap that keeps neighbouring stations apart.
STATION_WIDTH = 3


def generated_floor(layout: Layout, buffer: int) -> Floor:
    return block_floor(
        layout.aisles,
        layout.cross_aisles,
        layout.stations,
        layout.block_width,
        layout.block_length,
        max(layout.side_aisle, buffer),
    )


@lru_cache(maxsize=32)
def block_floor(
    aisles: int, cross_aisles: int, stations: int, block_width: int, block_length: int, depth: int
) -> Floor:
    """Blocks of pods inside a ring lane, with stations `depth` cells below the aisles' ends."""
    width = (aisles + 1) * (block_width + 1) + 1
    height = (cross_aisles + 1) * (block_length + 1) + 1
    pods = (aisles + 1) * (cross_aisles + 1) * block_width * block_length
    if pods > limits.PODS or width * (height + depth) > limits.CELLS:
        raise InputError(
            f"this floor would have {pods:,} pods and {width * (height + depth):,} cells; the "
            f"limits are {limits.PODS:,} and {limits.CELLS:,}: lower aisles or cross_aisles"
        )
    if stations > width // STATION_WIDTH:
        raise InputError(
            f"{stations} stations do not fit beside {aisles} aisles: "
            f"lower stations to {width // STATION_WIDTH}, or raise aisles"
        )
    columns = _lane_arrows(aisles, block_width, "v^")
    # Counted from the stations' side, so that the nearest cross-aisle opposes the ring there.
    rows = _lane_arrows(cross_aisles, block_length, "><")
    rows = {height - 1 - y: arrow for y, arrow in rows.items()}
    storage = [
        "".join(
            "+" if x in columns and y in rows else columns.get(x) or rows.get(y) or "P"
            for x in range(width)
        )
        for y in range(height)
    ]
    lanes_in_and_out = _station_row(width, stations, "b^")
    pick_cells = _station_row(width, stations, "bS")
    return Floor((*storage, *[lanes_in_and_out] * (depth - 1), pick_cells))


def _lane_arrows(inner_lanes: int, block_size: int, arrows: str) -> dict[int, str]:
    """Lanes alternate, but the last always opposes the first, which closes the ring."""
    lanes = {index * (block_size + 1): arrows[index % 2] for index in range(inner_lanes + 1)}
    return lanes | {(inner_lanes + 1) * (block_size + 1): arrows[1]}


def _station_row(width: int, stations: int, symbols: str) -> str:
    row = ["#"] * width
    for station in range(stations):
        middle = (2 * station + 1) * width // (2 * stations)
        row[middle - 1 : middle + 1] = symbols
    return "".join(row)
