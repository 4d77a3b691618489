"""What ships with a suite: our policies' costs, and the cheapest episodes known."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.replay import TOLERANCE
from rmfs_gym.evaluation.benchmarking.suites import Suite
from rmfs_gym.evaluation.benchmarking.tracks import TRACKS
from rmfs_gym.files import read_json, write_text

FORMAT = 1
FOLDER = Path(__file__).parent / "references"
DECIMALS = 8


class Reference(NamedTuple):
    track: str
    offline: bool
    decision_time: float
    costs: list[float | None]  # on each instance; None where a slow policy has not played


class BestEpisode(NamedTuple):
    """The cheapest episode known for one instance and track."""

    cost: float
    by: str
    hindsight: bool  # its finder saw what a dispatcher cannot know yet
    optimal: bool  # exhaustive search found nothing cheaper
    rules: dict[str, Any]
    actions: str  # packed


@dataclass
class References:
    suite: Suite
    policies: dict[str, Reference] = field(default_factory=dict)
    best: dict[str, dict[int, BestEpisode]] = field(default_factory=dict)  # by track, then seed
    absent: dict[str, str] = field(default_factory=dict)  # why a policy of ours has not played
    searches: list[str] = field(default_factory=list)  # that have tried every instance for a record

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A report that an earlier release pickled holds references with fewer fields."""
        vars(self).update(vars(References(state["suite"])) | state)

    @classmethod
    def load(cls, suite: Suite, folder: Path = FOLDER) -> "References":
        if not (folder / f"{suite}.json").exists():
            raise InputError(
                f"no references ship for {suite}: benchmarks/release/references.py makes them"
            )
        document = read_json(folder / f"{suite}.json", "references", FORMAT)
        policies = {name: Reference(**each) for name, each in document["policies"].items()}
        best = {
            track: {int(seed): BestEpisode(**record) for seed, record in document[track].items()}
            for track in TRACKS
            if document[track]
        }
        return cls(suite, policies, best, document.get("absent", {}), document.get("searches", []))

    def save(self, folder: Path = FOLDER) -> None:
        """A line for each policy and each record, so that a change shows as such."""
        sections: dict[str, Any] = {"policies": self.policies}
        sections |= {track: self.best.get(track, {}) for track in TRACKS}
        parts = [f'{{"format":{FORMAT},"kind":"references","suite":"{self.suite}"']
        parts.append(f'"absent":{json.dumps(self.absent, sort_keys=True)}')
        parts.append(f'"searches":{json.dumps(self.searches)}')
        for title, section in sections.items():
            lines = (
                f"{json.dumps(str(key))}:{json.dumps(each._asdict(), separators=(',', ':'))}"
                for key, each in sorted(section.items())
            )
            parts.append(f'"{title}":{{\n' + ",\n".join(lines) + "}")
        write_text(folder / f"{self.suite}.json", ",\n".join(parts) + "}\n")

    def records(self, track: str) -> list[BestEpisode]:
        return [self.best[track][seed] for _, seed in self.suite.instances()]

    def offer(self, track: str, seed: int, record: BestEpisode) -> bool:
        """Keep `record` if it is cheaper than the best known, or proves that one optimal."""
        held = self.best.setdefault(track, {}).get(seed)
        is_cheaper = held is None or record.cost < held.cost - TOLERANCE
        if is_cheaper or (held and record.optimal and record.cost <= held.cost + TOLERANCE):
            self.best[track][seed] = record._replace(cost=round(record.cost, DECIMALS))
        return is_cheaper

    def digest(self) -> str:
        """Changes whenever the references are renewed."""
        best = [[record.cost for record in self.records(track)] for track in self.best]
        return hashlib.sha256(repr((sorted(self.policies.items()), best)).encode()).hexdigest()[:12]
