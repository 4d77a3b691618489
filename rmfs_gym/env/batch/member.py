"""One env of a batch, as `get_attr`, `call` and `env_method` show it."""

from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from rmfs_gym.env.config import Config
from rmfs_gym.env.transition import write_mask
from rmfs_gym.env.view import StateView
from rmfs_gym.sim.build import instance_of
from rmfs_gym.sim.figures import FIGURE_NAMES, FIGURES, write_figures
from rmfs_gym.sim.state import Sim
from rmfs_gym.warehouse.instance import Instance

SHOWN = ("view", "instance", "figures", "action_masks", "render_mode")


class Member:
    """What a single env lets one read. Only the batch steps it."""

    render_mode = None

    def __init__(self, sim: Sim, config: Config) -> None:
        self.sim, self.config, self.has_episode = sim, config, False

    def simulation(self) -> tuple[Sim, Config]:
        if not self.has_episode:
            raise ResetNeeded("there is no episode yet: call reset() first")
        return self.sim, self.config

    _sim = property(lambda self: self.sim)
    _config = property(lambda self: self.config)
    _wait_action = property(lambda self: len(self.sim.rows))
    _require_episode = simulation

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
        figures = np.zeros(1, FIGURES)
        write_figures(self.simulation()[0], figures[0])
        return dict(zip(FIGURE_NAMES, figures.tolist()[0], strict=True))

    def action_masks(self) -> np.ndarray:
        mask = np.zeros(len(self.sim.rows) + 1, bool)
        write_mask(self.simulation()[0], mask)
        return mask
