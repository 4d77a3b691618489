"""The figures that Teck, Vansteenwegen and Dewil published, and the sizes that they used."""

import csv
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rmfs_gym.errors import InputError, brief

PUBLISHED = Path(__file__).parent / "published"

# Implied by the published picker utilisation, at 10 s per line.
LINES = {50: 113, 100: 181, 200: 422, 500: 987, 1000: 1953}
# Section 5.2, with regret-k.
CONFLICT_SHARES = {3: 0.03, 6: 0.10, 12: 0.19, 24: 0.35, 48: 0.61}
TWO_WAY_COST_GAP = -0.058
TWO_WAY_DISTANCE_GAP = -0.082
TWO_WAY_REGRET_OVER_MEMETIC = 0.069


class Size(NamedTuple):
    orders: int
    stations: int
    robots: int

    def __str__(self) -> str:
        return "/".join(map(str, self))

    def keywords(self) -> dict[str, int]:
        return self._asdict() | {"lines": LINES[self.orders]}


class Published(NamedTuple):
    cost: float
    run_time: float


class PublishedFloor(NamedTuple):
    pods: int
    aisles: int
    cross_aisles: int
    one_way_cost: float
    two_way_cost: float
    conflict_share: float


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((PUBLISHED / name).read_text().splitlines()))


@cache
def results() -> dict[tuple[Size, str], Published]:
    """Tables 3 and 4, by size and method."""
    return {
        (Size(*(int(row[name]) for name in Size._fields)), row["method"]): Published(
            float(row["cost_eur"]),
            float(row["runtime_s"]),
        )
        for row in _rows("results.csv")
    }


def sizes() -> list[Size]:
    return sorted({size for size, _ in results()})


def size_keywords(size: str) -> list[dict[str, Any]]:
    """The keywords of `orders/stations/robots`, or of each of the paper's sizes for `paper`."""
    if size == "paper":
        return [each.keywords() for each in sizes()]
    if not re.fullmatch(r"\d+/\d+/\d+", size):
        raise InputError(f"a size is orders/stations/robots or `paper`, not {brief(size)}")
    return [Size(*map(int, size.split("/")))._asdict()]


def layouts() -> list[PublishedFloor]:
    """Table 5: regret-k at 200/3/12."""
    return [
        PublishedFloor(
            int(row["pods"]),
            int(row["aisles"]),
            int(row["cross_aisles"]),
            float(row["unidirectional_cost_eur"]),
            float(row["bidirectional_cost_eur"]),
            float(row["conflicts_pct"]) / 100,
        )
        for row in _rows("layouts.csv")
    ]
