"""The reproduction's plan, tables and charts, on made-up episodes, against SciPy."""

import csv
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ROOT
from reports import error_bars, interval, markdown_tables, percent, result, texts
from scipy import stats

from rmfs_gym import InputError
from rmfs_gym.evaluation.benchmarking.references import References
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.evaluation.reproduction.report import Report
from rmfs_gym.evaluation.reproduction.study import Study

METHODS = ("fifo", "qin", "memetic", "nearest", "learned")
PLAN = {"episodes": 4, "solver_episodes": 3, "memetic_episodes": 2, "seed": 7, "quick": True}
PLAN |= {"methods": METHODS, "fit": {"backlog": 48}}


def published(name):
    text = (ROOT / "rmfs_gym/evaluation/published" / name).read_text()
    return list(csv.DictReader(text.splitlines()))


PAPER = {
    (row["method"], (int(row["orders"]), int(row["stations"]), int(row["robots"]))): row
    for row in published("results.csv")
}
SIZES = sorted({size for _, size in PAPER if size[0] <= 200})
FIGURE_8 = [(50, 3, 6), (100, 3, 6), (200, 3, 6)]


class Episodes:
    """Stands in for the runner. An episode's figures follow from what was asked for."""

    def __init__(self):
        self.played = defaultdict(dict)

    def run(self, jobs):
        return [SimpleNamespace(result=self._play(job)) for job in jobs]

    def _play(self, job):
        given = job.factory.keywords
        size = given["orders"], given["stations"], given["robots"]
        floor, is_two_way = (given["aisles"], given["cross_aisles"]), given["lanes"][0] == "b"
        key = job.contestant.label, size, is_two_way, floor
        cost, distance, run_time, share, pile_on, thinking = np.random.default_rng(
            [*key[0].encode(), *size, is_two_way, *floor, job.seed]
        ).uniform(0.5, 1, 6)
        self.played[key][job.seed] = found = result(
            **{"cost": cost * size[0], "distance": distance, "run_time": run_time},
            **{"conflict_share": share, "pile_on": pile_on, "decision_time": thinking / 1000},
        )
        assert given["backlog"] == 48
        return found

    def of(self, method, size, figure="cost", is_two_way=False, floor=(17, 9), count=None):
        count = count or {"qin": 3, "memetic": 2}.get(method, 4)
        results = self.played[method, size, is_two_way, floor].values()
        return np.array([getattr(each, figure) for each in results][:count])

    def gaps(self, method, other, sizes=SIZES):
        pairs = (zip(self.of(method, s), self.of(other, s), strict=False) for s in sizes)
        return [ours / theirs - 1 for pair in pairs for ours, theirs in pair]


@pytest.fixture(scope="module")
def reproduced():
    study, episodes = Study(**PLAN), Episodes()
    return episodes, Report(study, study.run(episodes))


@pytest.fixture
def episodes(reproduced):
    return reproduced[0]


@pytest.fixture(scope="module")
def tables(reproduced):
    return markdown_tables("\n".join(table.markdown() for table in reproduced[1]._tables()))


def name(size):
    return "/".join(map(str, size))


def test_each_size_has_its_own_seeds_and_each_method_its_number_of_them(episodes):
    counts = {"regret": 4, "fifo": 4, "nearest": 4, "learned": 4, "qin": 3, "memetic": 2}
    for place, size in enumerate(SIZES):
        for method, count in counts.items():
            count = 3 if method == "memetic" and size in FIGURE_8 else count
            seeds = list(episodes.played[method, size, False, (17, 9)])
            is_layout = (method, size) == ("regret", (200, 3, 12))  # Table 5 has this floor too
            assert seeds == list(range(7 + 1000 * place, 7 + 1000 * place + count)) or is_layout
    assert len(episodes.played["regret", (200, 3, 12), True, (23, 4)]) == 16


