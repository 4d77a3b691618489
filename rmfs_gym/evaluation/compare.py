"""Several policies on the same instances."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rmfs_gym.env.config import Config
from rmfs_gym.env.episode import Result
from rmfs_gym.errors import InputError, brief, whole_number
from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.evaluation.contestant import Contestant, describe_rules
from rmfs_gym.evaluation.jobs import Job
from rmfs_gym.evaluation.runner import Runner
from rmfs_gym.files import FilePath, check_writable, write_csv, write_json
from rmfs_gym.registration import DEFAULT_ID, keywords_of
from rmfs_gym.sim.instances.random import VALIDATION_SEEDS

FORMAT = 1
FIGURES = [field.name for field in dataclasses.fields(Result)]
MAX_EPISODES = 1_000_000


@dataclass(frozen=True)
class Comparison:
    """`results[policy][i]` is the episode with `seeds[i]`. Printing it gives the table."""

    results: dict[str, list[Result]]
    seeds: list[int]
    reference: str
    rules: dict[str, dict[str, Any]]  # for each policy, those that differ from the env's
    title: str

    def cost(self, policy: str) -> Estimate:
        return estimate(self._costs(policy))

    def gap(self, policy: str) -> Estimate:
        """The cost over the reference's on the same instance, less 1."""
        return estimate(paired_gaps(self._costs(policy), self._costs(self.reference)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": "comparison",
            "title": self.title,
            "reference": self.reference,
            "seeds": self.seeds,
            "policies": {
                policy: self._summary(policy) | {"rules": self.rules[policy]}
                for policy in self.results
            },
            "episodes": {
                policy: list(map(dataclasses.asdict, results))
                for policy, results in self.results.items()
            },
        }

    def save_csv(self, path: FilePath) -> None:
        """A row for each policy."""
        rows = [
            {"policy": policy, **self._summary(policy), "rules": describe_rules(rules)}
            for policy, rules in self.rules.items()
        ]
        rows = [row | {"format": FORMAT} for row in rows]
        write_csv(path, list(rows[0]), [list(row.values()) for row in rows])

    def save_plot(self, path: FilePath) -> None:
        from rmfs_gym.pictures.charts import plot_gaps

        gaps = {
            policy + "*" * bool(rules): paired_gaps(
                self._costs(policy), self._costs(self.reference)
            )
            for policy, rules in self.rules.items()
        }
        intervals = [self.gap(policy) for policy in self.results]
        note = "\n* plays by other rules" if any(self.rules.values()) else ""
        plot_gaps(gaps, intervals, self.reference, self.title + note, path)

    def __rich__(self) -> Table:
        notes = [f"* {p} plays with {describe_rules(r)}" for p, r in self.rules.items() if r]
        table = Table(
            title=Text(self.title),
            caption=Text("\n".join(["± is the 95% interval; gaps are paired by instance", *notes])),
            caption_justify="left",
            box=None,
            pad_edge=False,
        )
        has_conflicts = any(r.conflict_share for rs in self.results.values() for r in rs)
        columns = ["cost\n€", f"gap to\n{self.reference}", "makespan\ns", "distance\nm"]
        columns += ["picker\nbusy", "pile-on", *["conflicts"] * has_conflicts, "decision\nµs"]
        table.add_column("policy", overflow="fold")
        for column in columns:
            table.add_column(Text(column), justify="right", no_wrap=True)
        for policy in self.results:
            mean = self._summary(policy)
            table.add_row(
                Text(policy + "*" * bool(self.rules[policy])),
                self.cost(policy).text(),
                "" if policy == self.reference else self.gap(policy).percent(),
                f"{mean['makespan']:,.0f}",
                f"{mean['distance']:,.0f}",
                f"{mean['picker_utilisation']:.0%}",
                f"{mean['pile_on']:.2f}",
                *[f"{mean['conflict_share']:.0%}"] * has_conflicts,
                f"{1e6 * mean['decision_time']:,.1f}",
            )
        return table

    def __str__(self) -> str:
        console = Console(width=200, color_system=None)
        with console.capture() as capture:
            console.print(self)
        return "\n".join(line.rstrip() for line in capture.get().splitlines())

    def _costs(self, policy: str) -> list[float]:
        return [result.cost for result in self.results[policy]]

    def _summary(self, policy: str) -> dict[str, Any]:
        cost, gap = self.cost(policy), self.gap(policy)
        results = self.results[policy]
        means = {name: float(np.mean([getattr(r, name) for r in results])) for name in FIGURES}
        return {
            "cost": cost.mean,
            "cost_ci": cost.margin,
            "gap": gap.mean,
            "gap_ci": gap.margin,
        } | means


def compare(
    policies: Sequence[str] | Mapping[str, Any],
    env_id: str = DEFAULT_ID,
    *,
    episodes: int = 20,
    seed: int = 0,
    reference: str | None = None,
    check: bool = False,
    workers: int | None = 1,
    ray_address: str | None = None,
    out: FilePath | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Comparison:
    """Play the seeds from `seed` on with each policy, in `gym.make(env_id, **keywords)`.

    `policies` is a list of names, or a dict from labels to names or policy objects. `reference`
    defaults to `regret`, or else the first. `check` has the checker test every schedule. With
    `out`, results are saved in that folder, and an interrupted call resumes from it.
    """
    sources = _labelled(policies)
    reference = reference or ("regret" if "regret" in sources else next(iter(sources)))
    if reference not in sources:
        raise InputError(f"the reference {brief(reference)} is not among {', '.join(sources)}")
    seeds = list(evaluation_seeds(seed, whole_number("episodes", episodes, 1, MAX_EPISODES)))
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / "comparison.json")
    common = Config.of(keywords_of(env_id, keywords))
    contestants = [Contestant.of(label, source) for label, source in sources.items()]
    for contestant in contestants:
        contestant.announce_rules(common)
    jobs = [Job(c, c.config(common), seed, check) for seed in seeds for c in contestants]
    results = Runner(workers, ray_address, folder, progress).run(jobs)
    comparison = Comparison(
        results={c.label: results[i :: len(contestants)] for i, c in enumerate(contestants)},
        seeds=seeds,
        reference=reference,
        rules={c.label: c.changed_rules(common) for c in contestants},
        title=f"{common.describe()}; seeds {seeds[0]} to {seeds[-1]}",
    )
    if folder:
        write_json(folder / "comparison.json", comparison.to_dict())
        comparison.save_csv(folder / "comparison.csv")
        comparison.save_plot(folder / "comparison.png")
    return comparison


def evaluation_seeds(first: int, count: int) -> range:
    """Seeds below those that training and validation use."""
    first = whole_number("seed", first, 0, VALIDATION_SEEDS - count)
    return range(first, first + count)


def _labelled(policies: Sequence[str] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    if not policies:
        raise InputError("name at least one policy")
    if isinstance(policies, Mapping):
        return dict(policies)
    sources = {}
    for source in policies:
        is_name = isinstance(source, str | Path)
        label = str(source) if is_name else getattr(source, "__name__", type(source).__name__)
        if label in sources:
            raise InputError(f"the policy {label} is named twice")
        sources[label] = source
    return sources
