"""One run of a learner: it trains on counted envs, and what it hands in is scored."""

import dataclasses
import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from time import perf_counter
from typing import Any, NamedTuple

from rmfs_gym.errors import InputError, RunError
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.learning.budget import Budget, BudgetSpentError, Stopped
from rmfs_gym.evaluation.learning.env_maker import RAW, EnvMaker
from rmfs_gym.evaluation.learning.problem import Problem, budgets_until
from rmfs_gym.evaluation.learning.scoring import Evaluator
from rmfs_gym.evaluation.policies.copies import snapshot
from rmfs_gym.evaluation.running.jobs import reason_of

# A policy is copied as it is handed in. After this many, only those near a budget are.
MOST_COPIES = 200
# A learner that hands in this many policies without a step between them has finished.
MOST_IDLE_YIELDS = 10_000


class LearnerRun(NamedTuple):
    """Gaps are to `yardstick`, instance by instance."""

    seed: int
    error: str | None = None
    steps: int = 0  # that it took
    seconds: float = 0.0  # on the wall clock, without the scoring
    yardstick: str = "priority"
    yardstick_cost: float = 0.0  # on the first instance: it shows if `priority` has changed
    rules: dict[str, Any] = {}  # noqa: RUF012
    shaped: bool = False
    curve: list[tuple[int, list[float]]] = []  # noqa: RUF012 (each budget, once it has a policy)
    held_out: dict[str, list[float] | str] = {}  # noqa: RUF012 (or why it could not play)
    first_row: list[float] | None = None  # of always taking row 0 of the same sorted table


class RunSpec(NamedTuple):
    learner: Callable[..., Any]
    problem: Problem
    division: str
    steps: int
    seed: int


def train_and_score(spec: RunSpec) -> LearnerRun:
    """Whatever goes wrong becomes the run's `error`."""
    try:
        return _Training(spec).run()
    except (Exception, SystemExit) as error:  # a user's learner may raise anything
        return LearnerRun(spec.seed, reason_of(error) + _place_of(error))


class _Training:
    def __init__(self, spec: RunSpec) -> None:
        self._spec, self._budget = spec, Budget(budgets_until(spec.steps), self._score)
        self._make_envs = EnvMaker(spec.problem, self._budget, spec.seed, spec.division)
        self._evaluator = Evaluator(spec.problem, spec.division == RAW)
        self._latest: Contestant | None = None
        self._latest_gaps: list[float] | None = None
        self._curve: list[tuple[int, list[float]]] = []
        self._our_seconds = 0.0
        self._failure: Exception | None = None

    def run(self) -> LearnerRun:
        spec, began = self._spec, perf_counter()
        with ExitStack() as cleanup, suppress(BudgetSpentError, Stopped):
            cleanup.callback(self._make_envs.close)
            policies = spec.learner(self._make_envs, spec.steps, spec.seed)
            if not isinstance(policies, Iterator):
                raise InputError("a learner must be a generator: `yield` its policy")
            cleanup.callback(getattr(policies, "close", lambda: None))
            self._follow(policies)
        seconds = perf_counter() - began - self._our_seconds
        with suppress(Stopped):
            for budget in self._budget.ahead:
                self._score(budget)
        if self._failure:
            raise self._failure
        if self._latest is None:
            raise RunError(f"it handed in no policy within {spec.steps:,} steps: `yield` earlier")
        yardstick = spec.problem.priority_for(self._latest.rules)
        return LearnerRun(
            spec.seed,
            steps=self._budget.used,
            seconds=round(seconds, 3),
            yardstick=yardstick,
            yardstick_cost=self._evaluator.yardstick_costs(yardstick, None)[0],
            rules=self._latest.changed_rules(spec.problem.training.factory.config.rules),
            shaped=self._make_envs.has_shaped,
            curve=self._curve,
            held_out=self._evaluator.held_out_gaps(self._latest),
            first_row=self._evaluator.first_row_gaps(self._latest),
        )

    def _follow(self, policies: Iterator[Any]) -> None:
        budget, last, longest, idle = self._budget, 0, 0, 0
        for count, source in enumerate(policies):
            began = perf_counter()
            idle = idle + 1 if budget.used == last else 0
            longest, last = max(longest, budget.used - last), budget.used
            contestant = self._evaluator.admitted(source, self._make_envs.rules)
            is_near = budget.ahead[0] - budget.used <= 10 * longest
            # An uncopied policy is scored as it stands before the budget is passed.
            if count < MOST_COPIES or (is_near and idle < MOST_COPIES):
                contestant = dataclasses.replace(contestant, policy=snapshot(contestant.policy))
            self._latest, self._latest_gaps = contestant, None
            self._our_seconds += perf_counter() - began
            if idle >= MOST_IDLE_YIELDS:
                return

    def _score(self, budget: int) -> None:
        """This runs within the learner's call of `step`, which must not catch its errors."""
        if self._latest is None or self._failure:
            return
        began = perf_counter()
        try:
            self._latest_gaps = self._latest_gaps or self._evaluator.gaps(self._latest)
        except Exception as error:  # a user's policy may raise anything
            self._failure = RunError(
                f"its policy cannot play: {reason_of(error)}{_place_of(error)}"
            )
            raise Stopped from error
        self._curve.append((budget, self._latest_gaps))
        self._our_seconds += perf_counter() - began


def _place_of(error: BaseException) -> str:
    """The innermost line of the user's own code."""
    frames = traceback.walk_tb(error.__traceback__)
    for frame, line in reversed(list(frames)):
        # A copied function keeps its file's name only among its globals.
        file = frame.f_globals.get("__file__") or frame.f_code.co_filename
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(("rmfs_gym", "contextlib")) and "site-packages" not in file:
            return f" ({os.path.basename(file)}, line {line})"
    return ""
