"""Finding what an id or an import path names, be it ours or a user's."""

import importlib
import json
import os
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec

from rmfs_gym.errors import InputError, MissingExtraError, brief
from rmfs_gym.registration import IDS, require_plain


def import_own(module: str) -> ModuleType:
    """Import a user's module."""
    # A console script, unlike `python`, does not look in the working folder by itself.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    return importlib.import_module(module)


def import_attribute(path: str) -> Any:
    """What `module:attribute` names."""
    module, _, attribute = path.rpartition(":")
    if not module:
        raise InputError(f"cannot load {brief(path)}: name it as module:attribute")
    try:
        return getattr(import_own(module), attribute)
    except MissingExtraError:
        raise
    except (ImportError, AttributeError) as error:
        raise InputError(f"cannot load {path}: {error}") from error


def guessed_value(text: str) -> Any:
    """A number, true, false or none, or else the text itself."""
    try:
        value = json.loads("null" if text.lower() == "none" else text.lower())
    except ValueError:
        return text
    return int(value) if "e" in text.lower() and type(value) is float and value % 1 == 0 else value


def spec_of(env_id: str) -> EnvSpec:
    """The registration of `id`, or of `module:id` once that module is imported."""
    module, _, name = env_id.rpartition(":") if isinstance(env_id, str) else ("", "", "")
    try:
        if module:
            import_own(module)
    except MissingExtraError:
        raise
    except (ImportError, TypeError) as error:
        raise InputError(f"cannot load the environment {env_id}: {error}") from error
    if name not in gym.registry:
        raise InputError(
            f"unknown environment {brief(env_id)}: use {', '.join(IDS)}, or module:id for one "
            "that your module registers"
        )
    return gym.registry[name]


def is_plain(spec: EnvSpec) -> bool:
    """Whether the id is only a set of keywords for our env."""
    try:
        require_plain(spec, "")
    except InputError:
        return False
    return not spec.max_episode_steps


def plain_keywords(env_id: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """All keywords of `gym.make(env_id, **keywords)`, where they are all that there is to it."""
    spec = spec_of(env_id)
    if spec.id not in IDS and not is_plain(spec):
        raise InputError(
            f"{env_id} has code or a step limit of its own, which only run and compare can play: "
            "here an id must be rmfs_gym:RMFSEnv with keywords"
        )
    return {**spec.kwargs, **keywords}
