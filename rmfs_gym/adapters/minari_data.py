"""Episodes as a Minari data set, for offline learning."""

import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer
from minari.dataset.minari_dataset import parse_dataset_id
from minari.dataset.minari_storage import MinariStorage
from minari.namespace import create_namespace, list_local_namespaces, validate_namespace
from minari.storage import get_dataset_path

from rmfs_gym.errors import InputError, brief


class EpisodeRecorder(gym.Wrapper[Any, Any, Any, Any]):
    """Keeps the current episode. Minari's own collector would need JAX for that."""

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        observation, info = self.env.reset(seed=seed, options=options)
        self._seed, self._observations = seed, [observation]
        self._steps: list[tuple[Any, ...]] = []
        return observation, info

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._observations.append(observation)
        extra = info.get("illegal_action", False), info.get("elapsed", 0.0)
        self._steps.append(
            (np.asarray(action, self.action_space.dtype), reward, terminated, truncated, *extra)
        )
        return observation, reward, terminated, truncated, info

    def action_masks(self) -> np.ndarray:
        return self.env.get_wrapper_attr("action_masks")()

    def episode(self) -> EpisodeBuffer:
        actions, rewards, terminations, truncations, illegal, elapsed = map(
            np.array, zip(*self._steps, strict=True)
        )
        return EpisodeBuffer(
            seed=self._seed,
            observations=_stacked(self._observations),
            actions=actions,
            rewards=rewards,
            terminations=terminations,
            truncations=truncations,
            # Minari has an info for each observation, that of the reset included.
            infos={"illegal_action": np.r_[False, illegal], "elapsed": np.r_[0.0, elapsed]},
        )


def _stacked(values: list[Any]) -> Any:
    if isinstance(values[0], Mapping):
        return {name: _stacked([value[name] for value in values]) for name in values[0]}
    return np.stack(values)


def folder_of(dataset_id: str) -> Path:
    """Where a new data set of this id goes."""
    try:
        namespace = parse_dataset_id(dataset_id)[0]
        if namespace:
            validate_namespace(namespace)
    except (TypeError, ValueError):
        raise InputError(
            f"a data set's id looks like rmfs/name-v0, not {brief(dataset_id)}"
        ) from None
    try:
        folder = get_dataset_path(dataset_id)
    except OSError as error:
        raise InputError(f"cannot write to {error.filename}: {error.strerror}") from error
    if folder.exists():
        raise InputError(f"{dataset_id} exists already: raise its version, or remove {folder}")
    return folder


@contextmanager
def new_dataset(
    dataset_id: str, env: gym.Env[Any, Any], about: Mapping[str, Any]
) -> Iterator[MinariStorage]:
    """Yields the storage to fill. The data set appears only once that is complete."""
    folder = folder_of(dataset_id)
    scratch = get_dataset_path(f".{uuid.uuid4().hex}")
    try:
        scratch.mkdir()
        storage = MinariStorage.new(
            scratch / "data", env.observation_space, env.action_space, env.spec
        )
        storage.update_metadata(
            {"dataset_id": dataset_id, "minari_version": minari.__version__, **about}
        )
        yield storage
        namespace = parse_dataset_id(dataset_id)[0]
        if namespace and namespace not in list_local_namespaces():
            create_namespace(namespace)
        scratch.rename(folder)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror or error}") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
