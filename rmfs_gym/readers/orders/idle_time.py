"""The pauses between orders: closing them, and warning when idle time swamps the cost."""

import logging

import numpy as np
from numpy.typing import NDArray

from rmfs_gym.errors import InputError
from rmfs_gym.readers.file_options import setting
from rmfs_gym.warehouse import limits
from rmfs_gym.warehouse.scenario import Scenario

log = logging.getLogger(__name__)

IDLE_SHARE = 0.5
# Less idle time than this in an episode is not worth a warning, whatever its share.
IDLE_SECONDS = 1800
ADVISED_IDLE_SHARE = 0.2
GAPS = (3600, 1800, 600, 300, 120, 60, 30, 20, 10, 5, 2, 1, 0)


def with_closed_gaps(releases: NDArray[np.float64], longest: float | None) -> NDArray[np.float64]:
    if longest is None:
        return releases
    cuts = np.maximum(np.diff(releases, prepend=0.0) - longest, 0)
    # Rounding must not put an order before the one ahead of it.
    return np.maximum.accumulate(np.maximum(releases - np.cumsum(cuts), 0))


def check_idle_time(scenario: Scenario, name: str, latest: float) -> None:
    """`latest` is the time of the last order, in seconds since 1970."""
    releases, orders = np.array(scenario.releases), scenario.orders
    work = _work(scenario)
    longest = (releases[orders - 1 :] - releases[: len(releases) - orders + 1]).max()
    idle, span = _idle(releases, work)
    is_swamped = idle > IDLE_SHARE * span and idle * (orders - 1) / len(releases) > IDLE_SECONDS
    if longest <= limits.RELEASE_SECONDS and not is_swamped:
        return
    gap = next(gap for gap in GAPS if _is_busy(with_closed_gaps(releases, gap), work))
    advice = f"Shorten the pauses with {setting('close_gaps', gap)}"
    if longest > limits.RELEASE_SECONDS:
        start = np.datetime64(int(min(latest, 1e15)), "s").astype("datetime64[M]")
        raise InputError(
            f"{name}: an episode's orders span {longest / 86_400:,.0f} days, more than the limit "
            f"of {limits.RELEASE_SECONDS:,.0f} seconds. {advice}, or choose a period, such as the "
            f"last month, with {setting('where', f'time>={start}')}"
        )
    if scenario.constants.wage_per_hour or scenario.constants.cost_per_robot_hour:
        log.warning(
            f"{name}: the warehouse would be idle for about {min(idle / span, 0.99):.0%} of the "
            "time. Wages run on, and swamp the differences in cost between policies.\n"
            f"  {advice}"
        )


def _work(scenario: Scenario) -> NDArray[np.float64]:
    """Roughly how long each order occupies the pickers, or the robots if they are the limit."""
    pool, constants, floor = scenario.order_pool, scenario.constants, scenario.floor
    assert pool
    lines = np.diff(pool.starts)
    picking = lines * np.mean(constants.pick_time)
    if pool.units is not None:
        units = np.add.reduceat(pool.units.astype(np.int64), pool.starts[:-1])
        picking = picking + (units - lines) * constants.unit_time
    # There and back across half the floor, for every other line: a pod often serves several.
    trip = (floor.width + floor.height) * constants.cell_size / constants.speed
    return np.maximum(picking / scenario.stations, (picking + lines * trip / 2) / scenario.robots)


def _idle(releases: NDArray[np.float64], work: NDArray[np.float64]) -> tuple[float, float]:
    """The idle seconds and all seconds, if orders were served one after another."""
    idle = float((releases - (np.cumsum(work) - work)).max())
    return idle, idle + float(work.sum())


def _is_busy(releases: NDArray[np.float64], work: NDArray[np.float64]) -> bool:
    idle, span = _idle(releases, work)
    return idle <= ADVISED_IDLE_SHARE * span and releases[-1] <= limits.RELEASE_SECONDS
