"""The arithmetic of a ranking: gaps, ranks, wins and records."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple

from rmfs_gym.estimates import Estimate, estimate, paired_gaps, widened
from rmfs_gym.evaluation.benchmarking.references import Reference, References
from rmfs_gym.evaluation.benchmarking.replay import TOLERANCE

Costs = Sequence[float | None]


class PolicyRun(NamedTuple):
    """One policy's episodes on all instances. An entry has a run for each training seed."""

    source: str
    track: str
    offline: bool
    rules: dict[str, Any]
    decision_time: float
    illegal_actions: int
    hidden_share: float
    costs: list[float]
    actions: list[str]  # packed


def gaps(costs: Costs, others: Costs) -> list[float]:
    return paired_gaps(costs, others, tolerance=TOLERANCE)


class Standings:
    """The entries among the references. An entry's cost is the mean over its runs."""

    def __init__(self, references: References, entries: Mapping[str, Sequence[PolicyRun]]) -> None:
        self.suite, self.references, self.entries = references.suite, references, entries
        self.rows = references.policies | {label: _merged(runs) for label, runs in entries.items()}
        setups = [setup.name for setup, _ in self.suite.instances()]
        self._places = {
            name: slice(setups.index(name), setups.index(name) + setups.count(name))
            for name in setups
        }

    def best(self, track: str) -> list[float]:
        return [record.cost for record in self.references.records(track)]

    def gaps_to_best(self, policy: str, scenario: str | None = None) -> list[float]:
        part, row = self._part(scenario), self.rows[policy]
        return gaps(row.costs[part], self.best(row.track)[part])

    def gap(self, policy: str, other: str | None = None, scenario: str | None = None) -> Estimate:
        """To the other policy, or else to the best known. Its interval covers the runs too."""
        part, row = self._part(scenario), self.rows[policy]
        ours = row.costs[part]
        theirs = (self.best(row.track) if other is None else self.rows[other].costs)[part]
        by_run = [
            [fmean(gaps(run.costs[part], theirs)) for run in self.entries.get(policy, ())],
            [fmean(gaps(ours, run.costs[part])) for run in self.entries.get(other or "", ())],
        ]
        return widened(
            estimate(gaps(ours, theirs)), *filter(None, by_run if policy != other else ())
        )

    def ranking(self, track: str) -> list[str]:
        names = (name for name, row in self.rows.items() if row.track == track)
        return sorted(names, key=lambda name: (self.gap(name).mean, name))

    def ranks(self, track: str) -> dict[str, int]:
        """Equal gaps share a rank. Offline policies have none."""
        means = {n: self.gap(n).mean for n in self.ranking(track) if not self.rows[n].offline}
        return {
            n: 1 + sum(other < own - 1e-9 for other in means.values()) for n, own in means.items()
        }

    def wins_and_losses(self, policy: str, other: str) -> tuple[int, int]:
        """In how many scenarios the mean paired gap is below 0, and in how many above."""
        means = [fmean(self._paired(policy, other, scenario) or [0]) for scenario in self._places]
        return sum(mean < 0 for mean in means), sum(mean > 0 for mean in means)

    def rival(self, policy: str, scenario: str) -> str | None:
        """The other online policy that does best in a scenario, of those that played all of it."""
        part, track = self._part(scenario), self.rows[policy].track
        names = [
            name
            for name, row in self.rows.items()
            if name != policy and row.track == track and not row.offline
            if None not in row.costs[part]
        ]
        return min(names, key=lambda name: self.gap(name, None, scenario).mean, default=None)

    def run_gaps(self, entry: str) -> list[float]:
        """The mean gap to the best known of each of an entry's runs."""
        return [fmean(gaps(run.costs, self.best(run.track))) for run in self.entries[entry]]

    def new_records(self) -> Iterator[dict[str, Any]]:
        """Each episode of an entry that is cheaper than the best known."""
        for label, runs in self.entries.items():
            best = self.best(runs[0].track)
            for place, (setup, seed) in enumerate(self.suite.instances()):
                cost = min(run.costs[place] for run in runs)
                if cost < best[place] - TOLERANCE:
                    about = {"policy": label, "track": runs[0].track, "scenario": setup.name}
                    yield about | {"seed": seed, "cost": cost, "best_known": best[place]}

    def summary(self, policy: str) -> dict[str, Any]:
        row, gap, runs = self.rows[policy], self.gap(policy), self.entries.get(policy, ())
        played = [cost for cost in row.costs if cost is not None]
        return {
            "track": row.track,
            "rank": self.ranks(row.track).get(policy),
            "gap_to_best": gap.mean,
            "gap_to_best_ci": gap.margin,
            "cost": fmean(played),
            "instances": len(played),
            "decision_time": row.decision_time,
            "offline": row.offline,
            "runs": len(runs),
            "spread": stdev(self.run_gaps(policy)) if len(runs) > 1 else None,
            "illegal_actions": sum(run.illegal_actions for run in runs),
        }

    def against(self, policy: str) -> dict[str, dict[str, Any]]:
        """Beside each other policy of its track."""
        return {
            other: dict(
                zip(
                    ("gap", "gap_ci", "wins", "losses"),
                    (*self.gap(policy, other), *self.wins_and_losses(policy, other)),
                    strict=True,
                )
            )
            for other in self.ranking(self.rows[policy].track)
            if other != policy
        }

    def in_scenario(self, policy: str, scenario: str) -> dict[str, Any] | None:
        played = [c for c in self.rows[policy].costs[self._part(scenario)] if c is not None]
        if not played:
            return None
        gap = self.gap(policy, None, scenario)
        return {"cost": fmean(played), "gap_to_best": gap.mean, "gap_to_best_ci": gap.margin}

    def _part(self, scenario: str | None) -> slice:
        return slice(None) if scenario is None else self._places[scenario]

    def _paired(self, policy: str, other: str, scenario: str | None) -> list[float]:
        part = self._part(scenario)
        return gaps(self.rows[policy].costs[part], self.rows[other].costs[part])


def _merged(runs: Sequence[PolicyRun]) -> Reference:
    return Reference(
        runs[0].track,
        any(run.offline for run in runs),
        fmean(run.decision_time for run in runs),
        [fmean(costs) for costs in zip(*(run.costs for run in runs), strict=True)],
    )
