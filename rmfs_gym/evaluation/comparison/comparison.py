"""The results of several policies on the same instances."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError
from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.evaluation import figures
from rmfs_gym.evaluation.policies.rules import describe_rules
from rmfs_gym.evaluation.tables import ReportTable, Tabular, data_frame
from rmfs_gym.files import FilePath, write_csv
from rmfs_gym.registration import DEFAULT_ID

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """`results[policy][i]` is the episode with `seeds[i]`. Printing it gives the table."""

    results: dict[str, list[Result]]
    seeds: list[int]
    reference: str
    rules: dict[str, dict[str, Any]]  # for each policy, those that differ from the env's
    title: str
    by: str = "cost"  # the figure that gaps are of
    env_id: str = DEFAULT_ID
    keywords: Mapping[str, Any] | None = None  # the id's and those given
    version: str = "0.1.0"  # of rmfs-gym
    offline: tuple[str, ...] = ()  # the policies that see what a dispatcher cannot know yet
    warm_up: float = 0  # the simulated seconds that every figure leaves out

    def cost(self, policy: str) -> Estimate:
        """The mean cost in euros."""
        return self.mean(policy, "cost")

    def mean(self, policy: str, figure: str) -> Estimate:
        """The mean of any figure of `Result`."""
        return estimate(self._values(policy, figure))

    def gap(self, policy: str) -> Estimate:
        """The figure `by` over the reference's on the same instance, less 1.

        Gaps in `episode_return` are differences instead, as are all if the reference's figure is
        0 on an instance.
        """
        return estimate(self._gaps(policy))

    def to_dict(self) -> dict[str, Any]:
        """What `compare --json` prints."""
        return {
            "format": FORMAT,
            "kind": "comparison",
            "version": self.version,
            "title": self.title,
            "env": self.env_id,
            "keywords": dict(self.keywords or {}),
            "warm_up": self.warm_up,
            "by": self.by,
            "gaps_are": "ratios" if self._has_ratios() else "differences",
            "reference": self.reference,
            "seeds": self.seeds,
            "policies": {
                policy: self._summary(policy)
                | {"rules": self.rules[policy], "offline": policy in self.offline}
                for policy in self.results
            },
            "episodes": {
                policy: list(map(dataclasses.asdict, results))
                for policy, results in self.results.items()
            },
        }

    def to_frame(self, episodes: bool = False) -> Any:
        """A pandas data frame with a row for each policy, or else for each episode."""
        return data_frame(self._episode_rows() if episodes else self._policy_rows())

    def save_csv(self, path: FilePath) -> None:
        """A row for each policy."""
        rows = self._csv_rows()
        write_csv(path, list(rows[0]), [list(row.values()) for row in rows])

    def save_plot(self, path: FilePath) -> None:
        """Each policy's gap on each instance, with their mean and its interval."""
        from rmfs_gym.evaluation.comparison.charts import plot_gaps

        gaps = {self._starred(policy): self._gaps(policy) for policy in self.results}
        title = "\n".join([self.title, *self._notes()])
        plot_gaps(gaps, self._gap_axis(), self._has_ratios(), title, path)

    def _tables(self) -> list[ReportTable]:
        unit = figures.UNITS.get(self.by, "")
        columns = {
            f"{self.by}\n{unit}": [
                figures.written(self.by, self.mean(p, self.by)) for p in self.results
            ],
            self._gap_heading(): [self._gap_text(policy) for policy in self.results],
        }
        everything = [result for results in self.results.values() for result in results]
        for heading, figure, style, shown_for in (
            ("cost\n€", "cost", ",.2f", None),
            ("orders\ndone", "orders", ",.1f", "truncated"),
            ("illegal\nactions", "illegal_actions", ",.4g", "illegal_actions"),
            ("tasks\nhidden", "hidden_share", ".1%", "hidden_share"),
            ("orders\nlate", "late_share", ".1%", "late_share"),
            ("makespan\ns", "makespan", ",.0f", None),
            ("distance\nm", "distance", ",.0f", None),
            ("picker\nbusy", "picker_utilisation", ".0%", None),
            ("pile-on", "pile_on", ".2f", None),
            ("conflicts", "conflict_share", ".0%", "conflict_share"),
        ):
            if figure != self.by and (
                not shown_for or any(getattr(r, shown_for) for r in everything)
            ):
                means = (figures.mean_of(results, figure) for results in self.results.values())
                columns[heading] = ["" if mean is None else format(mean, style) for mean in means]
        times = (self.mean(policy, "decision_time").mean for policy in self.results)
        columns["decision"] = list(map(figures.duration, times))
        rows = list(zip(map(self._starred, self.results), *columns.values(), strict=True))
        note = ["± is the 95% interval; gaps are paired by instance", *self._notes()]
        return [ReportTable(self.title, "\n".join(note), ["policy", *columns], rows)]

    def _notes(self) -> list[str]:
        """All that makes the figures less comparable than they look."""
        notes = [f"* {p} plays with {describe_rules(r)}" for p, r in self.rules.items() if r]
        notes += [f"* {p} is offline: it sees what is still to come" for p in self.offline]
        if self.by == "episode_return":
            notes.append("a higher return is better; a policy's own wrappers count in its return")
        for figure, note in (
            ("illegal_actions", "{} took illegal actions, which the env replaced"),
            ("hidden_share", "the table hid tasks from {}: use max_tasks=auto"),
            ("truncated", "episodes of {} were cut short, so costs cover unequal work"),
        ):
            struck = [p for p, rs in self.results.items() if any(getattr(r, figure) for r in rs)]
            if struck:
                notes.append(note.format(", ".join(map(str, struck))))
        return notes

    def _starred(self, policy: str) -> str:
        return f"{policy}*" if self.rules[policy] or policy in self.offline else str(policy)

    def _gap_heading(self) -> str:
        name = self.reference if len(str(self.reference)) <= 16 else "the reference"
        return f"{'gap' if self._has_ratios() else 'difference'} to\n{name}"

    def _gap_axis(self) -> str:
        unit = "" if self._has_ratios() else figures.UNITS.get(self.by, "")
        return ", ".join(filter(None, [f"{self.by} against {self.reference}", unit]))

    def _gap_text(self, policy: str) -> str:
        if policy == self.reference:
            return ""
        gap = self.gap(policy)
        return gap.percent() if self._has_ratios() else figures.written(self.by, gap, "+")

    def _values(self, policy: str, figure: str) -> list[float]:
        name = figures.checked_figure(figure)
        values = [getattr(result, name) for result in self.results[policy]]
        if None in values:
            raise InputError(
                f"{figure} is not in results that an older release stored: use by={figure!r}"
            )
        return list(map(float, values))

    def _has_ratios(self) -> bool:
        """A return has no natural zero, and may have either sign."""
        return self.by != "episode_return" and all(self._values(self.reference, self.by))

    def _gaps(self, policy: str) -> list[float]:
        ours, theirs = (self._values(name, self.by) for name in (policy, self.reference))
        if self._has_ratios():
            return paired_gaps(ours, theirs)
        return [one - other for one, other in zip(ours, theirs, strict=True)]

    def _summary(self, policy: str) -> dict[str, Any]:
        cost, gap = self.cost(policy), self.gap(policy)
        means = {name: figures.mean_of(self.results[policy], name) for name in figures.FIGURES}
        first = {"cost": cost.mean, "cost_ci": cost.margin, "gap": gap.mean, "gap_ci": gap.margin}
        return first | means | {"cost": cost.mean, f"{self.by}_ci": self.mean(policy, self.by)[1]}

    def _policy_rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": policy, **self._summary(policy), "rules": describe_rules(rules)}
            | {"offline": policy in self.offline}
            for policy, rules in self.rules.items()
        ]

    def _episode_rows(self) -> list[dict[str, Any]]:
        return [
            {"policy": policy, "seed": seed, **dataclasses.asdict(result)}
            for policy, results in self.results.items()
            for seed, result in zip(self.seeds, results, strict=True)
        ]

    def _csv_rows(self) -> list[dict[str, Any]]:
        first = ["policy", "cost", "cost_ci", "gap", "gap_ci", *figures.FIRST_FIGURES, "rules"]
        about = {
            "by": self.by,
            "reference": self.reference,
            "seeds": f"{self.seeds[0]} to {self.seeds[-1]}",
            "env": self.env_id,
            "keywords": json.dumps(dict(self.keywords or {}), ensure_ascii=False),
            "version": self.version,
        }
        rows = [dict.fromkeys(first) | {"format": FORMAT} | r | about for r in self._policy_rows()]
        for row in rows:  # newer columns stand last, so that the older keep their places
            row |= {name: row.pop(name) for name in (*figures.NEWEST_FIGURES, "offline")}
            row["warm_up"] = self.warm_up
        return rows
