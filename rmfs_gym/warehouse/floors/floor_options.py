"""The keywords that shape a floor."""

from dataclasses import dataclass

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import Options, option


@dataclass(frozen=True)
class Layout(Options):
    """The generated floor."""

    stations: int = option(3, int, "picking stations", (1, limits.STATIONS))
    aisles: int = option(17, int, "lanes that run towards the stations", (0, 10_000))
    cross_aisles: int = option(9, int, "lanes that cross the aisles", (0, 10_000))
    block_width: int = option(2, int, "pods between two aisles", (1, 100))
    block_length: int = option(5, int, "pods between two cross-aisles", (1, 100))
    side_aisle: int = option(
        5, int, "cells from the ring lane to a pick cell; `buffer` if that is more", (1, 100)
    )
    pod_fill: float = option(1.0, float, "share of the storage places that hold a pod", (0.01, 1))
    replenish_stations: int | None = option(
        None,
        int,
        "replenishment stations (default: one per three stations, if stock can run out)",
        (0, limits.STATIONS),
    )
    chargers: int | None = option(
        None, int, "chargers (default: one per four robots, with batteries)", (0, limits.ROBOTS)
    )
