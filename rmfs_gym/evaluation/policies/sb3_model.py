"""A Stable-Baselines3 model as a policy."""

import copy
import inspect
import logging
import os
import pickle
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from rmfs_gym.errors import InputError, brief, import_extra
from rmfs_gym.evaluation.policies.rules import DEFAULTS
from rmfs_gym.files import read_bytes

log = logging.getLogger(__name__)

# The keys whose first axis grows with the table or the fleet.
ROW_KEYS, ROBOT_KEYS = ("tasks", "task_extras"), ("robots", "robot_extras")
WHOLE = "one array"  # stands for the key of an observation that is no dict
# A model plays with any table, and takes no illegal action.
KEPT_RULES = [name for name in DEFAULTS if name not in ("max_tasks", "strict")]


class Scale(NamedTuple):
    """What `VecNormalize` does to one array. It cannot itself be sent to workers once loaded."""

    mean: np.ndarray
    deviation: np.ndarray
    clip: float

    def applied(self, values: np.ndarray) -> np.ndarray:
        scaled = (values - self.mean) / self.deviation
        return np.clip(scaled, -self.clip, self.clip).astype(np.float32)


def is_model(target: Any) -> bool:
    """An algorithm such as MaskablePPO, or its network."""
    has_parts = hasattr(target, "predict") and hasattr(target, "observation_space")
    return has_parts and not inspect.isclass(target) and not hasattr(target, "reset")


