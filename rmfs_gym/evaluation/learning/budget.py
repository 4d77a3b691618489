"""Counts the steps of all of a run's envs, and of their copies."""

import os
import uuid
from collections.abc import Callable
from typing import Any
from weakref import WeakValueDictionary

from rmfs_gym.errors import RunError

# A learner that has swallowed this many refusals is stopped by one that it cannot swallow.
MOST_REFUSALS = 100
ELSEWHERE = "steps in another process cannot be counted: use the envs in this one"

_budgets: WeakValueDictionary[str, "Budget"] = WeakValueDictionary()


class BudgetSpentError(RunError):
    """Ends a run as planned."""


class Stopped(BaseException):
    """As `BudgetSpentError`, but `except Exception` lets it pass."""


class Budget:
    """`on_passing(budget)` is called before the step that would go past each of `budgets`.

    The step that would go past the last is refused instead.
    """

    def __init__(self, budgets: list[int], on_passing: Callable[[int], None]) -> None:
        self.ahead, self._on_passing = list(budgets), on_passing
        self.used = self._refusals = 0
        self._process, self._token = os.getpid(), uuid.uuid4().hex
        _budgets[self._token] = self

    def spend(self, steps: int) -> None:
        if os.getpid() != self._process:
            raise RunError(ELSEWHERE)
        if self.used + steps > self.ahead[-1]:
            self._refusals += 1
            refusal = Stopped if self._refusals > MOST_REFUSALS else BudgetSpentError
            raise refusal(f"the budget of {self.ahead[-1]:,} steps is spent")
        while self.used + steps > self.ahead[0]:
            self._on_passing(self.ahead.pop(0))
        self.used += steps

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle of an env draws on the same budget."""
        return _budget_of, (self._token,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Budget":
        return self


def _budget_of(token: str) -> Budget:
    if token not in _budgets:
        raise RunError(ELSEWHERE)
    return _budgets[token]
