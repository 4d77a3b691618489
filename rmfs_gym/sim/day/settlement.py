"""The price of the work that an episode leaves to the next: empty batteries and unput bundles."""

from rmfs_gym.compiled.compiler import optional_part
from rmfs_gym.sim.cost import DISTANCE, ROBOTS, WAGES
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.upkeep.batteries import charge_duration


@optional_part
def settlement(sim: Sim) -> float:
    """Euros, as if the whole fleet shared that work while all workers are paid.

    A bundle takes its put, and a drive of the floor's width plus its height.
    """
    model, bundles = sim.model, sim.store.bundles - sim.store.bundles_put
    seconds = bundles * (model.put_time + model.trip_cells * model.step_time)
    if model.battery_time:
        for robot in range(len(sim.robots)):
            seconds += charge_duration(sim, robot)
    per_second = (sim.prices[WAGES] + sim.prices[ROBOTS]) / len(sim.robots)
    return seconds * per_second + bundles * model.trip_cells * sim.prices[DISTANCE]
