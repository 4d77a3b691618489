"""The keywords that name users' files, and say how to read them."""

from dataclasses import dataclass
from os import PathLike

from rmfs_gym.warehouse.options import Options, option

TIME_FORMATS = ("day-first", "month-first", "seconds", "excel")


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
