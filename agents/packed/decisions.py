"""A batch of observations without its padding, which is most of it."""

from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor

from rmfs_gym.env.observation.features import ContextExtra, ContextFeature, RobotFeature

# The kinds of decision, each of which has a head of its own.
TASK, ORDER, STORAGE = range(3)
# Each table that the network reads, and the key of the columns that some envs add to it.
EXTRAS = {"tasks": "task_extras", "robots": "robot_extras", "context": "context_extras"}


class Decisions(NamedTuple):
    rows: Tensor  # (legal rows, features): those of the first decision, then of the second...
    owners: Tensor  # the decision of each row
    actions: Tensor  # the action that takes each row
    context: Tensor  # (decisions, features)
    fleet: Tensor  # (decisions, features): the mean over the robots

    @classmethod
    def of(cls, observation: Mapping[str, Tensor], extras: bool) -> "Decisions":
        """The tables of tasks may be whole, or hold the legal rows alone, as `RowBuffer`'s do."""
        owners, actions = observation["action_mask"][:, :-1].nonzero(as_tuple=True)

        def legal(table: Tensor) -> Tensor:
            if table.ndim == 2:
                return table
            return table.flatten(0, 1).index_select(0, owners * table.shape[1] + actions)

        def read(name: str) -> Tensor:
            parts = [observation[key] for key in ((name, EXTRAS[name]) if extras else (name,))]
            parts = [legal(part) for part in parts] if name == "tasks" else parts
            return (torch.cat(parts, -1) if extras else parts[0]).float()

        robots = read("robots").sum(1)
        fleet = robots / robots[:, RobotFeature.PRESENT, None].clamp(min=1)
        return cls(read("tasks"), owners, actions, read("context"), fleet)

    def only(self, chosen: Tensor) -> "Decisions":
        """The decisions where `chosen` is true, numbered anew."""
        kept = chosen[self.owners].nonzero()[:, 0]
        owners = (chosen.cumsum(0) - 1)[self.owners[kept]]
        rows = self.rows.index_select(0, kept)
        return Decisions(rows, owners, self.actions[kept], self.context[chosen], self.fleet[chosen])


def kinds_of(observation: Mapping[str, Tensor]) -> Tensor:
    kinds = (observation["context"][:, ContextFeature.ORDER_DECISION] > 0).long()
    if "context_extras" in observation:
        kinds[observation["context_extras"][:, ContextExtra.STORAGE_DECISION] > 0] = STORAGE
    return kinds
