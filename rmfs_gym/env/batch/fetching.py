"""A batch outgrows the processor's nearer caches, so what its members read is fetched ahead.

Nothing here changes a result. It gives about 20% more steps per second to 512 envs of `RMFS-v0`,
and 14% to 64 of `RMFS-Integrated-v0` (the speed benchmark's `tuning`). Small batches gain little.
"""

from rmfs_gym.compiled.compiler import kernel
from rmfs_gym.compiled.prefetch import prefetch
from rmfs_gym.sim.codes import NONE
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.stock.holdings import holders_of


@kernel
def fetch_ahead(sims: list[Sim], index: int, action: int) -> None:
    """Before this member steps. Each stage finds its addresses in what the one before fetched."""
    last = len(sims) - 1
    prefetch(sims[min(index + 3, last)])
    after_next = sims[min(index + 2, last)]
    prefetch(after_next.traffic)
    prefetch(after_next.manager)
    prefetch(after_next.model)
    _fetch_agents(sims[min(index + 1, last)])
    _fetch_next_events(sims[index], action)
    if sims[index].model.policy_picks_pods:
        _fetch_holders(sims[index])
    else:
        _fetch_open_tasks(sims[index])


@kernel
def _fetch_agents(sim: Sim) -> None:
    manager = sim.manager
    prefetch(sim.traffic.router)
    prefetch(sim.robots)
    prefetch(sim.event_times)
    prefetch(sim.stations)
    prefetch(sim.rows[: manager.rows])
    prefetch(sim.open_tasks[: manager.open_tasks])
    prefetch(sim.tasks[max(manager.tasks - 2 * manager.rows - len(sim.robots), 0) : manager.tasks])


@kernel
def _fetch_next_events(sim: Sim, action: int) -> None:
    """The place that a robot is sent to, and what the others will soon pick or leave."""
    if 0 <= action < sim.manager.rows:
        prefetch(sim.places[max(sim.rows[action].place, 0)])
    for index in range(len(sim.robots)):
        robot = sim.robots[index]
        if robot.task == NONE:
            prefetch(sim.places[robot.place])
        else:
            line = max(sim.tasks[robot.task].first_line, 0)
            prefetch(sim.lines[line])
            prefetch(sim.drawn_lines[min(line, len(sim.drawn_lines) - 1)])
            prefetch(sim.offer_spans[robot.pod])


@kernel
def _fetch_open_tasks(sim: Sim) -> None:
    listed = sim.open_tasks[: min(sim.manager.open_tasks, len(sim.rows))]
    for index in listed:
        task = sim.tasks[index]
        prefetch(sim.pods[task.pod])
        prefetch(sim.offer_spans[task.pod])
        prefetch(sim.lines[max(task.first_line, 0)])  # a trip to replenish has no line
    for index in listed:
        prefetch(sim.orders[sim.lines[max(sim.tasks[index].first_line, 0)].order])


@kernel
def _fetch_holders(sim: Sim) -> None:
    """For the lines without a pod: their SKUs, then the lists of holders, then those pods."""
    for stage in range(3):
        for station in range(sim.model.pickers):
            index = sim.stations[station].first_line
            while index != NONE:
                line = sim.lines[index]
                if stage == 0:
                    prefetch(sim.skus[line.sku])
                    prefetch(sim.sku_trips[line.sku])
                    prefetch(sim.orders[line.order])
                elif stage == 1:
                    prefetch(holders_of(sim, line.sku))
                else:
                    for pod in holders_of(sim, line.sku):
                        prefetch(sim.pods[pod])
                        prefetch(sim.offer_spans[pod])
                        if sim.model.bundle_size:
                            _fetch_stock(sim, pod)
                index = line.next


@kernel
def _fetch_stock(sim: Sim, pod: int) -> None:
    first, end = sim.stock_starts[pod], sim.stock_starts[pod + 1]
    prefetch(sim.stock[first:end])
    prefetch(sim.units[first:end])
    prefetch(sim.reserved[first:end])
    prefetch(sim.offers[first:end])
