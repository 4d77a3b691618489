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

    def add(self, sim: Sim, arrays: Observation) -> Observation:
        """The extras, the day and the entities, as far as the env has them."""
        spaces = self._spaces
        for name, shape in self._shapes:
            arrays[name] = np.zeros(shape, FLOAT32)
        if spaces.has_extras:
            observe_extras(
                sim, arrays["task_extras"], arrays["robot_extras"], arrays["context_extras"]
            )
        if spaces.has_day:
            observe_day(sim, arrays["task_day"], arrays["context_day"])
        if spaces.entities:
            arrays.update(spaces.entities.observe(sim))
        return arrays

    def finish(self, sim: Sim, arrays: Observation) -> Any:
        """The observation as the user gets it."""
        self.add(sim, arrays)
        if not self._spaces.is_flat:
            return arrays
        vector = np.empty(self._spaces.observation.shape, FLOAT32)
        rows = arrays["tasks"], arrays["task_extras"], arrays["task_day"]
        flatten(
            sim, rows, (arrays["context"], arrays["context_extras"], arrays["context_day"]), vector
        )
        return vector
