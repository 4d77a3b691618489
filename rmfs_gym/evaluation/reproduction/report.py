"""Writes a reproduction as Markdown, CSV and plots."""

from pathlib import Path
from typing import Any

from rmfs_gym import __version__
from rmfs_gym.estimates import estimate
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.contestant import describe_rules
from rmfs_gym.evaluation.figures import ADDED_FIGURES, FIRST_FIGURES
from rmfs_gym.evaluation.paper import Size
from rmfs_gym.evaluation.reproduction.charts import plot_agreement, plot_bars
from rmfs_gym.evaluation.reproduction.measures import Measures
from rmfs_gym.evaluation.reproduction.study import (
    FIGURE_8_SIZES,
    PAPER_METHODS,
    SEEDS_PER_SIZE,
    SOLVERS,
    Case,
    Results,
    Study,
)
from rmfs_gym.evaluation.reproduction.tables import all_tables, figure_8_costs
from rmfs_gym.evaluation.tables import ReportTable, Tabular
from rmfs_gym.files import write_csv, write_json, write_text
from rmfs_gym.warehouse.floors.floor import ONE_WAY, TWO_WAY

FORMAT = 1


class Report(Tabular):
    def __init__(self, study: Study, results: Results) -> None:
        self.study, self.results, self.ours = study, results, Measures(study, results)

    def write(self, folder: Path) -> str:
        """Write all files, and return the Markdown."""
        study = self.study
        intro = (
            f"# Reproduction\n\nEpisodes for each size: {study.episodes} "
            f"({', '.join(f'`{name}`' for name in SOLVERS)}: {study.solver_episodes}; `memetic`: "
            f"{study.memetic_episodes}). Size number i, counted from 0, plays the seeds from "
            f"{study.seed} + {SEEDS_PER_SIZE} i on. ± is the 95% interval. The instances are "
            f"regenerated, and are not the paper's own: {self._about()}.\n"
        )
        pictures = "![Table 3](table3.png)\n\n![Figure 8](figure8.png)\n"
        text = "\n".join([intro, *(table.markdown() for table in self._tables()), pictures])
        write_text(folder / "report.md", text)
        write_json(folder / "fit.json", dict(study.fit), indent=2)
        self._write_csvs(folder)
        self._plot(folder)
        return text

    def to_dict(self) -> dict[str, Any]:
        tables = [table._asdict() for table in self._tables()]
        return {"version": __version__, "fit": self.study.fit, "tables": tables}

    def _tables(self) -> list[ReportTable]:
        return list(all_tables(self.ours))

    def _about(self) -> str:
        fit = describe_rules(self.study.fit)
        keywords = f"{fit}, fitted to Table 3" if fit else "the env's default keywords"
        return f"rmfs-gym {__version__} with {keywords}"

    def _write_csvs(self, folder: Path) -> None:
        case_columns = ["method", *Size._fields, "lanes", "aisles", "cross_aisles"]
        episodes, means = [], []
        for case, results in self.results.items():
            about = [case.method, *case.size, case.lanes, *case.floor]
            for seed, result in zip(self.study.seeds(case), results, strict=True):
                first, added = (
                    [getattr(result, name) for name in names]
                    for names in (FIRST_FIGURES, ADDED_FIGURES)
                )
                episodes.append([*about, seed, *first, FORMAT, *added])
            costs = self.ours.values(case)
            if not costs:
                continue  # it played for Figure 8 alone
            others = (self.ours.mean(case, name) for name in ("run_time", "conflict_share"))
            means.append([*about, len(costs), *estimate(costs), *others, *_published(case), FORMAT])
        # The orders column of the case says the same as the figure of that name.
        figures = ["orders_done" if name == "orders" else name for name in FIRST_FIGURES]
        columns = [*case_columns, "seed", *figures, "format", *ADDED_FIGURES]
        write_csv(folder / "episodes.csv", columns, episodes)
        columns = ["episodes", "cost", "cost_ci", "run_time", "conflict_share"]
        columns += ["paper_cost", "paper_run_time", "paper_conflict_share", "format"]
        write_csv(folder / "tables.csv", [*case_columns, *columns], means)

    def _plot(self, folder: Path) -> None:
        ours, title = self.ours, f"{self._about()}; bars are 95% intervals"
        deviations = {method: ours.deviations(method) for method in ours.present(PAPER_METHODS)}
        plot_agreement(list(map(str, ours.sizes)), deviations, title, folder / "table3.png")
        sizes = list(map(str, FIGURE_8_SIZES))
        plot_bars(sizes, figure_8_costs(ours), title, folder / "figure8.png")


def _published(case: Case) -> tuple[float | None, float | None, float | None]:
    """Cost, run time and conflict share, as far as the paper gives them."""
    if case.is_layout_study:
        layout = next(row for row in paper.layouts() if row[1:3] == case.floor)
        if case.lanes == TWO_WAY:
            return layout.two_way_cost, None, layout.conflict_share
        return layout.one_way_cost, None, None
    row = paper.results().get((case.size, case.method)) if case.lanes == ONE_WAY else None
    return (row.cost, row.run_time, None) if row else (None, None, None)
