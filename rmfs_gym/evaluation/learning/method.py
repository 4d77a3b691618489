"""A learner's runs, what they come to, and the files that keep them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from rmfs_gym import __version__
from rmfs_gym.estimates import Estimate
from rmfs_gym.evaluation.learning import statistics
from rmfs_gym.evaluation.learning.run import LearnerRun
from rmfs_gym.files import read_json, write_json

FORMAT = 1
FOLDER = Path(__file__).parent / "curves"


@dataclass(frozen=True)
class Method:
    division: str
    steps: int  # its budget
    runs: list[LearnerRun]

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Method":
        return cls(
            stored["division"], stored["steps"], [LearnerRun(**run) for run in stored["runs"]]
        )

    def to_dict(self) -> dict[str, Any]:
        runs = [run._asdict() for run in self.runs]
        return {"division": self.division, "steps": self.steps, "runs": runs}

    @property
    def finished(self) -> list[LearnerRun]:
        return [run for run in self.runs if run.error is None]

    @property
    def ranking(self) -> tuple[str, str]:
        """Methods are ranked together if they share the division and the yardstick."""
        yardsticks = sorted({run.yardstick for run in self.finished})
        return self.division, " or ".join(yardsticks) or "priority"

    @property
    def budgets(self) -> list[int]:
        """Those at which every finished run had a policy."""
        each = [{budget for budget, _ in run.curve} for run in self.finished]
        return sorted(set.intersection(*each)) if each else []

    @property
    def seconds(self) -> float:
        return fmean(run.seconds for run in self.finished)

    def gaps(self, budget: int) -> np.ndarray:
        """A row for each finished run, and a column for each instance."""
        return np.array([dict(run.curve)[budget] for run in self.finished])

    def gap(self, budget: int | None = None) -> Estimate:
        return statistics.interquartile_mean(self.gaps(budget or self.steps))

    def held_out_gap(self, setting: str | None = None) -> Estimate | None:
        """In one setting, or in all. None unless every finished run could play."""
        settings = [setting] if setting else list(self.finished[0].held_out)
        gaps = [[run.held_out[name] for name in settings] for run in self.finished]
        if not settings or any(isinstance(each, str) for row in gaps for each in row):
            return None
        return statistics.interquartile_mean(np.reshape(gaps, (len(gaps), -1)), len(settings))

    def first_row_gap(self) -> Estimate | None:
        """What the sorting of its table achieves without any learning, if that is sorted."""
        gaps = self.finished[-1].first_row
        return statistics.interquartile_mean(np.array([gaps])) if gaps else None

    def beats(self, other: "Method") -> tuple[int, Estimate] | None:
        """The probability of improvement, at the largest budget that both have."""
        if self.ranking != other.ranking or not (shared := {*self.budgets} & {*other.budgets}):
            return None
        budget = max(shared)
        return budget, statistics.probability_of_improvement(self.gaps(budget), other.gaps(budget))


def load_curves(env_id: str, folder: Path | None = None) -> dict[str, Method]:
    """Our own methods on this id, if any ship."""
    path = (folder or FOLDER) / f"{env_id}.json"
    stored = read_json(path, "curves", FORMAT)["learners"] if path.exists() else {}
    return {name: Method.from_dict(each) for name, each in stored.items()}


def save_curves(env_id: str, methods: Mapping[str, Method], folder: Path | None = None) -> None:
    learners = {name: methods[name].to_dict() for name in sorted(methods)}
    about = {"format": FORMAT, "kind": "curves", "version": __version__, "env": env_id}
    write_json((folder or FOLDER) / f"{env_id}.json", about | {"learners": learners})
