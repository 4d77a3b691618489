"""From a request to a learner: the defaults that suit its envs, and the policy that it yields."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple, Protocol

import numpy as np

from rmfs_gym.agents.network.weights import Head
from rmfs_gym.agents.trained import NEVER, TrainedPolicy
from rmfs_gym.agents.training.actor_critic import FAR_SIGHTED, USUAL, ActorCritic
from rmfs_gym.agents.training.evolution import Evolution
from rmfs_gym.agents.training.first_weights import RULE
from rmfs_gym.agents.training.settings import DEFAULT_METHOD, DEFAULT_STEPS, Training
from rmfs_gym.env.config import Config
from rmfs_gym.env.policy import Policy
from rmfs_gym.errors import InputError, import_extra
from rmfs_gym.warehouse.rules import Rules

# Validation plays about this many orders, in so many episodes at least and at most.
VALIDATION_ORDERS, VALIDATION_EPISODES = 12_000, (6, 48)
# PPO's steps where the policy chooses orders too, and where those also have due times.
ORDER_STEPS, DUE_STEPS = 800_000, 1_200_000
# There, PPO ends above `priority` even if it starts from it, so evolution is the default.
EVOLUTION = {"method": "evolution", "start_from": RULE, "learning_rate": 0.02, "steps": 20_000_000}
# The rules that say who decides or what is shown. A policy keeps those of its training.
DECISION_RULES = ("order_rule", "pod_rule", "storage_rule", "charge_rule", "idle_rule")
KEPT_RULES = (*DECISION_RULES, "dispatch_period", "shortlist", "candidates", "extras")


class Learner(Protocol):
    @property
    def steps(self) -> int: ...

    def update(self, progress: float) -> dict[str, float]:
        """Learn from one batch, `progress` of the way through the run. Returns figures to log."""

    def heads(self) -> list[Head]: ...

    def state(self) -> dict[str, Any]: ...

    def restore(self, state: dict[str, Any]) -> None: ...

    def close(self) -> None: ...


def suited_defaults(
    training: Training, configs: Sequence[Config], keywords: Collection[str]
) -> dict[str, Any]:
    """What unset options mean on these envs. `keywords` are those that the user has set."""
    episodes = VALIDATION_ORDERS // fmean(config.scenario.orders for config in configs)
    defaults: dict[str, Any] = {
        "steps": DEFAULT_STEPS[training.method or DEFAULT_METHOD],
        "validation_episodes": int(np.clip(episodes, *VALIDATION_EPISODES)),
    }
    rules: dict[str, Any] = {}
    if all(config.rules.order_rule == "policy" for config in configs):
        if training.method is None and not training.asks_for_ppo:
            defaults |= EVOLUTION
            if training.start_from is None:  # another start may know more rows, and waits
                rules = {"allow_wait": False, "candidates": 16}
        elif training.method in (None, "ppo"):
            is_due = _chooses_due_orders(configs)
            defaults["steps"] = DUE_STEPS if is_due else ORDER_STEPS
            rules = {"allow_wait": False} if is_due else {}
    return defaults | {name: value for name, value in rules.items() if name not in keywords}


class RunSettings(NamedTuple):
    """A request with its defaults filled in."""

    training: Training
    configs: list[Config]
    rules: dict[str, Any]  # that the policy needs
    travel_only: bool  # whether the reward is shaped as in release 0.2.0

    @classmethod
    def of(cls, training: Training, configs: Sequence[Config], defaults: Mapping[str, Any]) -> Any:
        filled = {"method": DEFAULT_METHOD, **defaults}
        unset = {name: v for name, v in filled.items() if getattr(training, name, 0) is None}
        training = replace(training, **unset)
        played = []
        for config in configs:
            # The network reads neither the entities nor the flat vector.
            rules = config.rules.updated({**defaults, "observation": "features"})
            if training.method == "ppo":  # its policy has no head for lulls
                rules = replace(rules, idle_rule="stay")
            candidates = config.rules.candidate_rows or rules.candidates
            played.append(config._replace(rules=replace(rules, candidates=candidates)))
        return cls(training, played, _kept_rules(played), "travel_only" in defaults)

    @property
    def has_waits(self) -> bool:
        return any(config.rules.allow_wait for config in self.configs)

    def learner(self, teacher: Policy | None = None) -> Learner:
        if self.training.method == "evolution":
            return Evolution(self.configs, self.training)
        if self.training.method == "actor-critic":
            hyper = FAR_SIGHTED if _chooses_due_orders(self.configs) else USUAL
            if self.travel_only:
                hyper = USUAL._replace(trips_apart=False)
            return ActorCritic(self.configs, self.training, hyper)
        import_extra("sb3_contrib", "train")
        from rmfs_gym.agents.training.ppo import Ppo

        return Ppo(self.configs, self.training, teacher, self.travel_only)

    def policy(self, heads: list[Head], command: str = "", waits: bool = True) -> TrainedPolicy:
        """One that was trained without waits never waits, in any env."""
        if not (waits and self.has_waits):
            heads = [{**head, "wait_bias": np.array([NEVER])} for head in heads]
        return TrainedPolicy(heads, self.rules, command)


def training_steps(
    method: str, keywords: Mapping[str, Any], steps: int, seed: int
) -> Iterator[tuple[int, TrainedPolicy]]:
    """What `train` does, on one core and without validation: the steps so far and the policy,
    before the first update and after each."""
    training, configs = Training(method, steps, seed, workers=1), [Config.of(keywords)]
    settings = RunSettings.of(training, configs, suited_defaults(training, configs, keywords))
    with closing(settings.learner()) as learner:
        while True:
            yield learner.steps, settings.policy(learner.heads())
            if learner.steps >= steps:
                return
            learner.update(learner.steps / steps)


def _chooses_due_orders(configs: Sequence[Config]) -> bool:
    return any(c.rules.order_rule == "policy" and c.scenario.has_due_times for c in configs)


def _kept_rules(configs: Sequence[Config]) -> dict[str, Any]:
    """Those that all envs share, and that are not the default."""
    kept = {}
    for name in KEPT_RULES:
        values = {getattr(config.rules, name) for config in configs}
        if len(values) > 1 and values & {"policy", "any"}:
            raise InputError(f"either all sizes have {name}=policy, or none")
        if len(values) == 1 and values != {getattr(Rules, name)}:
            kept[name] = values.pop()
    return kept
