"""Loads the orders of a user's `demand`, which compiled code cannot call."""

import numpy as np

from rmfs_gym.sim.instances.redraw import unknown_after
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.demand import Demand, DrawnOrder

# A fork calls the function at most this often to find enough orders that are still to come.
MOST_CALLS = 20


def load_episode(sim: Sim, demand: Demand, seed: int) -> None:
    """Before `start_episode`."""
    _load(sim, 0, demand.draw(np.random.default_rng([seed, 0])))


def load_future(sim: Sim, demand: Demand, seed: int) -> None:
    """Before `redraw`: the missing orders, from the part of new episodes that is still to come."""
    rng = np.random.default_rng([seed, 1 + int(sim.future.forks)])
    first, after = int(sim.manager.released), unknown_after(sim)
    missing = len(sim.orders) - first
    is_full = first - sim.manager.started >= sim.model.backlog
    coming: list[DrawnOrder] = []
    for _ in range(MOST_CALLS):
        if len(coming) >= missing:
            break
        episode = demand.draw(rng)
        if is_full:  # it holds back the rest of a wave
            coming += [order for order in episode[first:] if order.release == after]
        coming += [order for order in episode if order.release > after]
    if len(coming) < missing:  # hardly any episode goes on for this long
        last = episode[len(coming) - missing :]
        coming += [o._replace(release=after, due=o.due + after - o.release) for o in last]
    kept = [coming[index] for index in np.sort(rng.permutation(len(coming))[:missing])]
    _load(sim, first, sorted(kept, key=lambda order: order.release))


def _load(sim: Sim, first: int, orders: list[DrawnOrder]) -> None:
    if not orders:
        return
    start = int(sim.manager.released_lines) if first else 0
    sizes = [len(order.skus) for order in orders]
    drawn, lines = sim.drawn_orders[first:], sim.drawn_lines[start : start + sum(sizes)]
    drawn["lines"], drawn["first_line"] = sizes, start + np.cumsum(sizes) - sizes
    drawn["release"] = [order.release for order in orders]
    drawn["due_in"] = [order.due - order.release for order in orders]
    lines["sku"] = [sku for order in orders for sku in order.skus]
    lines["units"] = [units for order in orders for units in order.quantities]
    sim.future.lines = start + sum(sizes)
