"""The floor of the paper's Table 2, for any number of aisles and cross-aisles."""

from functools import lru_cache

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.floors.floor import Floor
from rmfs_gym.warehouse.floors.floor_options import Layout
from rmfs_gym.warehouse.floors.places import pods_at_fill, with_chargers, with_pods

# A lane in, a lane out, and a gap that keeps neighbouring stations apart.
STATION_WIDTH = 3


@lru_cache(maxsize=32)
def generated_floor(layout: Layout, buffer: int) -> Floor:
    """Blocks of pods inside a ring lane, with pick stations below and replenishment above."""
    depth = max(layout.side_aisle, buffer)
    width = (layout.aisles + 1) * (layout.block_width + 1) + 1
    height = (layout.cross_aisles + 1) * (layout.block_length + 1) + 1
    _check_fit(layout, width, height + depth * (2 if layout.replenish_stations else 1))
    below = _station_rows(width, depth, layout.stations, "b^", "bS")
    # Turned by half a circle, since the ring runs the other way there.
    above = _station_rows(width, depth, layout.replenish_stations or 0, "bv", "bR")
    above = [row[::-1] for row in reversed(above)]
    floor = Floor((*above, *_storage_rows(layout, width, height), *below))
    floor = with_chargers(floor, layout.chargers or 0)
    return with_pods(floor, pods_at_fill(floor, layout.pod_fill))


def most_stations(layout: Layout) -> int:
    """How many stations fit along one side."""
    return ((layout.aisles + 1) * (layout.block_width + 1) + 1) // STATION_WIDTH


def _check_fit(layout: Layout, width: int, height: int) -> None:
    blocks = (layout.aisles + 1) * (layout.cross_aisles + 1)
    pods = blocks * layout.block_width * layout.block_length
    if pods > limits.PODS or width * height > limits.CELLS:
        raise InputError(
            f"this floor would have {pods:,} pods and {width * height:,} cells; the "
            f"limits are {limits.PODS:,} and {limits.CELLS:,}: lower aisles or cross_aisles"
        )
    for keyword, stations, name in (
        ("stations", layout.stations, "stations"),
        ("replenish_stations", layout.replenish_stations or 0, "replenishment stations"),
    ):
        if stations > most_stations(layout):
            raise InputError(
                f"{stations} {name} do not fit beside {layout.aisles} aisles: "
                f"lower {keyword} to {most_stations(layout)}, or raise aisles"
            )


def _storage_rows(layout: Layout, width: int, height: int) -> list[str]:
    columns = _lane_arrows(layout.aisles, layout.block_width, "v^")
    # Counted from the stations' side, so that the nearest cross-aisle opposes the ring there.
    rows = _lane_arrows(layout.cross_aisles, layout.block_length, "><")
    rows = {height - 1 - y: arrow for y, arrow in rows.items()}
    return [
        "".join(
            "+" if x in columns and y in rows else columns.get(x) or rows.get(y) or "P"
            for x in range(width)
        )
        for y in range(height)
    ]


def _lane_arrows(inner_lanes: int, block_size: int, arrows: str) -> dict[int, str]:
    """Lanes alternate, but the last always opposes the first, which closes the ring."""
    lanes = {index * (block_size + 1): arrows[index % 2] for index in range(inner_lanes + 1)}
    return lanes | {(inner_lanes + 1) * (block_size + 1): arrows[1]}


def _station_rows(width: int, depth: int, stations: int, lanes: str, end: str) -> list[str]:
    """From the ring lane outwards: the lanes in and out, then the stations' own row."""
    if not stations:
        return []
    return [_station_row(width, stations, pair) for pair in [*[lanes] * (depth - 1), end]]


def _station_row(width: int, stations: int, symbols: str) -> str:
    row = ["#"] * width
    for station in range(stations):
        middle = (2 * station + 1) * width // (2 * stations)
        row[middle - 1 : middle + 1] = symbols
    return "".join(row)
