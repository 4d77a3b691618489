"""The tables of a reproduction: our figures beside the published ones."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from rmfs_gym.estimates import Estimate, estimate, paired_gaps
from rmfs_gym.evaluation import paper
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.standings import gaps
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.evaluation.reproduction.measures import Measures, trend
from rmfs_gym.evaluation.reproduction.study import (
    DISPATCHERS,
    FIGURE_8_METHODS,
    FIGURE_8_SIZES,
    LAYOUT_SIZE,
    METHODS,
    ORDER_CHOOSERS,
    PAPER_METHODS,
    SPECS,
    Case,
)
from rmfs_gym.evaluation.tables import ReportTable
from rmfs_gym.warehouse.floors.floor import ONE_WAY, TWO_WAY


def all_tables(ours: Measures) -> Iterator[ReportTable]:
    yield _agreement(ours)
    if ours.study.fit:
        yield _with_and_without_fit(ours)
    note = "Cost in euros, the paper's in brackets. A size is orders/stations/robots."
    yield ReportTable("Table 3: cost on one-way lanes", note, *_beside_paper(ours, "cost", ".1f"))
    note = "Seconds per episode, the paper's in brackets. Machines and languages differ."
    yield ReportTable("Table 4: computation time", note, *_beside_paper(ours, "run_time", ".3f"))
    yield from (_table_5(ours), _figure_8(ours), _fleet(ours))
    for title, methods, star in (
        ("Dispatchers", DISPATCHERS, "learned"),
        ("Policies that choose orders", ORDER_CHOOSERS, "integrated"),
    ):
        if present := ours.present(methods):
            yield _ranking(ours, title, present)
        if star in present:
            yield _by_size(ours, star, ["regret", "lkh", *methods])


def figure_8_costs(ours: Measures) -> dict[str, list[Estimate]]:
    """On the seeds that all of its methods have played."""
    costs, count = {}, ours.study.figure_8_episodes
    for method in FIGURE_8_METHODS:
        if Case(method, FIGURE_8_SIZES[0], TWO_WAY) in ours.results:
            published = (paper.results()[size, method].cost for size in FIGURE_8_SIZES)
            costs[f"{method}, one-way (paper)"] = [Estimate(cost, None) for cost in published]
            for name, lanes in (("one-way", ONE_WAY), ("two-way", TWO_WAY)):
                cases = (Case(method, size, lanes) for size in FIGURE_8_SIZES)
                costs[f"{method}, {name}"] = [estimate(ours.values(c, count=count)) for c in cases]
    return costs


def _versus(ours: Measures, method: str, other: str, sizes: Sequence[paper.Size] = ()) -> str:
    return "" if method == other else ours.versus(method, other, sizes).percent()


def _agreement(ours: Measures) -> ReportTable:
    published, rows = paper.results(), []
    for method in ours.present(PAPER_METHODS):
        off = [deviation.mean for deviation in ours.deviations(method)]
        theirs = ([published[size, m].cost for size in ours.sizes] for m in (method, "regret"))
        their_gap = "" if method == "regret" else f"{fmean(paired_gaps(*theirs)):+.1%}"
        count = len(ours.sizes) * ours.study.episodes_of(Case(method, ours.sizes[0]))
        deviations = f"{fmean(map(abs, off)):.1%}", f"{fmean(off):+.1%}"
        gap, slope = _versus(ours, method, "regret"), trend(ours.sizes, off).percent()
        rows.append([method, *deviations, gap, their_gap, slope, str(count)])
    header = ["Method", "Mean absolute deviation", "Mean deviation", "Gap to regret", "Paper's"]
    note = (
        f"Our mean cost against the published one, over {len(ours.sizes)} sizes. The trend is how "
        "the deviation changes with ten times the orders."
    )
    return ReportTable("Agreement with Table 3", note, [*header, "Trend", "Instances"], rows)


def _with_and_without_fit(ours: Measures) -> ReportTable:
    suite = SUITES["paper"]
    stored, sizes = References.load(suite).policies, list(map(str, ours.sizes))
    is_played = [setup.name in sizes for setup, _ in suite.instances()]
    regret = [
        c if is_in else None for c, is_in in zip(stored["regret"].costs, is_played, strict=True)
    ]
    methods = [method for method in ours.present(METHODS) if SPECS.get(method, method) in stored]
    fitted = {method: ours.versus(method, "regret") for method in methods}
    plain = {m: estimate(gaps(stored[SPECS.get(m, m)].costs, regret)) for m in methods}

    def cells(method: str, column: Mapping[str, Estimate]) -> list[str]:
        rank = 1 + sum(other.mean < column[method].mean for other in column.values())
        return [str(rank), "" if method == "regret" else column[method].percent()]

    rows = [
        [m, *cells(m, fitted), *cells(m, plain)] for m in sorted(methods, key=fitted.__getitem__)
    ]
    header = ["Policy", "Rank with the fit", "Gap to regret", "Rank without", "Gap to regret"]
    note = f"The figures without the fit are the references of the benchmark's suite {suite}."
    return ReportTable("Ranking with and without the fit", note, header, rows)


def _beside_paper(ours: Measures, figure: str, style: str) -> tuple[list[str], list[list[str]]]:
    methods = ours.present(PAPER_METHODS)
    rows = [
        [str(size)]
        + [
            f"{ours.mean(Case(method, size), figure):{style}} "
            f"({getattr(paper.results()[size, method], figure):g})"
            for method in methods
        ]
        for size in ours.sizes
    ]
    return ["Size", *methods], rows


def _table_5(ours: Measures) -> ReportTable:
    rows = []
    for layout in paper.layouts():
        floor = layout.aisles, layout.cross_aisles
        one, two = (Case("regret", LAYOUT_SIZE, way, floor, True) for way in (ONE_WAY, TWO_WAY))
        their_gap = layout.two_way_cost / layout.one_way_cost - 1
        rows.append(
            [
                f"{layout.pods}/{layout.aisles}/{layout.cross_aisles}",
                f"{ours.mean(one):.1f} ({layout.one_way_cost})",
                f"{ours.mean(two):.1f} ({layout.two_way_cost})",
                f"{ours.gap([(two, one)]).percent()} ({their_gap:+.1%})",
                f"{ours.mean(two, 'conflict_share'):.1%} ({layout.conflict_share:.1%})",
            ]
        )
    header = ["Pods/aisles/cross-aisles", "One-way", "Two-way", "Gap", "Routes with a conflict"]
    note = f"`regret` at {LAYOUT_SIZE}, {len(ours.results[one])} episodes, the paper's in brackets."
    return ReportTable("Table 5: layouts", note, header, rows)


def _figure_8(ours: Measures) -> ReportTable:
    lanes = [(Case("regret", size, TWO_WAY), Case("regret", size)) for size in FIGURE_8_SIZES]
    count, costs = ours.study.figure_8_episodes, figure_8_costs(ours)
    note = (
        f"Cost in euros, over {count} seeds. With `regret`, two-way lanes change the cost by "
        f"{ours.gap(lanes, 'cost', count).percent()} (paper: {paper.TWO_WAY_COST_GAP:+.1%}) and "
        f"the distance by {ours.gap(lanes, 'distance', count).percent()} "
        f"(paper: {paper.TWO_WAY_DISTANCE_GAP:+.1%})."
    )
    if "memetic, two-way" in costs:
        pairs = ((two_way, two_way._replace(method="memetic")) for two_way, _ in lanes)
        note += (
            f" On two-way lanes `regret` lies {ours.gap(pairs, 'cost', count).percent()} above "
            f"`memetic` (paper: {paper.TWO_WAY_REGRET_OVER_MEMETIC:+.1%})."
        )
    rows = [[name, *(cost.text(1) for cost in row)] for name, row in costs.items()]
    return ReportTable("Figure 8: lane types", note, ["Method", *map(str, FIGURE_8_SIZES)], rows)


def _fleet(ours: Measures) -> ReportTable:
    rows = []
    for robots, published in paper.CONFLICT_SHARES.items():
        if cases := [Case("regret", s, TWO_WAY) for s in ours.sizes if s.robots == robots]:
            share = fmean(ours.mean(case, "conflict_share") for case in cases)
            gap = ours.gap((case, case._replace(lanes=ONE_WAY)) for case in cases)
            rows.append([str(robots), f"{share:.1%} ({published:.0%})", gap.percent()])
    header = ["Robots", "Routes with a conflict", "Cost, two-way against one-way"]
    note = "`regret` on two-way lanes, over the sizes with that fleet, the paper's in brackets."
    return ReportTable("Conflicts by fleet", note, header, rows)


def _ranking(ours: Measures, title: str, methods: list[str]) -> ReportTable:
    references = ours.present(("regret", "nearest", "lkh"))
    rows = [
        [
            method,
            *(_versus(ours, method, reference) for reference in references),
            f"{ours.overall(method, 'pile_on'):.2f}",
            f"{1e6 * ours.overall(method, 'decision_time'):,.0f}",
        ]
        for method in methods
    ]
    header = ["Policy", *(f"Gap to {name}" for name in references), "Pile-on", "Decision, µs"]
    note = f"Cost on one-way lanes, paired by instance, over {len(ours.sizes)} sizes."
    if "nearby" in methods:
        note += " `nearby` is `nearest` with `order_rule=nearby`."
    return ReportTable(title, note, header, rows)


def _by_size(ours: Measures, method: str, references: list[str]) -> ReportTable:
    references = [name for name in ours.present(references) if name not in (method, "ppo")]
    rows = [
        [
            str(size),
            f"{ours.mean(Case(method, size)):.1f}",
            *(_versus(ours, method, reference, [size]) for reference in references),
        ]
        for size in ours.sizes
    ]
    rows.append(["All", "", *(_versus(ours, method, name) for name in references)])
    note = f"The cost of `{method}` in euros, and its gaps. It loses where a gap is positive."
    return ReportTable(f"{method}, size by size", note, ["Size", "Cost", *references], rows)
