"""The rate of orders and the staffing, as step functions of time. Both are known in advance."""

import math

from rmfs_gym.compiled.bundle import Array
from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.state import Known


@kernel
def step_at(steps: Array, time: float) -> int:
    """The last step that has begun by `time`."""
    first, last = 0, len(steps) - 1
    while first < last:
        middle = (first + last + 1) >> 1
        first, last = (middle, last) if steps[middle].time <= time else (first, middle - 1)
    return first


@kernel
def area_until(steps: Array, time: float) -> float:
    step = steps[step_at(steps, time)]
    return step.area + step.value * (time - step.time)


@optional_part
def orders_until(sim: Known, time: float) -> float:
    """The orders that are expected by `time`. The stretches repeat."""
    end = sim.rates[len(sim.rates) - 1]
    days = math.floor(time / end.time)
    return days * end.area + area_until(sim.rates, time - days * end.time)


@optional_part
def time_of_orders(sim: Known, expected: float) -> float:
    """The inverse of `orders_until`."""
    rates, end = sim.rates, sim.rates[len(sim.rates) - 1]
    rest = expected % end.area
    first, last = 0, len(rates) - 2
    while first < last:
        middle = (first + last + 1) >> 1
        first, last = (middle, last) if rates[middle].area <= rest else (first, middle - 1)
    days = math.floor((expected - rest) / end.area + 0.5)
    return days * end.time + rates[first].time + (rest - rates[first].area) / rates[first].value
