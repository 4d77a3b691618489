"""Entry points to the adapters whose libraries are optional."""

from typing import TYPE_CHECKING, Any

from rmfs_gym.env.batch.batch import MAX_ENVS
from rmfs_gym.env.config import Config
from rmfs_gym.errors import import_extra, whole_number
from rmfs_gym.registration import DEFAULT_ID, keywords_of

if TYPE_CHECKING:
    from rmfs_gym.adapters.aec import RMFSAECEnv
    from rmfs_gym.adapters.sb3 import RMFSVecEnv


def make_sb3_vec_env(
    env_id: str = DEFAULT_ID, num_envs: int = 64, threads: int = 1, **keywords: Any
) -> "RMFSVecEnv":
    """The batched env as a Stable-Baselines3 `VecEnv` that MaskablePPO can use."""
    import_extra("stable_baselines3", "train")
    from rmfs_gym.adapters.sb3 import RMFSVecEnv

    config = Config.of(keywords_of(env_id, keywords))
    return RMFSVecEnv([config] * whole_number("num_envs", num_envs, 1, MAX_ENVS), threads)


def make_aec_env(env_id: str = DEFAULT_ID, **keywords: Any) -> "RMFSAECEnv":
    """A PettingZoo AEC env with a robot as each agent."""
    import_extra("pettingzoo", "pettingzoo")
    from rmfs_gym.adapters.aec import RMFSAECEnv

    return RMFSAECEnv(**keywords_of(env_id, keywords))
