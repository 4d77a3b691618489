"""Writes a reproduction as Markdown, CSV and plots: our figures beside the published ones."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.figures import FIGURES
from rmfs_gym.evaluation.paper import Size
from rmfs_gym.evaluation.reproduction.study import (
    DISPATCHERS,
    FIGURE_8_SIZES,
    LAYOUT_SIZE,
    ORDER_CHOOSERS,
    PAPER_METHODS,
    SEEDS_PER_SIZE,
    Case,
    Results,
    Study,
)
from rmfs_gym.files import write_csv, write_text
from rmfs_gym.pictures.charts import plot_agreement, plot_bars
from rmfs_gym.warehouse.floors.floor import ONE_WAY, TWO_WAY

FORMAT = 1


class Table(NamedTuple):
    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        rule = ["---", *["--:"] * (len(self.header) - 1)]
        lines = [f"| {' | '.join(row)} |" for row in (self.header, rule, *self.rows)]
        return "\n".join([f"## {self.title}", "", self.note, "", *lines, ""])


class Report:
    def __init__(self, study: Study, results: Results) -> None:
        self.study, self.results, self.sizes = study, results, study.sizes()

    def write(self, folder: Path) -> str:
        """Write all files, and return the Markdown."""
        study = self.study
        intro = (
            f"# Reproduction\n\nEpisodes for each size: {study.episodes} "
            f"(`memetic`: {study.memetic_episodes}). Size number i, counted from 0, plays the "
            f"seeds from {study.seed} + {SEEDS_PER_SIZE} i on. ± is the 95% interval. The "
            "instances are regenerated with fitted stock figures, and are not the paper's own.\n"
        )
        pictures = "![Table 3](table3.png)\n\n![Figure 8](figure8.png)\n"
        text = "\n".join([intro, *(table.markdown() for table in self.tables()), pictures])
        write_text(folder / "report.md", text)
        self._write_csvs(folder)
        self._plot(folder)
        return text

    def tables(self) -> Iterator[Table]:
        yield from (self._agreement(), self._table_3(), self._table_4(), self._table_5())
        yield from (self._figure_8(), self._fleet())
        for title, methods, star in (
            ("Dispatchers", DISPATCHERS, "learned"),
            ("Policies that choose orders", ORDER_CHOOSERS, "integrated"),
        ):
            if present := self._present(methods):
                yield self._ranking(title, present)
            if star in present:
                yield self._by_size(star, ["regret", "lkh", *methods])

    def _present(self, methods: Iterable[str]) -> list[str]:
        return [m for m in dict.fromkeys(methods) if Case(m, self.sizes[0]) in self.results]

    def _values(self, case: Case, figure: str = "cost") -> list[float]:
        return [getattr(result, figure) for result in self.results[case]]

    def _mean(self, case: Case, figure: str = "cost") -> float:
        return fmean(self._values(case, figure))

    def _overall(self, method: str, figure: str) -> float:
        return fmean(self._mean(Case(method, size), figure) for size in self.sizes)

    def _gap(self, pairs: Iterable[tuple[Case, Case]], figure: str = "cost") -> Estimate:
        gaps = [paired_gaps(self._values(a, figure), self._values(b, figure)) for a, b in pairs]
        return estimate([gap for some in gaps for gap in some])

    def _versus(self, method: str, reference: str, sizes: Sequence[Size]) -> str:
        pairs = [(Case(method, size), Case(reference, size)) for size in sizes]
        return "" if method == reference else self._gap(pairs).percent()

    def _agreement(self) -> Table:
        published, rows = paper.results(), []
        for method in self._present(PAPER_METHODS):
            theirs = [published[size, method].cost for size in self.sizes]
            off = paired_gaps([self._mean(Case(method, size)) for size in self.sizes], theirs)
            their_gaps = paired_gaps(theirs, [published[s, "regret"].cost for s in self.sizes])
            deviations = f"{fmean(map(abs, off)):.1%}", f"{fmean(off):+.1%}"
            gaps = self._versus(method, "regret", self.sizes), f"{fmean(their_gaps):+.1%}"
            rows.append([method, *deviations, *(gaps if gaps[0] else ("", ""))])
        header = ["Method", "Mean absolute deviation", "Mean deviation", "Gap to regret", "Paper's"]
        note = f"Our mean cost against the published one, over {len(self.sizes)} sizes."
        return Table("Agreement with Table 3", note, header, rows)

    def _beside_paper(self, figure: str, style: str) -> tuple[list[str], list[list[str]]]:
        methods = self._present(PAPER_METHODS)
        rows = [
            [str(size)]
            + [
                f"{self._mean(Case(method, size), figure):{style}} "
                f"({getattr(paper.results()[size, method], figure):g})"
                for method in methods
            ]
            for size in self.sizes
        ]
        return ["Size", *methods], rows

    def _table_3(self) -> Table:
        note = "Cost in euros, the paper's in brackets. A size is orders/stations/robots."
        return Table("Table 3: cost on one-way lanes", note, *self._beside_paper("cost", ".1f"))

    def _table_4(self) -> Table:
        note = "Seconds per episode, the paper's in brackets. Machines and languages differ."
        return Table("Table 4: computation time", note, *self._beside_paper("run_time", ".3f"))

    def _table_5(self) -> Table:
        rows = []
        for layout in paper.layouts():
            floor = layout.aisles, layout.cross_aisles
            one, two = (Case("regret", LAYOUT_SIZE, way, floor, True) for way in (ONE_WAY, TWO_WAY))
            their_gap = layout.two_way_cost / layout.one_way_cost - 1
            rows.append(
                [
                    f"{layout.pods}/{layout.aisles}/{layout.cross_aisles}",
                    f"{self._mean(one):.1f} ({layout.one_way_cost})",
                    f"{self._mean(two):.1f} ({layout.two_way_cost})",
                    f"{self._gap([(two, one)]).percent()} ({their_gap:+.1%})",
                    f"{self._mean(two, 'conflict_share'):.1%} ({layout.conflict_share:.1%})",
                ]
            )
        episodes = len(self.results[one])
        header = ["Pods/aisles/cross-aisles", "One-way", "Two-way", "Gap", "Routes with a conflict"]
        note = f"`regret` at {LAYOUT_SIZE}, {episodes} episodes, the paper's in brackets."
        return Table("Table 5: layouts", note, header, rows)

    def _figure_8_costs(self) -> dict[str, list[float]]:
        """On the seeds that all of its methods have played."""
        methods = self._present(("regret", "memetic"))
        count = self.study.memetic_episodes if "memetic" in methods else self.study.episodes
        costs = {}
        for method in methods:
            published = [paper.results()[size, method].cost for size in FIGURE_8_SIZES]
            costs[f"{method}, one-way (paper)"] = published
            for name, lanes in (("one-way", ONE_WAY), ("two-way", TWO_WAY)):
                cases = [Case(method, size, lanes) for size in FIGURE_8_SIZES]
                costs[f"{method}, {name}"] = [fmean(self._values(case)[:count]) for case in cases]
        return costs

    def _figure_8(self) -> Table:
        lanes = [(Case("regret", size, TWO_WAY), Case("regret", size)) for size in FIGURE_8_SIZES]
        note = (
            f"Cost in euros. With `regret`, two-way lanes change the cost by "
            f"{self._gap(lanes).percent()} (paper: {paper.TWO_WAY_COST_GAP:+.1%}) and the distance "
            f"by {self._gap(lanes, 'distance').percent()} "
            f"(paper: {paper.TWO_WAY_DISTANCE_GAP:+.1%})."
        )
        if self._present(["memetic"]):
            gap = self._gap((two_way, two_way._replace(method="memetic")) for two_way, _ in lanes)
            note += (
                f" On two-way lanes `regret` lies {gap.percent()} above `memetic` "
                f"(paper: {paper.TWO_WAY_REGRET_OVER_MEMETIC:+.1%})."
            )
        rows = [
            [name, *(f"{c:.1f}" for c in costs)] for name, costs in self._figure_8_costs().items()
        ]
        return Table("Figure 8: lane types", note, ["Method", *map(str, FIGURE_8_SIZES)], rows)

    def _fleet(self) -> Table:
        rows = []
        for robots, published in paper.CONFLICT_SHARES.items():
            if cases := [Case("regret", s, TWO_WAY) for s in self.sizes if s.robots == robots]:
                share = fmean(self._mean(case, "conflict_share") for case in cases)
                gap = self._gap((case, case._replace(lanes=ONE_WAY)) for case in cases)
                rows.append([str(robots), f"{share:.1%} ({published:.0%})", gap.percent()])
        header = ["Robots", "Routes with a conflict", "Cost, two-way against one-way"]
        note = "`regret` on two-way lanes, over the sizes with that fleet, the paper's in brackets."
        return Table("Conflicts by fleet", note, header, rows)

    def _ranking(self, title: str, methods: list[str]) -> Table:
        references = self._present(("regret", "nearest", "lkh"))
        rows = [
            [
                method,
                *(self._versus(method, reference, self.sizes) for reference in references),
                f"{self._overall(method, 'pile_on'):.2f}",
                f"{1e6 * self._overall(method, 'decision_time'):,.0f}",
            ]
            for method in methods
        ]
        header = ["Policy", *(f"Gap to {name}" for name in references), "Pile-on", "Decision, µs"]
        note = f"Cost on one-way lanes, paired by instance, over {len(self.sizes)} sizes."
        if "nearby" in methods:
            note += " `nearby` is `nearest` with `order_rule=nearby`."
        return Table(title, note, header, rows)

    def _by_size(self, method: str, references: list[str]) -> Table:
        references = [name for name in self._present(references) if name not in (method, "ppo")]
        rows = [
            [
                str(size),
                f"{self._mean(Case(method, size)):.1f}",
                *(self._versus(method, reference, [size]) for reference in references),
            ]
            for size in self.sizes
        ]
        rows.append(["All", "", *(self._versus(method, name, self.sizes) for name in references)])
        note = f"The cost of `{method}` in euros, and its gaps. It loses where a gap is positive."
        return Table(f"{method}, size by size", note, ["Size", "Cost", *references], rows)

    def _write_csvs(self, folder: Path) -> None:
        case_columns = ["method", *Size._fields, "lanes", "aisles", "cross_aisles"]
        episodes, means = [], []
        for case, results in self.results.items():
            about = [case.method, *case.size, case.lanes, *case.floor]
            for seed, result in zip(self.study.seeds(case), results, strict=True):
                episodes.append([*about, seed, *dataclasses.astuple(result), FORMAT])
            cost, theirs = estimate(self._values(case)), _published(case)
            ours = [*cost, *(self._mean(case, name) for name in ("run_time", "conflict_share"))]
            means.append([*about, len(results), *ours, *theirs, FORMAT])
        # The orders column of the case says the same as the figure of that name.
        figures = ["orders_done" if name == "orders" else name for name in FIGURES]
        write_csv(folder / "episodes.csv", [*case_columns, "seed", *figures, "format"], episodes)
        columns = ["episodes", "cost", "cost_ci", "run_time", "conflict_share"]
        columns += ["paper_cost", "paper_run_time", "paper_conflict_share", "format"]
        write_csv(folder / "tables.csv", [*case_columns, *columns], means)

    def _plot(self, folder: Path) -> None:
        deviations = {
            method: paired_gaps(
                [self._mean(Case(method, size)) for size in self.sizes],
                [paper.results()[size, method].cost for size in self.sizes],
            )
            for method in self._present(PAPER_METHODS)
        }
        plot_agreement(list(map(str, self.sizes)), deviations, folder / "table3.png")
        plot_bars(list(map(str, FIGURE_8_SIZES)), self._figure_8_costs(), folder / "figure8.png")


def _published(case: Case) -> tuple[float | None, float | None, float | None]:
    """Cost, run time and conflict share, as far as the paper gives them."""
    if case.is_layout_study:
        layout = next(row for row in paper.layouts() if row[1:3] == case.floor)
        if case.lanes == TWO_WAY:
            return layout.two_way_cost, None, layout.conflict_share
        return layout.one_way_cost, None, None
    row = paper.results().get((case.size, case.method)) if case.lanes == ONE_WAY else None
    return (row.cost, row.run_time, None) if row else (None, None, None)
