"""The keywords that say how the instance of each episode is made."""

from dataclasses import dataclass
from os import PathLike

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import Options, option

TIME_FORMATS = ("day-first", "month-first", "seconds", "excel")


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


@dataclass(frozen=True)
class Recipe(Options):
    """Orders, stock and robots."""

    orders: int | None = option(
        None, int, "orders per episode (default: 200, or all of `orders_file`)", (1, limits.ORDERS)
    )
    robots: int = option(12, int, "robots", (1, limits.ROBOTS))
    lines: int | None = option(
        None, int, "exact total of order lines (default: as drawn)", (1, limits.LINES)
    )
    mean_lines: float = option(
        2.0, float, "mean of the geometric lines per order, before the cut", (1, 10_000)
    )
    max_lines: int = option(8, int, "the cut: most lines in an order", (1, limits.LINES_PER_ORDER))
    skus: int | None = option(
        None, int, "SKUs in stock (default: 3,600, or 3 per pod if fewer)", (1, limits.SKUS)
    )
    skus_per_pod: int = option(10, int, "SKUs on each pod; more if all would not fit", (1, 10_000))
    sku_skew: float = option(0.0, float, "Zipf exponent of SKU popularity; 0 is uniform", (0, 3))
    order_rate: float | None = option(
        None, float, "Poisson releases per hour (default: all orders at once)", (0.01, 1e9)
    )


@dataclass(frozen=True)
class DataFiles(Options):
    """Your own floor, stock and orders."""

    floor_file: str | None = option(None, PathLike, "a floor drawn as a text map")
    stock_file: str | None = option(None, PathLike, "a CSV of pod and SKU")
    orders_file: str | None = option(None, PathLike, "a CSV of order lines")
    timestamps: bool = option(False, bool, "release orders at the times in `orders_file`")
    order_column: str | None = option(None, str, "header of the order column")
    sku_column: str | None = option(None, str, "header of the SKU column")
    quantity_column: str | None = option(None, str, "header of the quantity column")
    time_column: str | None = option(None, str, "header of the time column")
    pod_column: str | None = option(None, str, "header of the pod column")
    time_format: str | None = option(
        None, str, "how to read times that are ambiguous", choices=TIME_FORMATS
    )
    encoding: str | None = option(None, str, "code page of files that are not Unicode")
