"""The keywords that name users' files, and say how to read them."""

import dataclasses
import numbers
import os
import re
import shlex
from collections.abc import Mapping
from os import PathLike
from typing import Any

from rmfs_gym.errors import InputError, brief
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import Options, option

TIME_FORMATS = (
    "day-first",
    "month-first",
    "year-first",
    "clock",
    "seconds",
    "milliseconds",
    "excel",
)


def _many(kind: type, help: str) -> dict[str, Any]:
    """The metadata of an option that takes several values. Its flag may be repeated."""
    return {**option(None, kind, help).metadata, "many": True}


@dataclasses.dataclass(frozen=True)
class DataFiles(Options):
    """Your own floor, stock and orders."""

    floor_file: str | None = option(
        None, PathLike, "a text map, or a RAWSim-O, League of Robot Runners or RWARE floor"
    )
    stock_file: Any = dataclasses.field(
        default=None,
        metadata=_many(PathLike, "pods and their SKUs: CSV, Excel, Parquet or a folder"),
    )
    orders_file: Any = dataclasses.field(
        default=None, metadata=_many(PathLike, "order lines: CSV, Excel, Parquet or a folder")
    )
    timestamps: bool = option(False, bool, "release orders at the times in `orders_file`")
    close_gaps: float | None = option(
        None, float, "longest pause kept between orders, in seconds", (0, limits.RELEASE_SECONDS)
    )
    where: Any = dataclasses.field(
        default=None, metadata=_many(str, "keep only such rows, as in 'status!=cancelled'")
    )
    skip_bad_rows: bool = option(False, bool, "leave out rows that cannot be read")
    baskets: bool = option(False, bool, "each row of `orders_file` lists the SKUs of one order")
    order_column: str | None = option(None, str, "header of the order column, or its position")
    sku_column: str | None = option(None, str, "the same for the SKU; join two as in style+size")
    quantity_column: str | None = option(None, str, "the same for the quantity")
    time_column: str | None = option(None, str, "the same for the time of the order")
    due_column: str | None = option(None, str, "the same for its due time (default: none)")
    pod_column: str | None = option(None, str, "the same for the pod")
    stock_sku_column: str | None = option(None, str, "`sku_column` of the stock file alone")
    stock_quantity_column: str | None = option(
        None, str, "`quantity_column` of the stock file alone"
    )
    time_format: str | None = option(
        None, str, "how to read times that are ambiguous", choices=TIME_FORMATS
    )
    decimal: str | None = option(
        None, str, "the decimal mark, where 1.234 is ambiguous", choices=("point", "comma")
    )
    encoding: str | None = option(None, str, "code page of files that are not Unicode")

    def __post_init__(self) -> None:
        several = {
            "stock_file": _sources("stock_file", self.stock_file),
            "orders_file": _sources("orders_file", self.orders_file),
            "where": self.where,
        }
        for name in self.names():
            if name in several:
                object.__setattr__(self, name, None)
            elif name.endswith("_column"):
                object.__setattr__(self, name, _column_names(getattr(self, name)))
        super().__post_init__()
        for name, value in several.items():
            object.__setattr__(self, name, value)


def setting(name: str, value: object = None) -> str:
    """A keyword as advice names it, with the flag to copy."""
    flag = "--" + name.replace("_", "-")
    return f"{name} ({flag})" if value is None else f"{name} ({flag} {shlex.quote(str(value))})"


def is_frame(source: Any) -> bool:
    """Also a dict of columns, or a series with its index."""
    return isinstance(source, Mapping) or any(hasattr(source, n) for n in ("to_frame", "columns"))


def _sources(name: str, value: Any) -> tuple[Any, ...] | None:
    if value is None or (isinstance(value, str) and not value):
        return None
    sources = list(value) if isinstance(value, list | tuple) else [value]
    if not sources or not all(isinstance(s, str | PathLike) or is_frame(s) for s in sources):
        raise InputError(f"{name} must be a path, a data frame or a list of them: {brief(value)}")
    return tuple(source if is_frame(source) else os.fspath(source) for source in sources)


def _column_names(value: Any) -> Any:
    """Positions and lists as the command line spells them."""
    if isinstance(value, list | tuple):
        # Headers are compared without punctuation, so this loses nothing.
        return ",".join(re.sub("[,+]", " ", str(part)) for part in value)
    is_position = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    return str(value) if is_position else value
