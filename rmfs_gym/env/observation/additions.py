"""All that a single env's observation can have besides its four arrays."""

from typing import Any

import numpy as np

from rmfs_gym.env.config import FLOAT32, Observation
from rmfs_gym.env.observation.day import observe_day
from rmfs_gym.env.observation.extras import observe_extras
from rmfs_gym.env.observation.flat import flatten
from rmfs_gym.env.observation.spaces import DAY, EXTRAS, Spaces
from rmfs_gym.sim.state import Sim


class Additions:
    def __init__(self, spaces: Spaces) -> None:
        self._spaces = spaces
        self._shapes: list[tuple[str, Any]] = [
            (name, spaces.tables[name].shape)
            for name in (*EXTRAS, *DAY)
            if name in spaces.tables.spaces
        ]

    def add(self, sim: Sim, seen: Observation) -> Observation:
        """The extras, the day and the entities, as far as the env has them."""
        spaces = self._spaces
        for name, shape in self._shapes:
            seen[name] = np.zeros(shape, FLOAT32)
        if spaces.has_extras:
            observe_extras(sim, seen["task_extras"], seen["robot_extras"], seen["context_extras"])
        if spaces.has_day:
            observe_day(sim, seen["task_day"], seen["context_day"])
        if spaces.entities:
            seen.update(spaces.entities.observe(sim))
        return seen

    def finish(self, sim: Sim, seen: Observation) -> Any:
        """The observation as the user gets it."""
        self.add(sim, seen)
        if not self._spaces.is_flat:
            return seen
        vector = np.empty(self._spaces.observation.shape, FLOAT32)
        rows = seen["tasks"], seen["task_extras"], seen["task_day"]
        flatten(sim, rows, (seen["context"], seen["context_extras"], seen["context_day"]), vector)
        return vector
