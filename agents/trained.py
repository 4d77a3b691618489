"""Trained policies: their file, and playing them from the observation alone."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.agents.scorer import HEAD_NAMES, Head, Scorer, best_action, head_shapes
from rmfs_gym.env.config import Observation
from rmfs_gym.env.observation.features import ContextFeature, TaskFeature
from rmfs_gym.env.policy import env_for
from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import FilePath, read_json, write_json
from rmfs_gym.warehouse.rules import Rules

FORMAT = 1
FILE_NAME = "policy.json"
SHIPPED = Path(__file__).parent / "weights"
MAX_WIDTH = 1024


class TrainedPolicy:
    """A row-scoring network. It takes its best action, and runs at any size of warehouse."""

    def __init__(self, heads: Sequence[Head], rules: Mapping[str, Any], command: str) -> None:
        self.heads = [{name: np.asarray(w, np.float32) for name, w in h.items()} for h in heads]
        self.rules, self.command = {"pod_rule": "auction", **rules}, command
        self._scorer = self._new_scorer(0)

    def reset(self, env: gym.Env[Any, Any]) -> None:
        env_for(self, env)

    def __call__(self, observation: Observation) -> int:
        tasks = np.ascontiguousarray(observation["tasks"], np.float32)
        context = np.ascontiguousarray(observation["context"], np.float32)
        mask = np.ascontiguousarray(observation["action_mask"], np.int8)
        rows = len(tasks)
        if (tasks.shape, context.shape, mask.shape) != ((rows, _COLUMNS), (_CONTEXT,), (rows + 1,)):
            raise InputError(
                f"a trained policy takes one env's unchanged observation, with {_COLUMNS} task "
                f"features; these tasks have shape {tasks.shape}"
            )
        if len(self.heads) == 1 and context[ContextFeature.ORDER_DECISION]:
            return 0  # a dispatcher leaves orders to the auction
        if rows > len(self._scorer.hidden):
            self._scorer = self._new_scorer(rows)
        return best_action(self._scorer, tasks, context, mask)

    def save(self, path: FilePath) -> None:
        document = {
            "format": FORMAT,
            "kind": "policy",
            "command": self.command,
            "rules": self.rules,
            "task_features": [feature.name.lower() for feature in TaskFeature],
            "context_features": [feature.name.lower() for feature in ContextFeature],
            "heads": {
                name: {key: weights.tolist() for key, weights in head.items()}
                for name, head in zip(HEAD_NAMES, self.heads, strict=False)
            },
        }
        write_json(path, document)

    @classmethod
    def load(cls, path: Path) -> "TrainedPolicy":
        """From a policy file, or from the folder of a training run."""
        path = path / FILE_NAME if path.is_dir() else path
        document = read_json(path, "policy", FORMAT)
        try:
            columns = _places(TaskFeature, document["task_features"])
            entries = _places(ContextFeature, document["context_features"])
            names = HEAD_NAMES[: max(len(document["heads"]), 1)]
            heads = [_read_head(document["heads"][name], columns, entries) for name in names]
            if len({len(head["bias"]) for head in heads}) > 1:
                raise ValueError("its heads differ in width")
            if unknown := set(document["rules"]) - set(Rules.names()):
                raise ValueError(f"it needs the unknown rule {brief(unknown.pop())}")
            Rules().updated(document["rules"])
            return cls(heads, document["rules"], str(document["command"]))
        except KeyError as error:
            raise InputError(f"{path} lacks the field {error}") from error
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"{path} is not a usable policy: {error}") from error

    def _new_scorer(self, rows: int) -> Scorer:
        scorer = Scorer.blank(len(self.heads[0]["bias"]), rows)
        scorer.load(self.heads)
        return scorer


_COLUMNS, _CONTEXT = len(TaskFeature), len(ContextFeature)


def _places(features: type[IntEnum], names: Sequence[str]) -> list[int]:
    """Features are matched by name, so a file outlives any that are added later."""
    for name in names:
        if name.upper() not in features.__members__:
            raise ValueError(f"it reads the feature {brief(name)}, which this env does not have")
    return [features[name.upper()] for name in names]


def _read_head(stored: Mapping[str, Any], columns: list[int], entries: list[int]) -> Head:
    width = len(stored["bias"])
    if not 1 <= width <= MAX_WIDTH:
        raise ValueError(f"its width must be 1 to {MAX_WIDTH}")
    places = {"row_weights": columns, "direct_weights": columns, "context_weights": entries}
    head = {name: np.zeros(shape) for name, shape in head_shapes(width).items()}
    for name, shape in head_shapes(width, len(columns), len(entries)).items():
        weights = np.array(stored[name], float)
        if weights.shape != shape or not (np.abs(weights) < 1e9).all():
            raise ValueError(f"{name} must be finite numbers of shape {shape}")
        head[name][places.get(name, slice(None))] = weights
    return head


def ppo() -> TrainedPolicy:
    """A dispatcher trained by Stable-Baselines3's MaskablePPO."""
    return TrainedPolicy.load(SHIPPED / "ppo.json")


def learned() -> TrainedPolicy:
    """Our best dispatcher."""
    return TrainedPolicy.load(SHIPPED / "learned.json")


def integrated() -> TrainedPolicy:
    """Our best policy that chooses orders and pods too."""
    return TrainedPolicy.load(SHIPPED / "integrated.json")


def ppo_v0() -> TrainedPolicy:
    """`ppo` as release 0.1.0 shipped it."""
    return TrainedPolicy.load(SHIPPED / "ppo-v0.json")


def learned_v0() -> TrainedPolicy:
    """`learned` as release 0.1.0 shipped it."""
    return TrainedPolicy.load(SHIPPED / "learned-v0.json")


def integrated_v0() -> TrainedPolicy:
    """`integrated` as release 0.1.0 shipped it."""
    return TrainedPolicy.load(SHIPPED / "integrated-v0.json")
