"""Trained policies: their file, and playing them from the observation alone."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from rmfs_gym.agents.network.scorer import Scorer, best_action, best_day_action
from rmfs_gym.agents.network.weights import (
    HEADS,
    PLAIN,
    WITH_DAY,
    WITH_EXTRAS,
    Head,
    Inputs,
    head_shapes,
    inputs_of,
    resized,
)
from rmfs_gym.baselines.observed import checked_arrays, checked_day, features_of
from rmfs_gym.env.config import Observation
from rmfs_gym.env.observation import features
from rmfs_gym.env.policy import env_for
from rmfs_gym.errors import InputError, brief
from rmfs_gym.files import FilePath, read_json, write_json
from rmfs_gym.warehouse.rules import Rules

# Each format's inputs, and its most heads. A policy is written in the first that holds it.
FORMATS = {1: (PLAIN, 2), 2: (WITH_EXTRAS, 3), 3: (WITH_DAY, 4)}
FORMAT = max(FORMATS)
FILE_NAME = "policy.json"
SHIPPED = Path(__file__).parent / "weights"
MAX_WIDTH = 1024
NEVER = -1e8  # the score of waiting, for a policy that was trained without


class TrainedPolicy:
    """A row-scoring network. It takes its best action, and runs at any size of warehouse.

    In a kind of decision for which it has no head, it takes row 0, the default rule's proposal.
    """

    _loaded = b""  # the weights that the scorer holds
    _features: Callable[[Any], Observation] | None = None  # of the env, if that is flat

    def __init__(self, heads: Sequence[Head], rules: Mapping[str, Any], command: str) -> None:
        self.heads = [{name: np.asarray(w, np.float32) for name, w in h.items()} for h in heads]
        self.rules, self.command = {"pod_rule": "auction", **rules}, command
        self._scorer = Scorer.of(self.heads, 0)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_loaded", "_features")}

    def reset(self, env: gym.Env[Any, Any]) -> None:
        self._features = features_of(env_for(self, env))

    def __call__(self, observation: Observation) -> int:
        if not isinstance(observation, dict) and self._features:
            observation = self._features(observation)
        arrays = checked_arrays(observation)
        # The heads may have been edited, in place too.
        loaded = b"".join([weights.tobytes() for head in self.heads for weights in head.values()])
        if loaded != self._loaded or len(arrays[0]) > self._scorer.most_rows:
            self._scorer, self._loaded = Scorer.of(self.heads, len(arrays[0])), loaded
        if "context_day" in observation:
            return best_day_action(self._scorer, *arrays, *checked_day(observation))
        return best_action(self._scorer, *arrays)

    def scores(self, observation: Observation) -> np.ndarray | None:
        """Of each action, NaN for one that it never takes. None where it has no head."""
        self(observation)
        scorer, rows = self._scorer, self._scorer.status.rows
        if scorer.status.head >= scorer.status.heads:
            return None
        scores = np.full(scorer.actions[rows] + 1, np.nan)
        scores[scorer.actions[: rows + 1]] = scorer.scores[: rows + 1]
        return np.where(scores > NEVER / 2, scores, np.nan)

    def save(self, path: FilePath) -> None:
        inputs, count = inputs_of(self.heads), len(self.heads)
        columns, entries = _feature_names(inputs)
        shapes = head_shapes(len(self.heads[0]["bias"]), len(columns), len(entries))
        document = {
            "format": min(
                n for n, most in FORMATS.items() if inputs <= most[0] and count <= most[1]
            ),
            "kind": "policy",
            "command": self.command,
            "rules": self.rules,
            "task_features": columns,
            "context_features": entries,
            "heads": {
                name: {key: weights.tolist() for key, weights in resized(head, shapes).items()}
                for name, head in zip(HEADS, self.heads, strict=False)
            },
        }
        write_json(path, document)

    @classmethod
    def load(cls, path: Path) -> "TrainedPolicy":
        """From a policy file, or from the folder of a training run."""
        path = path / FILE_NAME if path.is_dir() else path
        document = read_json(path, "policy", FORMAT)
        try:
            known = _feature_names(FORMATS[document["format"]][0])
            columns = _places(known[0], document["task_features"])
            entries = _places(known[1], document["context_features"])
            names = HEADS[: max(len(document["heads"]), 1)]
            heads = [_read_head(document["heads"][name], columns, entries, known) for name in names]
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


def _feature_names(inputs: Inputs) -> tuple[list[str], list[str]]:
    """Of a row, and of the context."""
    columns = [*features.TaskFeature, *features.TaskExtra, *features.TaskDay][: inputs[0]]
    entries = [*features.ContextFeature, *features.ContextExtra, *features.ContextDay][: inputs[1]]
    return [each.name.lower() for each in columns], [each.name.lower() for each in entries]


def _places(known: list[str], names: Sequence[str]) -> list[int]:
    """Features are matched by name, so a file outlives any that are added later."""
    for name in names:
        if name.lower() not in known:
            raise ValueError(f"it reads the feature {brief(name)}, which this env does not have")
    return [known.index(name.lower()) for name in names]


def _read_head(
    stored: Mapping[str, Any], columns: list[int], entries: list[int], known: Sequence[list[str]]
) -> Head:
    width = len(stored["bias"])
    if not 1 <= width <= MAX_WIDTH:
        raise ValueError(f"its width must be 1 to {MAX_WIDTH}")
    places = {"row_weights": columns, "direct_weights": columns, "context_weights": entries}
    head = {name: np.zeros(shape) for name, shape in head_shapes(width, *map(len, known)).items()}
    for name, shape in head_shapes(width, len(columns), len(entries)).items():
        weights = np.array(stored[name], float)
        if weights.shape != shape or not (np.abs(weights) < 1e9).all():
            raise ValueError(f"{name} must be finite numbers of shape {shape}")
        head[name][places.get(name, slice(None))] = weights
    return head


def _shipped(name: str) -> Callable[[], TrainedPolicy]:
    return lambda: TrainedPolicy.load(SHIPPED / f"{name}.json")


ppo, learned, integrated = map(_shipped, ("ppo", "learned", "integrated"))
operations, day = map(_shipped, ("operations", "day"))
ppo_v0, learned_v0, integrated_v0 = map(_shipped, ("ppo-v0", "learned-v0", "integrated-v0"))
integrated_v1, operations_v0 = map(_shipped, ("integrated-v1", "operations-v0"))
