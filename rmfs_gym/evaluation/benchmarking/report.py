"""A benchmark's result: as tables, as files and as a data frame."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.errors import InputError, brief
from rmfs_gym.estimates import Estimate
from rmfs_gym.evaluation.benchmarking.standings import Standings
from rmfs_gym.evaluation.benchmarking.tracks import TRACKS
from rmfs_gym.evaluation.figures import duration
from rmfs_gym.evaluation.policies.names import BUILT_IN
from rmfs_gym.evaluation.policies.rules import describe_rules
from rmfs_gym.evaluation.tables import ReportTable, Tabular, data_frame
from rmfs_gym.files import FilePath, read_json, write_csv, write_json, write_text

log = logging.getLogger(__name__)

FORMAT = 1
RESULT_FILE = "benchmark.json"
LONGEST_HEADING = 18


class Benchmark(Tabular):
    """The policies that were entered, ranked among ours. Printing it gives the tables."""

    def __init__(self, standings: Standings, named: Sequence[str]) -> None:
        self._standings, self._named = standings, list(named)
        tracks = {standings.rows[name].track for name in named} or standings.references.best
        self._tracks = [track for track in TRACKS if track in tracks]

    @property
    def suite(self) -> str:
        """The suite's name, with its version."""
        return str(self._standings.suite)

    def gap(self, policy: str, other: str | None = None) -> Estimate:
        """The mean of cost over the best known cost, or over the other policy's, less 1."""
        for name in (policy, other or policy):
            self._require(name)
        return self._standings.gap(policy, other)

    def rank(self, policy: str) -> int | None:
        """Its place in its track, from 1. An offline policy has none."""
        self._require(policy)
        return self._standings.summary(policy)["rank"]

    @property
    def records(self) -> list[dict[str, Any]]:
        """The episodes that are cheaper than the best known."""
        return list(self._standings.new_records())

    def to_dict(self) -> dict[str, Any]:
        """What `benchmark --json` prints. As a file, it can be verified."""
        standings, names = self._standings, self._names()
        against = {name: {"against": standings.against(name)} for name in self._named}
        scenarios = {
            setup.name: {
                "keywords": dict(setup.keywords),
                "seeds": list(setup.seeds),
                "policies": {
                    name: found
                    for name in names
                    if (found := standings.in_scenario(name, setup.name))
                },
            }
            for setup in standings.suite.setups
        }
        return {
            "format": FORMAT,
            "kind": "benchmark",
            "version": __version__,
            "suite": str(standings.suite),
            "references": standings.references.digest(),
            "entered": self._named,
            "policies": {name: standings.summary(name) | against.get(name, {}) for name in names},
            "scenarios": scenarios,
            "records": self.records,
            "runs": {
                label: [run._asdict() for run in runs] for label, runs in standings.entries.items()
            },
        }

    def to_frame(self, episodes: bool = False) -> Any:
        """A pandas data frame with a row for each policy, or else for each of their episodes."""
        return data_frame(list(self._episode_rows()) if episodes else self._policy_rows())

    def save(self, folder: FilePath) -> None:
        """Write the result file, the tables as Markdown, LaTeX and CSV, and the profile.

        If the folder holds the result of another suite, they go into a folder within it.
        """
        target, tables, rows = Path(folder), self._tables(), self._policy_rows()
        with suppress(InputError, KeyError):
            if (
                other := read_json(target / RESULT_FILE, "benchmark", FORMAT)["suite"]
            ) != self.suite:
                target /= self.suite
                log.warning(
                    "%s holds a result of %s, so this one goes into %s", folder, other, target
                )
        write_json(target / RESULT_FILE, self.to_dict())
        write_text(target / "benchmark.md", "\n".join(table.markdown() for table in tables))
        write_text(target / "benchmark.tex", "\n".join(table.latex() for table in tables))
        about = {"suite": str(self._standings.suite), "version": __version__, "format": FORMAT}
        cells = [[*row.values(), *about.values()] for row in rows]
        write_csv(target / "benchmark.csv", [*rows[0], *about], cells)
        self.save_plot(target / "profile.png")

    def save_plot(self, path: FilePath) -> None:
        """The performance profile: on which share of instances a policy is within each gap."""
        from rmfs_gym.evaluation.benchmarking.charts import plot_profiles

        standings = self._standings
        panels = {
            f"{standings.suite}: {TRACKS[track]}": {
                name: standings.gaps_to_best(name) for name in standings.ranking(track)
            }
            for track in self._tracks
        }
        plot_profiles(panels, self._named, f"rmfs-gym {__version__}", path)

    def _tables(self) -> list[ReportTable]:
        # The ranking comes last, where a terminal leaves it in view.
        return [*map(self._by_scenario, self._own()), *self._rankings()]

    def _rankings(self) -> list[ReportTable]:
        return [self._ranking(track) for track in self._tracks]

    def _require(self, policy: str) -> None:
        if policy not in self._standings.rows:
            raise InputError(f"{brief(policy)} is not among {', '.join(self._standings.rows)}")

    def _names(self) -> list[str]:
        return [name for track in self._tracks for name in self._standings.ranking(track)]

    def _own(self) -> list[str]:
        """The entered policies that are not ours, or else all that were entered."""
        ours = self._standings.references.policies
        return [name for name in self._named if name not in ours] or self._named

    def _policy_rows(self) -> list[dict[str, Any]]:
        return [{"policy": name, **self._standings.summary(name)} for name in self._names()]

    def _episode_rows(self) -> Iterator[dict[str, Any]]:
        standings = self._standings
        for name in self._names():
            row = standings.rows[name]
            costs = zip(row.costs, standings.best(row.track), strict=True)
            for (setup, seed), (cost, best) in zip(standings.suite.instances(), costs, strict=True):
                if cost is not None:
                    about = {"policy": name, "track": row.track, "scenario": setup.name}
                    yield about | {"seed": seed, "cost": cost, "best_known": best}

    def _ranking(self, track: str) -> ReportTable:
        standings = self._standings
        names, ranks = standings.ranking(track), standings.ranks(track)
        columns = {
            "rank": [str(ranks.get(name, "offline")) for name in names],
            "gap to\nbest known": [standings.gap(name).percent() for name in names],
            "decision": [duration(standings.rows[name].decision_time) for name in names],
        }
        header, cells = list(columns), list(columns.values())
        for own in (name for name in self._own() if name in names):
            short = own if len(own) <= LONGEST_HEADING else "..." + own[3 - LONGEST_HEADING :]
            header += [f"{short}\nagainst it", "won-\nlost"]
            cells.append(["" if n == own else standings.gap(own, n).percent() for n in names])
            scores = ("{}-{}".format(*standings.wins_and_losses(own, name)) for name in names)
            cells.append(["" if n == own else text for n, text in zip(names, scores, strict=True)])
        labels = [f"{name}*" if None in standings.rows[name].costs else name for name in names]
        suite = standings.suite
        title = f"{suite}, {len(suite.instances())} instances: {TRACKS[track]}"
        note = "\n".join(self._notes(track))
        return ReportTable(title, note, ["policy", *header], list(zip(labels, *cells, strict=True)))

    def _notes(self, track: str) -> Iterator[str]:
        standings = self._standings
        records, ranks = standings.references.records(track), standings.ranks(track)
        named = [name for name in self._named if standings.rows[name].track == track]
        yield "± is the 95% interval; gaps are paired by instance" + (
            "; won-lost counts scenarios." if named else "."
        )
        if optima := [record for record in records if record.optimal]:
            rules = describe_rules(optima[0].rules) or "the suite's rules"
            yield f"The best known cost is the optimum with {rules}, by exhaustive search" + (
                "." if optima == records else ", or cheaper through further decisions."
            )
        elif hindsight := sum(record.hindsight for record in records):
            yield f"{hindsight} of the {len(records)} best known costs were found with hindsight."
        partial = {
            name: len(standings.gaps_to_best(name))
            for name in standings.ranking(track)
            if None in standings.rows[name].costs
        }
        if partial:
            counts = ", ".join(f"{name} {count}" for name, count in partial.items())
            yield f"* played fewer instances: {counts}."
        yield from self._absences()
        set_by = Counter(record["policy"] for record in self.records)
        for name in named:
            place = f"ranks {ranks[name]} of {len(ranks)}" if name in ranks else "is offline"
            yield "; ".join([f"{name} {place}", *self._remarks(name, set_by[name])]) + "."

    def _absences(self) -> Iterator[str]:
        references, by_reason = self._standings.references, defaultdict(list)
        for name in BUILT_IN:
            if name not in references.policies:
                by_reason[references.absent.get(name, "no costs ship yet")].append(name)
        for reason, names in by_reason.items():
            yield f"Without {', '.join(names)}: {reason}."

    def _remarks(self, name: str, records: int) -> Iterator[str]:
        summary, runs = self._standings.summary(name), self._standings.entries.get(name, ())
        if len(runs) > 1:
            gaps = self._standings.run_gaps(name)
            yield (
                f"its {len(runs)} runs have gaps from {min(gaps):+.1%} to {max(gaps):+.1%}, with "
                f"a standard deviation of {summary['spread']:.1%}, which its intervals include"
            )
        if summary["illegal_actions"]:
            yield f"the env replaced {summary['illegal_actions']:,} illegal actions"
        if any(run.hidden_share for run in runs):
            yield "its own max_tasks hid tasks from it"
        if records:
            yield f"it sets a record on {records} instance{'s' if records > 1 else ''}"

    def _by_scenario(self, name: str) -> ReportTable:
        standings, rows = self._standings, []
        for setup in standings.suite.setups:
            if found := standings.in_scenario(name, setup.name):
                rival = standings.rival(name, setup.name)
                beside = [rival, standings.gap(name, rival, setup.name).percent()] if rival else []
                cells = [setup.name, f"{found['cost']:,.2f}", f"{found['gap_to_best']:+.1%}"]
                rows.append([*cells, *(beside or ["", ""])])
        header = ["scenario", "cost\n€", "gap to\nbest known", "best\nother", "gap to it"]
        return ReportTable(f"{name} in {standings.suite}, scenario by scenario", "", header, rows)
