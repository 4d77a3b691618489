"""The constants of what goes beyond the paper. Their defaults leave the paper's model as it is."""

from dataclasses import dataclass

from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.options import Options, option

# A loaded robot drains its battery this many times as fast as an empty one.
LOADED_DRAIN = 1.25


@dataclass(frozen=True)
class Objective(Options):
    """The backlog, and further prices."""

    backlog: int | None = option(
        None, int, "most released orders that wait unstarted (default: any)", (1, limits.ORDERS)
    )
    cost_per_robot_hour: float = option(0.0, float, "euros per robot and hour", (0, 1e6))
    cost_per_order_hour: float = option(
        0.0, float, "euros per hour for each released order, until it is done", (0, 1e6)
    )
    cost_per_late_hour: float = option(
        0.0, float, "euros per hour for each order past its due time", (0, 1e6)
    )


@dataclass(frozen=True)
class Stocking(Options):
    """Finite stock."""

    bundle_size: int | None = option(
        None,
        int,
        "units in a bundle, and in a full compartment (default: endless stock)",
        (1, limits.UNITS),
    )
    unit_time: float = option(
        0.0, float, "seconds for each unit of a pick after the first", (0, 3600)
    )
    pack_time: float = option(
        0.0, float, "seconds at the end of a pick for which the robot need not stay", (0, 3600)
    )
    put_time: float = option(10.0, float, "seconds to put a bundle into a pod", (0, 3600))


@dataclass(frozen=True)
class Motion(Options):
    """How robots move."""

    acceleration: float | None = option(
        None, float, "m/s^2, and braking alike (default: full speed at once)", (0.01, 1e12)
    )
    turn_time: float = option(0.0, float, "seconds for a quarter turn on the spot", (0, 600))
    loaded_speed: float | None = option(
        None, float, "m/s with a pod (default: `speed`)", (0.01, 20)
    )
    robot_size: float | None = option(
        None,
        float,
        "side in metres of the square that a robot or its pod covers (default: a point)",
        (0.01, 100),
        kw_only=True,
    )
    planning_window: float | None = option(
        None,
        float,
        "seconds that a robot plans ahead, as in RAWSim-O's WHCA* (default: its whole leg)",
        (1, 1e6),
        kw_only=True,
    )

    @property
    def has_physics(self) -> bool:
        return bool(
            self.acceleration or self.turn_time or self.loaded_speed or self.planning_window
        )


@dataclass(frozen=True)
class Upkeep(Options):
    """Batteries and failures."""

    battery_time: float | None = option(
        None, float, "seconds of empty driving on a full charge (default: no batteries)", (1, 1e9)
    )
    charge_time: float = option(600.0, float, "seconds to charge an empty battery", (0, 1e6))
    failure_interval: float | None = option(
        None, float, "mean seconds of work between failures (default: none)", (1, 1e12)
    )
    repair_time: float = option(300.0, float, "seconds to repair a robot", (0, 1e6))


EXTENSIONS = (Objective, Stocking, Motion, Upkeep)
