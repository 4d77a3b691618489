"""A comparison for each of several settings."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from rmfs_gym.estimates import estimate, paired_gaps
from rmfs_gym.evaluation import figures
from rmfs_gym.evaluation.comparison.comparison import FORMAT, Comparison
from rmfs_gym.evaluation.policies.rules import describe_rules
from rmfs_gym.evaluation.tables import ReportTable, Tabular, data_frame
from rmfs_gym.files import FilePath, write_csv


@dataclass(frozen=True, repr=False)
class Sweep(Tabular):
    """`comparisons[i]` was played with the swept keywords `points[i]`, all on the same seeds."""

    points: list[dict[str, Any]]
    comparisons: list[Comparison]
    title: str
    keywords: Mapping[str, Any]  # that all points share
    prices_robots: bool  # at every point, so that fleets can be compared by cost

    def cheapest_fleets(self) -> list[dict[str, Any]]:
        """For each policy, and each setting of the other swept keywords, the cheapest `robots`.

        `alike` lists the fleets whose cost is within the paired interval of the cheapest. It is
        empty unless `robots` is swept and `cost_per_robot_hour` is set.
        """
        if not self._compares_fleets():
            return []
        groups: dict[str, dict[int, Comparison]] = defaultdict(dict)
        settings = {}
        for point, comparison in zip(self.points, self.comparisons, strict=True):
            others = {name: value for name, value in point.items() if name != "robots"}
            settings[repr(others)] = others
            groups[repr(others)][point["robots"]] = comparison
        return [
            {"policy": policy, "where": settings[key], **_cheapest(policy, fleets)}
            for key, fleets in groups.items()
            for policy in self.comparisons[0].results
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `compare --sweep --json` prints."""
        first = self.comparisons[0]
        return {
            "format": FORMAT,
            "kind": "sweep",
            "version": first.version,
            "title": self.title,
            "env": first.env_id,
            "keywords": dict(self.keywords),
            "by": first.by,
            "points": [{"point": point} | each.to_dict() for point, each in self._each()],
            "cheapest_fleets": self.cheapest_fleets(),
        }

    def to_frame(self, episodes: bool = False) -> Any:
        """A pandas data frame with a row for each point and policy, or else for each episode."""
        rows_of = Comparison._episode_rows if episodes else Comparison._policy_rows
        return data_frame(self._with_points(rows_of))

    def save_csv(self, path: FilePath) -> None:
        """A row for each point and policy."""
        rows = self._with_points(Comparison._csv_rows)
        write_csv(path, list(rows[0]), [list(row.values()) for row in rows])

    def save_plot(self, path: FilePath) -> None:
        """The figure `by` of each policy over the points, and below it their gaps."""
        from rmfs_gym.evaluation.comparison.charts import plot_sweep

        first, all_ = self.comparisons[0], self.comparisons
        measure = figures.with_unit(first.by)
        panels = {
            measure: {
                first._starred(p): [each.mean(p, first.by) for each in all_] for p in first.results
            }
        }
        if len(first.results) > 1 and all(each._has_ratios() for each in all_):
            panels[first._gap_axis()] = {p: [each.gap(p) for each in all_] for p in first.results}
        values = [tuple(point.values()) for point in self.points]
        title = "\n".join([self.title, *self._notes()])
        plot_sweep(self._swept(), values, panels, title, path)

    def _tables(self) -> list[ReportTable]:
        first = self.comparisons[0]
        rows, gaps = [], []
        others = [policy for policy in first.results if policy != first.reference]
        for point, each in self._each():
            name = ", ".join(map(str, point.values()))
            means = (each.mean(policy, each.by) for policy in each.results)
            rows.append([name, *(figures.written(each.by, mean) for mean in means)])
            gaps.append([name, *map(each._gap_text, others)])
        title = f"{self.title}\nMean {figures.with_unit(first.by)}"
        tables = [
            ReportTable(title, "", [self._swept(), *map(first._starred, first.results)], rows)
        ]
        if others:
            header = [self._swept(), *map(first._starred, others)]
            tables.append(
                ReportTable(f"Gap to {first.reference}, paired by instance", "", header, gaps)
            )
        note = ["± is the 95% interval", *self._notes(), *self._fleet_notes()]
        return [*tables[:-1], tables[-1]._replace(note="\n".join(note))]

    def _each(self) -> Iterator[tuple[dict[str, Any], Comparison]]:
        return zip(self.points, self.comparisons, strict=True)

    def _swept(self) -> str:
        return ", ".join(self.points[0])

    def _with_points(self, rows_of: Any) -> list[dict[str, Any]]:
        """`orders` and `lines` are figures too, which then become `orders_done` and so on."""
        return [
            point
            | {f"{name}_done" if name in point else name: value for name, value in row.items()}
            for point, each in self._each()
            for row in rows_of(each)
        ]

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(note for each in self.comparisons for note in each._notes()))

    def _compares_fleets(self) -> bool:
        is_cut = any(r.truncated for c in self.comparisons for rs in c.results.values() for r in rs)
        return "robots" in self.points[0] and self.prices_robots and not is_cut

    def _fleet_notes(self) -> Iterator[str]:
        if "robots" in self.points[0] and not self.prices_robots:
            yield "Robots cost nothing here: set cost_per_robot_hour to find the cheapest fleet."
        for fleet in self.cheapest_fleets():
            where = f" with {describe_rules(fleet['where'])}" if fleet["where"] else ""
            alike = ", ".join(map(str, fleet["alike"]))
            yield (
                f"The cheapest fleet for {fleet['policy']}{where} is {fleet['robots']} robots, at "
                f"{fleet['cost']:,.2f} €"
                + (f"; within its interval: {alike}" if alike else "")
                + ("; that is the end of the range, so try beyond it" if fleet["at_edge"] else "")
            )


def _cheapest(policy: str, fleets: Mapping[int, Comparison]) -> dict[str, Any]:
    costs = {robots: each._values(policy, "cost") for robots, each in fleets.items()}
    best = min(costs, key=lambda robots: sum(costs[robots]))
    gaps = {robots: estimate(paired_gaps(costs[robots], costs[best])) for robots in costs}
    return {
        "robots": best,
        "cost": fleets[best].cost(policy).mean,
        "alike": [n for n, gap in gaps.items() if n != best and gap.mean <= (gap.margin or 0)],
        "at_edge": best > 1 and best in (min(costs), max(costs)),
    }
