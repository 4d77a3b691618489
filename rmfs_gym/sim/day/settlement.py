"""The price of the work that an episode leaves to the next: empty batteries and unput bundles.

It is paid as if the whole fleet shared that work while all workers are paid.
"""

from rmfs_gym.compiled.compiler import kernel, optional_part
from rmfs_gym.sim.cost import DISTANCE, ROBOTS, WAGES, is_all_picked
from rmfs_gym.sim.state import Sim
from rmfs_gym.sim.upkeep.batteries import charge_duration


@optional_part
def settle_charge(sim: Sim, index: int) -> None:
    """This robot's charge ends now. What came after the last pick was still missing then."""
    if is_all_picked(sim):
        seconds = min(charge_duration(sim, index), sim.manager.now - sim.manager.makespan)
        sim.manager.settlement += seconds * _price_of_a_second(sim)


@optional_part
def settle_the_rest(sim: Sim) -> None:
    """A bundle takes its put, and a drive of the floor's width plus its height."""
    model, bundles = sim.model, sim.store.bundles - sim.store.bundles_put
    seconds = bundles * (model.put_time + model.trip_cells * model.step_time)
    if model.battery_time:
        for robot in range(len(sim.robots)):
            seconds += charge_duration(sim, robot)
    driving = bundles * model.trip_cells * sim.prices[DISTANCE]
    sim.manager.settlement += seconds * _price_of_a_second(sim) + driving


@kernel
def _price_of_a_second(sim: Sim) -> float:
    return (sim.prices[WAGES] + sim.prices[ROBOTS]) / len(sim.robots)
