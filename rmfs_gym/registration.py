"""The environment ids, and the keywords that set them apart."""

import importlib
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec, load_env_creator

from rmfs_gym.errors import InputError, brief

ENTRY_POINT = "rmfs_gym.env.single:RMFSEnv"
DEFAULT_ID = "RMFS-v0"
IDS: dict[str, dict[str, Any]] = {
    DEFAULT_ID: {},
    "RMFS-Bidirectional-v0": {"lanes": "bidirectional"},
    "RMFS-Integrated-v0": {"order_rule": "policy", "pod_rule": "policy"},
    "RMFS-Operations-v0": {"preset": "operations"},
    "RMFS-Flat-v0": {"observation": "flat", "allow_wait": False},
    "RMFS-Day-v0": {"preset": "day"},
}


def register_ids() -> None:
    for env_id, keywords in IDS.items():
        gym.register(
            env_id,
            entry_point=ENTRY_POINT,
            vector_entry_point="rmfs_gym.env.batch.vector:RMFSVectorEnv",
            kwargs=keywords,
            # The env enforces the order of calls itself and is tested against Gymnasium's
            # checker. Without those two wrappers, `env.action_masks()` is within reach.
            order_enforce=False,
            disable_env_checker=True,
        )


def keywords_of(env_id: str, keywords: dict[str, Any], way_out: str) -> dict[str, Any]:
    """All keywords of `gym.make(env_id, **keywords)`, for our ids and those that users register."""
    module, _, name = env_id.rpartition(":") if isinstance(env_id, str) else ("", "", "")
    try:
        if module:
            importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"cannot load the environment {env_id}: {error}") from error
    if name not in gym.registry:
        raise InputError(
            f"unknown environment {brief(env_id)}: use {', '.join(IDS)}, or one that you registered"
        )
    spec = gym.registry[name]
    require_plain(spec, way_out)
    limit = {"max_episode_steps": spec.max_episode_steps} if spec.max_episode_steps else {}
    return limit | spec.kwargs | keywords


def require_plain(spec: EnvSpec, way_out: str) -> None:
    """The batch and the adapters run the simulator itself, and would pass over a user's code."""
    creator: Any = spec.entry_point
    if isinstance(creator, str):
        creator = load_env_creator(creator)
    if creator is not load_env_creator(ENTRY_POINT) or spec.additional_wrappers:
        raise InputError(
            f"{spec.id} has a class or wrappers of its own, which would be dropped: {way_out}"
        )
