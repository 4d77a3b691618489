"""The settings, tables and chart of the benchmark of learning, on made-up runs, against SciPy."""

import numpy as np
import pytest
from reports import error_bars, markdown_tables, texts
from scipy import stats

from rmfs_gym import InputError, LearningBenchmark
from rmfs_gym.evaluation.learning import statistics
from rmfs_gym.evaluation.learning.method import Method
from rmfs_gym.evaluation.learning.problem import Problem, budgets_until
from rmfs_gym.evaluation.learning.run import LearnerRun

GAPS = np.random.default_rng(0).normal(0, 0.02, (3, 8))
MIDDLE = stats.trim_mean(GAPS, 0.25, axis=None)


def method(shifts, *failed, **about):
    """Its gaps at each budget are GAPS and a shift."""
    runs = [
        LearnerRun(
            seed,
            seconds=2.0 + seed,
            curve=[(budget, list(gaps + shift)) for budget, shift in shifts.items()],
            held_out={"large": list(gaps + 0.3), "deep": list(gaps + 0.3)},
            **about,
        )
        for seed, gaps in enumerate(GAPS)
    ]
    return Method("features", max(shifts), [*runs, *failed])


@pytest.fixture(scope="module")
def report():
    about = {"shaped": True, "rules": {"candidates": 4}, "first_row": [0.5] * 8}
    mine = method({10: 0.4, 20: 0.1}, LearnerRun(3, "diverged"), **about)
    ours = {"ppo": method({10: 0.2, 20: 0.09, 50: -0.1}), "mine": method({50: 0})}
    return LearningBenchmark(Problem.of("RMFS-v0", {}), {"mine": mine}, ours)


def test_tables_rank_all_at_the_budget_of_the_entered_learner(report, figures, tmp_path):
    report.save(tmp_path)
    text = (tmp_path / "learning.md").read_text(encoding="utf-8")
    (title, own), (_, ranking) = markdown_tables(text).items()
    assert title == "mine: 3 of 4 runs finished" and own[None] == "Run 3 failed: diverged"
    for row, shift in (("10 steps", 0.4), ("20 steps", 0.1), ("large", 0.3)):
        assert [cell.split()[0] for cell in own[row]] == [
            f"{100 * (middle + shift):+.1f}" for middle in (MIDDLE, GAPS.mean())
        ]
    assert list(ranking) == ["ppo", "mine", None]
    assert ranking["mine"] == ["20", own["20 steps"][0], ranking["mine"][2], "3.0 s", ""]
    assert ranking["mine"][2].startswith(f"{100 * (MIDDLE + 0.3):+.1f}")
    wins = report.to_dict()["learners"]["mine"]["beats"]["ppo"]
    low, high = (round(100 * end) for end in wins["interval"])
    assert wins["probability"] == pytest.approx(np.mean(GAPS[:, None] + 0.01 < GAPS[None]))
    assert ranking["ppo"][2:] == ["", "", f"{wins['probability']:.0%} ({low}-{high})"]
    assert ranking[None].endswith(
        "instances. ppo used the env's rules. mine used candidates=4 and the shaped reward; always "
        "taking row 0 gives +50.0%. 1 of the 4 runs of mine failed, and are left out."
    )


@pytest.mark.parametrize("runs", [1, 2])
def test_a_single_run_is_pointed_out(runs):
    mine = Method("features", 10, method({10: 0.4}).runs[:runs])
    text = " ".join(str(LearningBenchmark(Problem.of("RMFS-v0", {}), {"mine": mine}, {})).split())
    assert ("mine has one run" in text) == (runs == 1) and "No curves of ours" in text


def test_json_gives_each_interval_around_its_gap(report):
    learners = report.to_dict()["learners"]
    mine, (gap, margin) = learners["mine"], report.gap("mine", 10)
    assert gap == pytest.approx(MIDDLE + 0.4) and margin > 0
    assert mine["curve"][0] == {"steps": 10, "gap": gap, "interval": [gap - margin, gap + margin]}
    assert mine["mean_gap"] == pytest.approx(GAPS.mean() + 0.1)
    assert (mine["failed_runs"], mine["seconds"], list(mine["beats"])) == (1, 3, ["ppo"])
    assert [each["is_reference"] for each in learners.values()] == [False, True, True]
    for arguments, message in ((["nobody"], "not among"), (["mine", 50], "not at 50")):
        with pytest.raises(InputError, match=message):
            report.gap(*arguments)


