"""Opens a simulation that was pickled when its records had other fields."""

from typing import Any

import numpy as np

from rmfs_gym.compiled.bundle import Bundle
from rmfs_gym.env.config import Config
from rmfs_gym.sim.build import new_sim
from rmfs_gym.sim.start import start_episode
from rmfs_gym.sim.state import Sim


def up_to_date(sim: Sim, config: Config) -> Sim:
    """What it lacks has the value that it has at the start of an episode."""
    if not sim.is_outdated:
        return sim
    fresh = new_sim(*config)
    start_episode(fresh, int(sim.old_state["future"]["seed"][0]))
    _carry_over(sim, fresh)
    fresh.manager.listed = fresh.manager.retrievals
    return fresh


def _carry_over(old: Bundle, new: Bundle) -> None:
    state: dict[str, Any] = old.old_state if old.is_outdated else old.__getstate__()
    for name, target in new.__getstate__().items():
        if name not in state or new._fields[name].role != "state":
            continue
        if isinstance(target, Bundle):
            _carry_over(state[name], target)
        elif target.dtype.names:
            for column in set(target.dtype.names) & set(state[name].dtype.names):
                target[column] = state[name][column]
        else:
            np.copyto(target, state[name])
