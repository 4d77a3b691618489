"""Starting an episode, or drawing its future anew, with a user's `demand` as well as without."""

from rmfs_gym.sim.instances.demand import load_episode, load_future
from rmfs_gym.sim.instances.redraw import redraw
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.scenario import Scenario


def begin_episode(sim: Sim, scenario: Scenario, seed: int) -> None:
    if scenario.demand:
        load_episode(sim, scenario.demand, seed)
    start_episode(sim, seed)


def redraw_future(sim: Sim, scenario: Scenario, seed: int) -> None:
    if scenario.demand:
        load_future(sim, scenario.demand, seed)
    redraw(sim, seed)
