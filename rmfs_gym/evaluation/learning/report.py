"""The result of the benchmark of learning: as tables, as files and as a data frame."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rmfs_gym import __version__
from rmfs_gym.errors import InputError, RunError, brief
from rmfs_gym.estimates import Estimate
from rmfs_gym.evaluation.figures import duration
from rmfs_gym.evaluation.learning import statistics
from rmfs_gym.evaluation.learning.method import FORMAT, Method
from rmfs_gym.evaluation.learning.problem import Problem
from rmfs_gym.evaluation.policies.rules import describe_rules
from rmfs_gym.evaluation.tables import ReportTable, Tabular, data_frame
from rmfs_gym.files import FilePath, write_csv, write_json, write_text

RESULT_FILE = "learning.json"
CURVE_COLUMNS = ("learner", "division", "yardstick", "steps", "gap", "low", "high", "runs")


class LearningBenchmark(Tabular):
    """The learners that were entered, beside ours. Printing it gives the tables."""

    def __init__(
        self, problem: Problem, entered: Mapping[str, Method], references: Mapping[str, Method]
    ) -> None:
        self._problem, self._entered = problem, dict(entered)
        ours = {f"{name} (ours)" if name in entered else name: m for name, m in references.items()}
        self._methods = self._entered | ours
        self._steps = max(method.steps for method in entered.values())

    @property
    def failures(self) -> dict[str, dict[int, str]]:
        """The error of each run that failed, by the learner's label and the run's seed."""
        errors = {n: {r.seed: r.error for r in m.runs if r.error} for n, m in self._entered.items()}
        return {name: each for name, each in errors.items() if each}

    def gap(self, learner: str | None = None, steps: int | None = None) -> Estimate:
        """The interquartile mean of cost over `priority`'s, less 1, at a budget.

        The defaults are the first learner, and its whole budget.
        """
        name = next(iter(self._methods)) if learner is None else learner
        if name not in self._methods:
            raise InputError(f"{brief(name)} is not among {', '.join(self._methods)}")
        method = self._methods[name]
        if not method.finished:
            raise RunError(f"every run of {name} failed: {method.runs[0].error}")
        if steps is not None and steps not in method.budgets:
            raise InputError(f"{name} was scored at {method.budgets}, not at {brief(steps)}")
        return method.gap(steps)

    def to_dict(self) -> dict[str, Any]:
        """What `benchmark --learner --json` prints."""
        settings = {"training": self._problem.training, **self._problem.held_out}
        return {
            "format": FORMAT,
            "kind": "learning",
            "version": __version__,
            "env": self._problem.env_id,
            "settings": {
                name: {"keywords": factory.recorded(), "seeds": list(seeds)}
                for name, (factory, seeds) in settings.items()
            },
            "entered": list(self._entered),
            "learners": {name: self._summary(name) for name in self._methods},
        }

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each learner and budget."""
        return data_frame([dict(zip(CURVE_COLUMNS, r, strict=True)) for r in self._curve_rows()])

    def save(self, folder: FilePath) -> None:
        """Write the result, the tables as Markdown and LaTeX, and the curves as CSV and a plot."""
        target, tables = Path(folder), self._tables()
        write_json(target / RESULT_FILE, self.to_dict())
        write_text(target / "learning.md", "\n".join(table.markdown() for table in tables))
        write_text(target / "learning.tex", "\n".join(table.latex() for table in tables))
        rows = ([*row, self._problem.env_id, __version__, FORMAT] for row in self._curve_rows())
        write_csv(target / "learning.csv", [*CURVE_COLUMNS, "env", "version", "format"], rows)
        if self._rankings():
            self.save_plot(target / "learning.png")

    def save_plot(self, path: FilePath) -> None:
        """For each ranking: the learning curves, and the last gaps with their intervals."""
        from rmfs_gym.evaluation.learning.charts import plot_learning

        if not self._rankings():
            raise RunError("every run failed, so there is no curve to plot")
        panels = {self._title(ranking): methods for ranking, methods in self._rankings().items()}
        plot_learning(panels, list(self._entered), path)

    def _summary(self, name: str) -> dict[str, Any]:
        method = self._methods[name]
        about = {"is_reference": name not in self._entered, "yardstick": method.ranking[1]}
        about |= {"failed_runs": len(method.runs) - len(method.finished)}
        if not method.finished:
            return _figures(None) | {"held_out_gap": None, "curve": []} | about | method.to_dict()
        held_out, last = _figures(method.held_out_gap()), method.finished[-1]
        matches = {n: method.beats(m) for n, m in self._methods.items() if n != name}
        return {
            **_figures(method.gap()),
            "held_out_gap": held_out["gap"],
            "held_out_interval": held_out["interval"],
            "curve": [{"steps": each, **_figures(method.gap(each))} for each in method.budgets],
            "mean_gap": float(method.gaps(method.steps).mean()),
            "held_out": {each: _figures(method.held_out_gap(each)) for each in last.held_out},
            "beats": {
                other: {"steps": found[0], "probability": found[1].mean}
                | {"interval": _probability_interval(found[1])}
                for other, found in matches.items()
                if found
            },
            "first_row_gap": _figures(method.first_row_gap())["gap"],
            "seconds": method.seconds,
            "rules": last.rules,
            "shaped": any(run.shaped for run in method.finished),
            **about,
            **method.to_dict(),
        }

    def _curve_rows(self) -> Iterator[list[Any]]:
        for name, method in self._methods.items():
            for budget in method.budgets:
                gap = _figures(method.gap(budget))
                figures = [gap["gap"], *gap["interval"], len(method.finished)]
                yield [name, *method.ranking, budget, *figures]

    def _rankings(self) -> dict[tuple[str, str], dict[str, Method]]:
        """Those that an entered learner is in, each with the best method first."""
        scored = {n: m for n, m in self._methods.items() if self._shown_budget(m)}
        names = sorted(scored, key=lambda n: scored[n].gap(self._shown_budget(scored[n])).mean)
        return {
            own.ranking: {n: scored[n] for n in names if scored[n].ranking == own.ranking}
            for own in self._entered.values()
            if own.finished
        }

    def _shown_budget(self, method: Method) -> int:
        """Ours are shown at no more steps than the entered learners had."""
        return max((budget for budget in method.budgets if budget <= self._steps), default=0)

    def _title(self, ranking: tuple[str, str]) -> str:
        about = self._problem.training.factory.describe()
        return f"{self._problem.env_id}: {about}\nDivision {ranking[0]}: gap to {ranking[1]}"

    def _tables(self) -> list[ReportTable]:
        tables = [self._of_learner(name) for name in self._entered]
        return tables + [self._ranking(*each) for each in self._rankings().items()]

    def _of_learner(self, name: str) -> ReportTable:
        method, rows = self._entered[name], []
        notes = [f"Run {seed} failed: {e}" for seed, e in self.failures.get(name, {}).items()]
        for budget in method.budgets:
            gaps = method.gaps(budget)
            rows.append(
                [f"{budget:,} steps", method.gap(budget).percent(), statistics.mean(gaps).percent()]
            )
        for setting in dict.fromkeys(each for run in method.finished for each in run.held_out):
            found = [run.held_out[setting] for run in method.finished]
            if gap := method.held_out_gap(setting):
                rows.append([setting, gap.percent(), statistics.mean(np.array(found)).percent()])
            else:
                reason = next(each for each in found if isinstance(each, str))
                notes.append(f"It cannot play with {setting}: {reason}")
        title = f"{name}: {len(method.finished)} of {len(method.runs)} runs finished"
        header = ["", "interquartile\nmean gap", "mean gap"]
        return ReportTable(title, "\n".join(notes), header, rows or [["no policy", "", ""]])

    def _ranking(self, ranking: tuple[str, str], methods: Mapping[str, Method]) -> ReportTable:
        own = [name for name in self._entered if name in methods] if len(methods) > 1 else []
        rows = []
        for name, method in methods.items():
            budget = self._shown_budget(method)
            is_whole = budget == method.steps
            held_out = method.held_out_gap() if is_whole else None
            cells = [f"{budget:,}", method.gap(budget).percent()]
            cells += [held_out.percent() if held_out else ""]
            cells += [duration(method.seconds) if is_whole else ""]
            for found in (methods[n].beats(method) if n != name else None for n in own):
                cells.append(_probability_text(found[1]) if found else "")
            rows.append([name, *cells])
        header = ["learner", "steps", "gap", "held out", "time of\na run"]
        header += [f"{name[-18:]}\nbeats it" for name in own]
        return ReportTable(self._title(ranking), "\n".join(self._notes(methods)), header, rows)

    def _notes(self, methods: Mapping[str, Method]) -> Iterator[str]:
        yield "Gaps are interquartile means; ± is the 95% interval over runs and instances."
        if self._methods.keys() == self._entered.keys():
            yield "No curves of ours ship for this env."
        for name, method in methods.items():
            used = [describe_rules(method.finished[-1].rules) or "the env's rules"]
            used += ["the shaped reward"] if any(run.shaped for run in method.finished) else []
            first_row = method.first_row_gap()
            alone = f"; always taking row 0 gives {first_row.mean:+.1%}" if first_row else ""
            yield f"{name} used {' and '.join(used)}{alone}."
            if len(method.finished) == 1:
                yield f"{name} has one run, so its intervals cover the instances alone."
            if failed := len(method.runs) - len(method.finished):
                yield f"{failed} of the {len(method.runs)} runs of {name} failed, and are left out."


def _figures(gap: Estimate | None) -> dict[str, Any]:
    if gap is None:
        return {"gap": None, "interval": None}
    return {
        "gap": gap.mean,
        "interval": [gap.mean - (gap.margin or 0), gap.mean + (gap.margin or 0)],
    }


def _probability_interval(probability: Estimate) -> list[float]:
    return [min(max(end, 0.0), 1.0) for end in _figures(probability)["interval"]]


def _probability_text(probability: Estimate) -> str:
    low, high = _probability_interval(probability)
    return f"{probability.mean:.0%} ({100 * low:.0f}-{100 * high:.0f})"