def test_agreement_with_table_3(episodes, tables):
    for method in ("fifo", "qin", "memetic"):
        theirs, regret = (
            np.array([float(PAPER[m, size]["cost_eur"]) for size in SIZES])
            for m in (method, "regret")
        )
        off = np.array([episodes.of(method, size).mean() for size in SIZES]) / theirs - 1
        line = stats.linregress(np.log10([size[0] for size in SIZES]), off)
        margin = line.stderr * stats.t.ppf(0.975, len(SIZES) - 2)
        assert tables["Agreement with Table 3"][method] == [
            f"{np.abs(off).mean():.1%}",
            f"{off.mean():+.1%}",
            percent(episodes.gaps(method, "regret")),
            f"{(theirs / regret - 1).mean():+.1%}",
            f"{100 * line.slope:+.1f} ± {100 * margin:.1f}%",
            str(len(episodes.gaps(method, "regret"))),
        ]
    assert tables["Agreement with Table 3"]["regret"][2:4] == ["", ""]


def test_times_stand_beside_the_papers(episodes, tables):
    for size in SIZES:
        assert tables["Table 4: computation time"][name(size)] == [
            f"{episodes.of(m, size, 'run_time').mean():.3f} "
            f"({float(PAPER[m, size]['runtime_s']):g})"
            for m in ("fifo", "qin", "regret", "memetic")
        ]


def test_table_5(episodes, tables):
    for row in published("layouts.csv"):
        pods, aisles, cross_aisles, *theirs, conflicts = row.values()
        case = {"size": (200, 3, 12), "floor": (int(aisles), int(cross_aisles)), "count": 16}
        one, two = (episodes.of("regret", is_two_way=way, **case) for way in (False, True))
        share = episodes.of("regret", figure="conflict_share", is_two_way=True, **case).mean()
        assert tables["Table 5: layouts"][f"{pods}/{aisles}/{cross_aisles}"] == [
            f"{one.mean():.1f} ({float(theirs[0])})",
            f"{two.mean():.1f} ({float(theirs[1])})",
            f"{percent(two / one - 1)} ({float(theirs[1]) / float(theirs[0]) - 1:+.1%})",
            f"{share:.1%} ({float(conflicts):.1f}%)",
        ]


def test_figure_8_uses_the_seeds_that_both_methods_played(episodes, tables):
    def played(method, figure, is_two_way):
        return np.array([episodes.of(method, s, figure, is_two_way, count=3) for s in FIGURE_8])

    table = tables["Figure 8: lane types"]
    for method in ("regret", "memetic"):
        theirs = [f"{float(PAPER[method, size]['cost_eur']):.1f}" for size in FIGURE_8]
        assert table[f"{method}, one-way (paper)"] == theirs
        for is_two_way, lanes in enumerate(("one-way", "two-way")):
            means = map(interval, played(method, "cost", is_two_way))
            assert table[f"{method}, {lanes}"] == ["{:.1f} ± {:.1f}".format(*m) for m in means]
    for words, ours, theirs in (
        ("the cost by", ("regret", "cost", True), ("regret", "cost", False)),
        ("the distance by", ("regret", "distance", True), ("regret", "distance", False)),
        ("`regret` lies", ("regret", "cost", True), ("memetic", "cost", True)),
    ):
        assert f"{words} {percent((played(*ours) / played(*theirs) - 1).ravel())}" in table[None]


def test_conflicts_by_fleet(episodes, tables):
    table = tables["Conflicts by fleet"]
    assert table.keys() - {None} == {str(size[2]) for size in SIZES}
    sizes = [size for size in SIZES if size[2] == 6]
    share = np.mean([episodes.of("regret", size, "conflict_share", True) for size in sizes])
    one, two = (np.ravel([episodes.of("regret", s, "cost", way) for s in sizes]) for way in (0, 1))
    assert table["6"] == [f"{share:.1%} (10%)", percent(two / one - 1)]


