"""The environment ids, and the keywords that set them apart."""

from typing import Any

import gymnasium as gym

from rmfs_gym.errors import InputError, brief

DEFAULT_ID = "RMFS-v0"
IDS: dict[str, dict[str, Any]] = {
    DEFAULT_ID: {},
    "RMFS-Bidirectional-v0": {"lanes": "bidirectional"},
    "RMFS-Integrated-v0": {"order_rule": "policy", "pod_rule": "policy"},
    "RMFS-Operations-v0": {"preset": "operations"},
}


def register_ids() -> None:
    for env_id, keywords in IDS.items():
        gym.register(
            env_id,
            entry_point="rmfs_gym.env.single:RMFSEnv",
            vector_entry_point="rmfs_gym.env.batch.vector:RMFSVectorEnv",
            kwargs=keywords,
            # The env enforces the order of calls itself and is tested against Gymnasium's
            # checker. Without those two wrappers, `env.action_masks()` is within reach.
            order_enforce=False,
            disable_env_checker=True,
        )


def keywords_of(env_id: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """All keywords of `gym.make(env_id, **keywords)`."""
    name = env_id.removeprefix("rmfs_gym:") if isinstance(env_id, str) else ""
    if name not in IDS:
        raise InputError(f"unknown environment {brief(env_id)}: use {', '.join(IDS)}")
    return IDS[name] | keywords
