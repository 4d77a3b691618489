"""Drawing an instance without playing it."""

from typing import Any

from rmfs_gym.env.config import Config, checked_seed
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.instances.demand import load_episode
from rmfs_gym.sim.instances.generator import draw_instance
from rmfs_gym.sim.instances.readout import instance_of
from rmfs_gym.warehouse.instance import Instance


def generate_instance(seed: int = 0, **keywords: Any) -> Instance:
    """The instance that `gym.make(id, **keywords).reset(seed=seed)` plays."""
    config = Config.of(keywords)
    sim = new_sim(*config)
    if config.scenario.demand:
        load_episode(sim, config.scenario.demand, checked_seed(seed))
    draw_instance(sim, checked_seed(seed))
    return instance_of(sim, config.scenario)