def test_rankings(episodes, tables):
    pile_on, thinking = (
        np.mean([episodes.of("learned", size, figure) for size in SIZES])
        for figure in ("pile_on", "decision_time")
    )
    gaps = [percent(episodes.gaps("learned", other)) for other in ("regret", "nearest")]
    assert tables["Dispatchers"]["learned"] == [*gaps, f"{pile_on:.2f}", f"{1e6 * thinking:.0f}"]
    by_size = tables["learned, size by size"]
    assert by_size["All"] == ["", *gaps] and "integrated, size by size" not in tables
    for size in SIZES:
        assert by_size[name(size)] == [
            f"{episodes.of('learned', size).mean():.1f}",
            *(percent(episodes.gaps("learned", other, [size])) for other in ("regret", "nearest")),
        ]
    fitted = {m: row for m, row in tables["Ranking with and without the fit"].items() if m}
    assert list(fitted) == sorted(fitted, key=lambda m: np.mean(episodes.gaps(m, "regret")))
    assert [int(row[0]) for row in fitted.values()] == list(range(1, len(fitted) + 1))
    plain = sorted(fitted.values(), key=lambda row: float(row[3].partition(" ")[0] or 0))
    assert [int(row[2]) for row in plain] == list(range(1, len(fitted) + 1))


def test_files_and_charts_hold_the_same_numbers(reproduced, episodes, figures, tmp_path):
    reproduced[1].write(tmp_path)
    means, played = (
        list(csv.DictReader((tmp_path / file).read_text().splitlines()))
        for file in ("tables.csv", "episodes.csv")
    )
    for row in played:
        size = tuple(int(row[part]) for part in ("orders", "stations", "robots"))
        floor = int(row["aisles"]), int(row["cross_aisles"])
        own = episodes.played[row["method"], size, row["lanes"] == "bidirectional", floor]
        assert float(row["cost"]) == own[int(row["seed"])].cost
    stated = ("paper_cost", "paper_run_time", "paper_conflict_share")
    assert [[row[part] for part in stated] for row in means[:2]] == [
        ["82.1", "", ""],
        ["74.7", "", "0.213"],
    ]
    qin = next(row for row in means if row["method"] == "qin")
    assert (float(qin["cost"]), float(qin["cost_ci"])) == pytest.approx(
        interval(episodes.of("qin", SIZES[0]))
    )
    assert float(qin["paper_run_time"]) == float(PAPER["qin", SIZES[0]]["runtime_s"])

    agreement, bars = (figure.axes[0] for figure in figures)
    methods = texts(agreement.get_legend().texts)
    assert texts(agreement.get_xticklabels()) == list(map(name, SIZES))
    series = np.array(error_bars(agreement))
    for method, points in zip(methods, series, strict=True):
        off = (episodes.of(method, s) / float(PAPER[method, s]["cost_eur"]) - 1 for s in SIZES)
        assert points[:, 1:] == pytest.approx(np.array(list(map(interval, off))))
    assert series[..., 0].mean(axis=0) == pytest.approx(range(len(SIZES)))
    assert (np.diff(series[..., 0].T.ravel()) > 0.1).all()
    patches = sorted(bars.patches, key=lambda bar: bar.get_x())
    assert patches[0].get_height() == float(PAPER["regret", FIGURE_8[0]]["cost_eur"])
    last = episodes.of("memetic", FIGURE_8[2], "cost", True, count=3)
    assert patches[-1].get_height() == pytest.approx(last.mean())
    assert patches[1].get_x() == pytest.approx(patches[0].get_x() + patches[0].get_width())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"episodes": 251}, "episodes must be a whole number from 1 to 250"),
        ({"solver_episodes": 5}, "solver_episodes must be a whole number from 1 to 4"),
        ({"memetic_episodes": 5}, "memetic_episodes must be a whole number from 0 to 4"),
        ({"seed": 2**32 - 5000}, "seed must be"),
        ({"methods": ["priority"]}, "has no 'priority'"),
    ],
)
def test_bad_plan_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Study(**PLAN | change)


def test_the_gaps_without_the_fit_are_the_benchmark_s_at_the_same_sizes(tables):
    suite = SUITES["paper"]
    stored = References.load(suite).policies
    played = [setup.name in map(name, SIZES) for setup, _ in suite.instances()]
    ours, regret = (np.array(stored[method].costs)[played] for method in ("learned", "regret"))
    table = tables["Ranking with and without the fit"]
    assert table["learned"][3] == percent(ours / regret - 1) and table["regret"][1::2] == ["", ""]