class ModelPolicy:
    """Takes the model's likeliest action, with the mask if the model can use one.

    `normalization` is the `VecNormalize` that it was trained with, or the file that it saved.
    It keeps the rules of the env that it was trained in, which that env's action space carries.
    """

    _env: Any = None
    _state: Any = None
    _model: Any = None
    _normalization: Any = None
    # Rules that merely stood at their defaults in training. They give way to an env's own choice,
    # unless that hands the model decisions which it has never met.
    loose_rules: frozenset[str] = frozenset()
    knows_rules = False

    def __init__(self, model: Any, normalization: Any = None) -> None:
        self.network = getattr(model, "policy", model)
        if isinstance(normalization, str | os.PathLike):
            normalization = _read_normalization(normalization)
        self._model, self._normalization, self._scales = model, normalization, {}
        self._scales = self.scales()
        trained = getattr(self.network.action_space, "rmfs_rules", {})
        self.rules = {name: trained[name] for name in KEPT_RULES if name in trained}
        self.knows_rules = bool(trained)
        if isinstance(self.network.observation_space, spaces.Dict):
            if trained and "task_extras" in self.network.observation_space.spaces:
                self.rules["extras"] = True
            usual = {name for name, value in self.rules.items() if value == DEFAULTS[name]}
            self.loose_rules = frozenset(usual - {"observation", "candidates"})
        self._takes_mask = "action_masks" in inspect.signature(self.network.predict).parameters
        # It is shown the extras even if it does not read them, to tell chargers from tasks.
        self._is_ours = _runs_at_any_size(self.network)
        self._has_warned = False

    @classmethod
    def load(cls, path: Path, normalization: Any = None) -> "ModelPolicy":
        """From the `.zip` of any algorithm. This runs code that the file holds."""
        import_extra("stable_baselines3", "train")
        from stable_baselines3.common.save_util import load_from_zip_file

        if not zipfile.is_zipfile(path):
            raise InputError(f"{path} is not a Stable-Baselines3 model: it is no zip file")
        log.warning("loading %s runs the code in it: load only models that you trust", path)
        try:
            data, weights, _ = load_from_zip_file(path, device="cpu")
            assert data is not None and weights is not None, "it holds no model"
            kind, arguments = (
                data["policy_class"],
                [data["observation_space"], data["action_space"]],
            )
            if kind.__name__ not in ("ARSPolicy", "ARSLinearPolicy"):  # they have no optimizer
                arguments.append(lambda _: 0.0)
            network = kind(*arguments, **data["policy_kwargs"])
            network.load_state_dict(weights["policy"])
        except Exception as error:  # unpickling may raise anything
            raise InputError(f"{path} is not a usable Stable-Baselines3 model: {error}") from error
        if normalization is None:
            for beside in path.parent.glob("*[nN]orm*.pkl"):
                log.warning("if %s needs it, add +normalization=%s", path, beside)
        return cls(network, normalization)

    def scales(self) -> dict[str, Scale]:
        """The statistics as they are now: a model that trains on changes them with its weights."""
        normalization = self._normalization
        if normalization is None and hasattr(self._model, "get_vec_normalize_env"):
            normalization = self._model.get_vec_normalize_env()
        return self._scales if normalization is None else _scales_of(normalization)

    def reset(self, env: Any) -> None:
        self._env, self._state, self._scales = env, None, self.scales()
        self._adapts = self._check_spaces(env.observation_space)

    def __call__(self, observation: Any) -> int:
        mask = self._mask()
        shown = mask
        if self._adapts:
            shown = np.append(_resized(mask[:-1], self.network.action_space.n - 1), mask[-1])
            if not shown.any():
                return int(mask.argmax())
            observation = {
                key: shown if key == "action_mask" else _resized(observation[key], space.shape[0])
                for key, space in self.network.observation_space.items()
            }
        masks = {"action_masks": shown} if self._takes_mask else {}
        action, self._state = self.network.predict(
            self._as_input(observation), self._state, deterministic=True, **masks
        )
        return len(mask) - 1 if self._adapts and action == len(shown) - 1 else int(action)

    def probabilities(self, observation: Any) -> np.ndarray | None:
        """Of each action, if the network is an actor without memory that sees the whole table."""
        network = self.network
        if (
            self._adapts
            or not hasattr(network, "get_distribution")
            or hasattr(network, "lstm_actor")
        ):
            return None
        masks = {"action_masks": self._mask()} if self._takes_mask else {}
        tensors = network.obs_to_tensor(self._as_input(observation))[0]
        return (
            network.get_distribution(tensors, **masks).distribution.probs[0].detach().cpu().numpy()
        )

    def _mask(self) -> Any:
        """None if nothing needs it."""
        if self._takes_mask or self._adapts:
            return np.asarray(self._env.get_wrapper_attr("action_masks")(), bool)
        return None

    def _as_input(self, observation: Any) -> Any:
        """The keys that the network reads, scaled as in its training."""
        if not isinstance(observation, dict):
            return self._scales[WHOLE].applied(observation) if self._scales else observation
        if isinstance(self.network.observation_space, spaces.Dict) and not self._is_ours:
            observation = {key: observation[key] for key in self.network.observation_space}
        return observation | {
            key: each.applied(observation[key]) for key, each in self._scales.items()
        }

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the network and its statistics, without the model's envs and buffers."""
        left_out = dict.fromkeys(("_env", "_state", "_model", "_normalization"))
        return self.__dict__ | left_out | {"_scales": self.scales()}

    def __copy__(self) -> "ModelPolicy":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "ModelPolicy":
        """A copy shares the network, and plays a copy of the env."""
        twin = copy.copy(self)
        twin._env, twin._state = copy.deepcopy((self._env, self._state), memo)
        return twin

    def _check_spaces(self, offered: spaces.Space[Any]) -> bool:
        """Whether the observation must be cut or padded to the model's table and fleet."""
        wanted, given = _shapes(self.network.observation_space), _shapes(offered)
        unlike = [key for key, shape in wanted.items() if given.get(key) != shape]
        for key in unlike:
            may_grow = key in (*ROW_KEYS, *ROBOT_KEYS, "action_mask") and key in given
            if not may_grow or given[key][1:] != wanted[key][1:]:
                raise InputError(
                    f"the model takes {key} of shape {wanted[key]}, and the env gives "
                    f"{given.get(key, 'none')}: give it the wrappers and keywords of its training"
                )
        if not unlike or (self._is_ours and not self._scales):
            return False
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "the model was made for another table or fleet, so what it sees is cut or padded "
                "to %s",
                " and ".join(f"{wanted[key][0]} {key}" for key in unlike if key != "action_mask"),
            )
        return True


def _runs_at_any_size(network: Any) -> bool:
    return any(kind.__name__ == "RowScoringPolicy" for kind in type(network).__mro__)


def _shapes(space: spaces.Space[Any]) -> dict[str, Any]:
    if isinstance(space, spaces.Dict):
        return {key: part.shape for key, part in space.items()}
    return {WHOLE: space.shape}


def _resized(rows: np.ndarray, count: int) -> np.ndarray:
    result = np.zeros((count, *rows.shape[1:]), rows.dtype)
    result[: len(rows)] = rows[:count]
    return result


def _scales_of(normalization: Any) -> dict[str, Scale]:
    if normalization is None:
        return {}
    if not hasattr(type(normalization), "normalize_obs"):
        raise InputError(f"normalization must be a VecNormalize, not {brief(normalization)}")
    moments = normalization.obs_rms if normalization.norm_obs else {}
    return {
        key: Scale(of.mean.copy(), np.sqrt(of.var + normalization.epsilon), normalization.clip_obs)
        for key, of in (moments if isinstance(moments, dict) else {WHOLE: moments}).items()
    }


def _read_normalization(path: str | os.PathLike[str]) -> Any:
    content = read_bytes(path)
    try:
        return pickle.loads(content)
    except Exception as error:  # unpickling may raise anything
        raise InputError(f"{path} is not a saved VecNormalize: {error}") from error
