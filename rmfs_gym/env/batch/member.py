"""One env of a batch, as `get_attr`, `call` and `env_method` show it."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from rmfs_gym.env.config import Config
from rmfs_gym.env.transition import write_mask
from rmfs_gym.env.view import StateView
from rmfs_gym.sim.figures import figures_of
from rmfs_gym.sim.instances.readout import instance_of
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.instance import Instance

SHOWN = ("view", "instance", "figures", "action_masks", "render_mode")


class Member:
    """What a single env lets one read. Only the batch steps it."""

    render_mode = None

    def __init__(self, sim: Sim, config: Config) -> None:
        self.sim, self.config, self.has_episode = sim, config, False

    def simulation(self, needs_episode: bool = True) -> tuple[Sim, Config]:
        if needs_episode and not self.has_episode:
            raise ResetNeeded("there is no episode yet: call reset() first")
        return self.sim, self.config

    def shown(self, name: str) -> Any:
        if name not in SHOWN:
            raise AttributeError(f"a batch's envs have {', '.join(SHOWN)}, but no {name}")
        return getattr(self, name)

    @property
    def view(self) -> StateView:
        return StateView(self)

    @property
    def instance(self) -> Instance:
        return instance_of(self.simulation()[0], self.config.scenario)

    def figures(self) -> dict[str, Any]:
        return figures_of(self.simulation()[0])

    def action_masks(self) -> np.ndarray:
        rules = self.config.rules
        mask = np.zeros(len(self.sim.rows) + (rules.allow_wait or not rules.is_flat), bool)
        write_mask(self.simulation()[0], mask)
        return mask
