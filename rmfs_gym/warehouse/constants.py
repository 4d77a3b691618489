"""The constants of a warehouse: the paper's Table 2 and Eq. 1, and those that go beyond it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmfs_gym.errors import InputError
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.day import Day, checked_pick_times
from rmfs_gym.warehouse.extensions import EXTENSIONS, Motion, Objective, Stocking, Upkeep
from rmfs_gym.warehouse.options import Options, option


@dataclass(frozen=True)
class Basics(Options):
    """Times, capacities and prices."""

    speed: float = option(1.3, float, "robot speed in m/s", (0.01, 20))
    cell_size: float = option(1.0, float, "side of a cell in metres", (0.1, 100))
    lift_time: float = option(1.0, float, "seconds to lift a pod, and to store it", (0, 3600))
    pick_time: Any = option(
        10.0,
        float,
        "mean seconds to pick one line, or a list with those of each station",
        (0, 3600),
        lists=checked_pick_times,
    )
    pick_time_cv: float = option(
        0.0, float, "standard deviation of the lognormal pick time over its mean", (0, 5)
    )
    order_capacity: int = option(5, int, "orders that a station works on at once", (1, 1000))
    buffer: int = option(5, int, "robots that may wait at a station", (0, limits.BUFFER))
    wage_per_hour: float = option(18.75, float, "euros per picker and hour", (0, 1e6))
    cost_per_km: float = option(1.75, float, "euros per kilometre driven", (0, 1e6))


@dataclass(frozen=True)
class Constants(Day, Upkeep, Motion, Stocking, Objective, Basics):
    """The times, capacities and prices of an instance. Each field is a keyword of the env."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pack_time > np.min(self.pick_time):
            raise InputError(
                f"pack_time={self.pack_time:g} is the end of a pick, so it cannot exceed "
                f"pick_time={np.min(self.pick_time):g}"
            )
        if self.robot_size and self.robot_size > self.cell_size:
            raise InputError(
                f"robot_size={self.robot_size:g} cannot exceed cell_size={self.cell_size:g}: "
                "robots in neighbouring cells would overlap"
            )

    @property
    def has_day(self) -> bool:
        """Whether the stations differ in their shifts or their pick times."""
        return bool(self.shifts) or isinstance(self.pick_time, tuple)

    def check_stations(self, stations: int) -> None:
        """Refuse a list that does not have one entry for each of so many pick stations."""
        for name in ("shifts", "pick_time"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != stations:
                raise InputError(
                    f"{name} has {len(value)} entries, but there are {stations} pick stations: "
                    "give one for each"
                )


CONSTANT_GROUPS = (Basics, *EXTENSIONS, Day)
