"""A learner's policy against `priority`, instance by instance."""

import copy
import dataclasses
from collections.abc import Mapping
from typing import Any

from rmfs_gym.errors import InputError
from rmfs_gym.estimates import paired_gaps
from rmfs_gym.evaluation.benchmarking.tracks import track_of
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.learning.env_maker import check_raw
from rmfs_gym.evaluation.learning.envs import Raw
from rmfs_gym.evaluation.learning.problem import Problem
from rmfs_gym.evaluation.policies.forms import is_built_in
from rmfs_gym.evaluation.policies.rules import DECIDING, as_suffix
from rmfs_gym.evaluation.running.jobs import Job, reason_of, run_job

LABEL = "the learner's policy"
DECIMALS = 6


class Evaluator:
    """A setting is named as in `problem.held_out`, and None is the training setting."""

    def __init__(self, problem: Problem, is_raw: bool) -> None:
        self._problem, self._is_raw = problem, is_raw

    def admitted(self, source: Any, env_rules: Mapping[str, Any]) -> Contestant:
        """What a learner has handed in. It plays by its own rules, and else by its envs'."""
        contestant, common = (
            Contestant.of(LABEL, source),
            self._problem.training.factory.config.rules,
        )
        if is_built_in(contestant.policy) and not self._is_raw:  # ours read the usual table
            env_rules = {name: value for name, value in env_rules.items() if name in DECIDING}
        rules = {**env_rules, **contestant.rules}
        track_of(LABEL, rules, common)
        if contestant.is_offline:
            raise InputError(f"{LABEL} is offline, and the benchmark of learning has no such rank")
        if self._is_raw:
            check_raw(rules)
        return dataclasses.replace(contestant, rules=rules, loose_rules=frozenset())

    def gaps(self, contestant: Contestant, setting: str | None = None) -> list[float]:
        yardstick = self._problem.priority_for(contestant.rules)
        if self._is_raw:
            policy: Any = copy.copy(contestant.policy)
            policy.wrappers = [Raw, *getattr(policy, "wrappers", ())]
            contestant = dataclasses.replace(contestant, policy=policy)
        return _gaps(self._costs(contestant, setting), self.yardstick_costs(yardstick, setting))

    def held_out_gaps(self, contestant: Contestant) -> dict[str, list[float] | str]:
        """A network that fits one size only gets the reason in place of the gaps."""
        found: dict[str, list[float] | str] = {}
        for setting in self._problem.held_out:
            try:
                found[setting] = self.gaps(contestant, setting)
            except Exception as error:  # a user's policy may raise anything
                found[setting] = reason_of(error)
        return found

    def first_row_gaps(self, contestant: Contestant) -> list[float] | None:
        if not self._problem.training.factory.config.rules.updated(contestant.rules).candidate_rows:
            return None
        rule = dataclasses.replace(Contestant.of(LABEL, _first), rules=contestant.rules)
        costs = self._known_costs(f"row 0{as_suffix(rule.rules)}", rule, None)
        return _gaps(costs, self.yardstick_costs(self._problem.priority_for(rule.rules), None))

    def yardstick_costs(self, spec: str, setting: str | None) -> list[float]:
        return self._known_costs(spec, Contestant.of(spec, f"{spec}+max_tasks=auto"), setting)

    def _known_costs(self, name: str, rule: Contestant, setting: str | None) -> list[float]:
        known = self._problem.known_costs
        if (name, setting) not in known:
            known[name, setting] = self._costs(rule, setting)
        return known[name, setting]

    def _costs(self, contestant: Contestant, setting: str | None) -> list[float]:
        factory, seeds = self._problem.held_out[setting] if setting else self._problem.training
        results = [run_job(Job(contestant, factory, seed)).result for seed in seeds]
        if any(result.truncated for result in results):
            raise InputError(f"the wrappers of {LABEL} cut an episode short")
        return [result.cost for result in results]


def _gaps(costs: list[float], yardstick: list[float]) -> list[float]:
    return [round(gap, DECIMALS) for gap in paired_gaps(costs, yardstick)]


def _first(observation: Any) -> int:
    return int(observation["action_mask"].argmax()) if isinstance(observation, dict) else 0
