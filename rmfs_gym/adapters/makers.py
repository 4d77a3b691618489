"""Entry points to the adapters whose libraries are optional."""

from typing import TYPE_CHECKING, Any

from rmfs_gym.env.batch.variants import Variants, members_of
from rmfs_gym.errors import import_extra
from rmfs_gym.registration import DEFAULT_ID, keywords_of

if TYPE_CHECKING:
    from rmfs_gym.adapters.aec import RMFSAECEnv
    from rmfs_gym.adapters.sb3 import RMFSVecEnv


def make_sb3_vec_env(
    env_id: str = DEFAULT_ID,
    num_envs: int = 64,
    threads: int = 1,
    *,
    variants: Variants = None,
    **keywords: Any,
) -> "RMFSVecEnv":
    """The batched env as a Stable-Baselines3 `VecEnv` that MaskablePPO can use."""
    import_extra("stable_baselines3", "train")
    from rmfs_gym.adapters.sb3 import RMFSVecEnv

    keywords = keywords_of(env_id, keywords, "use Stable-Baselines3's make_vec_env")
    configs, step_limits = members_of(num_envs, keywords, variants)
    return RMFSVecEnv(configs, threads, step_limits)


def make_aec_env(env_id: str = DEFAULT_ID, **keywords: Any) -> "RMFSAECEnv":
    """A PettingZoo AEC env with a robot as each agent."""
    import_extra("pettingzoo", "pettingzoo")
    from rmfs_gym.adapters.aec import RMFSAECEnv

    return RMFSAECEnv(**keywords_of(env_id, keywords, "wrap the AEC env instead"))