def test_chart_shows_each_curve_with_its_band_and_its_end(report, figures, tmp_path):
    report.save_plot(tmp_path / "curves.png")
    curves, ends = figures[0].axes
    assert texts(curves.get_legend().texts) == ["ppo", "mine"]
    ppo, mine, zero = curves.lines
    assert ppo.get_xdata().tolist() == [10, 20, 50]
    assert ppo.get_ydata() - MIDDLE == pytest.approx([0.2, 0.09, -0.1])
    assert mine.get_linewidth() > ppo.get_linewidth() and mine.get_color() != ppo.get_color()
    first, last = (report.gap("mine", steps) for steps in (10, 20))
    band = curves.collections[1].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((last.mean - last.margin, sum(first)))
    low, high = curves.get_ylim()
    assert -0.2 < low < MIDDLE - 0.1 and first.mean < high < 0.5 and zero.get_ydata() == [0, 0]
    assert texts(ends.get_yticklabels()) == ["ppo\n50 steps", "mine\n20 steps"]
    (trained,), (held_out,) = error_bars(ends)[2:]
    assert trained[[0, 2]] == pytest.approx(last) and held_out[0] == pytest.approx(MIDDLE + 0.3)
    assert 0.6 < trained[1] < 1 < held_out[1] < 1.4 <= ends.get_ylim()[0] < 2
    assert -1 < ends.get_ylim()[1] < -0.4
    assert curves.yaxis.get_major_formatter().xmax == ends.xaxis.get_major_formatter().xmax == 1


def test_interval_of_one_run_is_students_and_strata_add_no_spread():
    one = statistics.mean(GAPS[:1])
    assert one.margin == pytest.approx(stats.sem(GAPS[0]) * stats.t.ppf(0.975, 7), rel=0.05)
    apart = np.array([[1.0, 1, 1, 1, 5, 5, 5, 5]])
    assert statistics.interquartile_mean(apart, strata=2) == (3, 0)
    assert statistics.interquartile_mean(apart[:, :1]) == (1, None)


def test_budgets_are_round_from_a_hundredth_on():
    assert budgets_until(1000) == [10, 20, 50, 100, 200, 500, 1000]
    assert budgets_until(300) == [5, 10, 20, 50, 100, 200, 300]


@pytest.mark.parametrize(
    ("rate", "doubled"), [(100, 200), ([(60, 30), (90, 500)], [[60, 60], [90, 1000]])]
)
def test_held_out_settings_change_what_they_are_named_for(rate, doubled):
    given = {"orders": 1000, "stations": 2, "robots": 7, "aisles": 4, "cross_aisles": 2}
    given |= {"mean_lines": 3, "max_lines": 5, "pick_time": [6, 9], "order_rate": rate}
    problem = Problem.of("RMFS-v0", given | {"allow_wait": False})
    training = problem.training.factory.recorded() | {"max_tasks": "auto"}
    changes = {
        name: {k: v for k, v in setting.factory.recorded().items() if v != training[k]}
        for name, setting in problem.held_out.items()
    }
    assert changes == {
        "twice the size": {"orders": 2000, "stations": 4, "robots": 14, "aisles": 9}
        | {"pick_time": [6, 9, 6, 9], "order_rate": doubled},
        "half the robots": {"robots": 3},
        "longer orders": {"mean_lines": 4.5, "max_lines": 10},
        "a deeper floor": {"cross_aisles": 5},
    }
    assert problem.training.seeds == range(900_000, 900_015)
    assert [each.seeds for each in problem.held_out.values()] == [
        range(first, first + 5) for first in range(901_000, 905_000, 1000)
    ]
    assert problem.id_rules == {"allow_wait": False}
