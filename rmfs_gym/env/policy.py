"""What a policy is, and what the built-in ones have in common."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import gymnasium as gym

from rmfs_gym.env.briefing import Briefing
from rmfs_gym.env.config import Config, Observation
from rmfs_gym.env.single import RMFSEnv
from rmfs_gym.errors import InputError
from rmfs_gym.sim.codes import FINISHED
from rmfs_gym.sim.state import Known, Sim
from rmfs_gym.warehouse.rules import AUTO, Rules


class Policy(Protocol):
    """Anything with these two methods. An optional `rules` dict names the keywords it needs."""

    def reset(self, env: Any) -> None:
        """Called at the start of each episode, after `env.reset`."""

    def __call__(self, observation: Any) -> int:
        """The action for this observation."""


def env_of(env: gym.Env[Any, Any]) -> RMFSEnv:
    """The RMFS env under any wrappers."""
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, RMFSEnv):
        raise InputError(f"a policy plays one RMFS env from gym.make, not {type(env).__name__}")
    return inner


def env_for(policy: Any, env: gym.Env[Any, Any]) -> RMFSEnv:
    """The RMFS env under any wrappers, if it is played by the rules that the policy needs."""
    inner = env_of(env)
    check_rules("this policy", getattr(policy, "rules", {}), inner)
    return inner


def rules_in_effect(config: Config) -> Rules:
    """With `extras` on also where an option has brought them."""
    return config.rules.updated({"extras": True}) if config.has_extras else config.rules


def check_rules(label: str, needed: Mapping[str, Any], env: RMFSEnv) -> None:
    config = env.simulation(needs_episode=False)[1]
    rules = rules_in_effect(config) if needed.get("extras") else config.rules
    # An env keeps only the number of rows that "auto" or the default came to.
    unmet = [
        f"{name}={value!r}"
        for name, value in needed.items()
        if getattr(rules, name) != value and not (name == "max_tasks" and value in (AUTO, None))
    ]
    if unmet:
        raise InputError(
            f"{label} needs an env with {', '.join(unmet)}: use gym.make(..., **policy.rules), "
            "or compare, which gives each policy its rules"
        )


class FairPolicy:
    """A built-in policy. It is handed only what a dispatcher could know."""

    rules: Mapping[str, Any] = {}
    __brief: Callable[[], Briefing] | None = None  # private, since it leads back to the env
    _briefing: Any = None

    def reset(self, env: gym.Env[Any, Any]) -> None:
        self.__brief, self._briefing = env_for(self, env).briefing, None

    def __call__(self, observation: Observation) -> int:
        if self.__brief is None:
            raise InputError("call policy.reset(env) before asking the policy for an action")
        briefing = self.__brief()
        known = briefing.known
        if briefing is not self._briefing:
            self._briefing = briefing
            self._begin(known)
        return len(known.rows) if briefing.decision.item() == FINISHED else self._act(known)

    def _begin(self, sim: Known) -> None:
        """Prepare for an episode."""

    def _act(self, sim: Known) -> int:
        raise NotImplementedError


class OfflinePolicy(FairPolicy):
    """A built-in policy with hindsight, which it must be labelled for."""

    def reset(self, env: gym.Env[Any, Any]) -> None:
        super().reset(env)
        self._simulation = env_for(self, env).simulation

    @property
    def _hindsight(self) -> Sim:
        return self._simulation()[0]
