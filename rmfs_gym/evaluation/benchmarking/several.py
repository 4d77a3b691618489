"""The results of the same policies in several suites."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.evaluation.benchmarking.report import Benchmark
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.evaluation.tables import ReportTable, Tabular
from rmfs_gym.files import FilePath, write_text

FORMAT = 1
KIND = "benchmarks"


class Benchmarks(Tabular, Mapping[str, Benchmark]):
    """Each suite's `Benchmark` by its name. `failures[suite][policy]` says why one is missing."""

    def __init__(
        self, reports: Sequence[Benchmark], failures: Mapping[str, Mapping[str, str]]
    ) -> None:
        self._reports = {report.suite: report for report in reports}
        self.failures = {suite: dict(reasons) for suite, reasons in failures.items() if reasons}

    def __getitem__(self, suite: str) -> Benchmark:
        return self._reports[str(SUITES.get(suite, suite))]

    def __iter__(self) -> Iterator[str]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    def to_dict(self) -> dict[str, Any]:
        """What `benchmark --json` prints for several suites. As a file, it can be verified."""
        return {
            "format": FORMAT,
            "kind": KIND,
            "version": __version__,
            "suites": {suite: report.to_dict() for suite, report in self.items()},
            "failures": self.failures,
        }

    def save(self, folder: FilePath) -> None:
        """Each suite's files in a folder of its name, and beside them the overview."""
        for suite, report in self.items():
            report.save(Path(folder, suite))
        if tables := self._overviews():
            write_text(Path(folder, "suites.md"), "\n".join(table.markdown() for table in tables))

    def _tables(self) -> list[ReportTable]:
        return [*(table for r in self.values() for table in r._rankings()), *self._overviews()]

    def _overviews(self) -> list[ReportTable]:
        names = dict.fromkeys(name for report in self.values() for name in report._named)
        return list(map(self._overview, names))

    def _overview(self, name: str) -> ReportTable:
        rows, notes = [], []
        for suite, report in self.items():
            if name in report._named:
                standings = report._standings
                track = standings.rows[name].track
                ranks = standings.ranks(track)
                rank = f"{ranks[name]} of {len(ranks)}" if name in ranks else "offline"
                rows.append([suite, track, rank, report.gap(name).percent()])
            elif reason := self.failures.get(suite, {}).get(name):
                notes.append(f"It cannot play {suite}: {reason}")
        header = ["suite", "track", "rank", "gap to\nbest known"]
        return ReportTable(f"{name}, suite by suite", "\n".join(notes), header, rows)
