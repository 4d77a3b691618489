"""The tables, files and charts of comparisons and sweeps, on made-up episodes, against SciPy."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from reports import error_bars, interval, percent, result, texts

from rmfs_gym import Comparison, Estimate, InputError, Sweep
from rmfs_gym.evaluation.benchmarking.charts import plot_profiles
from rmfs_gym.evaluation.figures import duration, written
from rmfs_gym.evaluation.tables import ReportTable

BASE, MINE = np.array([10.0, 20.0, 40.0]), np.array([9.0, 19.0, 34.0])


def comparison(base=BASE, mine=MINE, **about):
    def episodes(costs):
        return [
            result(cost=c, episode_return=-c, makespan=100 * c, late_share=c / 100, pile_on=1.5)
            for c in costs
        ]

    results, rules = {"base": episodes(base), "mine": episodes(mine)}, {"base": {}, "mine": {}}
    return replace(Comparison(results, [5, 6, 7], "base", rules, "Title"), **about)


def sweep(costs_by_fleet, **others):
    points = [others | {"robots": robots} for robots in costs_by_fleet]
    comparisons = [comparison(mine=np.array(costs)) for costs in costs_by_fleet.values()]
    return Sweep(points, comparisons, "Title", {}, True)


def cells(table):
    header = [" ".join(heading.split()) for heading in table.header]
    return {first: dict(zip(header[1:], rest, strict=True)) for first, *rest in table.rows}


def test_table_has_the_columns_that_have_something_to_say():
    (table,) = comparison()._tables()
    assert cells(table)["mine"] == {
        "cost €": "{:.2f} ± {:.2f}".format(*interval(MINE)),
        "gap to base": percent(MINE / BASE - 1),
        **{"orders late": "20.7%", "makespan s": "2,067", "distance m": "0", "picker busy": "0%"},
        **{"pile-on": "1.50", "decision": "0.0 µs"},
    }
    assert cells(table)["base"]["gap to base"] == "" and "\n" not in table.note


def test_returns_are_compared_by_their_difference():
    compared = comparison(by="episode_return", offline=("mine",))
    (table,) = compared._tables()
    difference = "{:+.2f} ± {:.2f}".format(*interval(BASE - MINE))
    assert cells(table)["mine*"]["difference to base"] == difference
    assert "a higher return is better" in table.note and "mine is offline" in table.note
    assert compared.to_dict()["gaps_are"] == "differences"


def test_json_and_csv_hold_each_mean_with_its_interval(tmp_path):
    compared = comparison(by="makespan", warm_up=30, offline=("mine",))
    compared.save_csv(tmp_path / "c.csv")
    base, mine = csv.DictReader((tmp_path / "c.csv").read_text().splitlines())
    for stated in (mine, compared.to_dict()["policies"]["mine"]):
        for name, samples in (("cost", MINE), ("makespan", 100 * MINE), ("gap", MINE / BASE - 1)):
            found = float(stated[name]), float(stated[f"{name}_ci"])
            assert found == pytest.approx(interval(samples))
    about = [mine[name] for name in ("seeds", "warm_up", "offline", "throughput")]
    assert about == ["5 to 7", "30", "True", ""] and base["offline"] == "False"
    assert list(mine)[-2:] == ["offline", "warm_up"]  # older columns keep their places
    with pytest.raises(InputError, match="older release"):
        compared.mean("mine", "throughput")


def test_chart_of_a_comparison_shows_each_gap_and_their_mean(figures, tmp_path):
    comparison().save_plot(tmp_path / "c.png")
    (axes,), gaps = figures[0].axes, MINE / BASE - 1
    assert texts(axes.get_yticklabels()) == ["base", "mine"] and axes.yaxis_inverted()
    mean, margin = interval(gaps)
    assert error_bars(axes)[1][0] == pytest.approx([mean, 1, margin])
    dots = [each for each in axes.collections if len(each.get_offsets()) == 3]
    x, y = np.array(dots[1].get_offsets()).T
    assert x == pytest.approx(gaps) and y.mean() == pytest.approx(1) and np.ptp(y) < 0.5
    assert axes.lines[-1].get_xdata() == [0, 0] and figures[0].get_suptitle() == "Title"
    assert axes.xaxis.get_major_formatter().xmax == 1


def test_cheapest_fleet_names_those_that_are_alike_and_the_end_of_the_range():
    costs = {2: [12, 22, 42], 4: [9, 19, 34], 6: [8, 21, 35], 8: [10, 21, 38]}
    swept = sweep(costs, speed=2)
    assert swept.cheapest_fleets()[1] == {
        **{"policy": "mine", "where": {"speed": 2}, "robots": 4},
        **{"cost": pytest.approx(62 / 3), "alike": [6], "at_edge": False},
    }
    assert "mine with speed=2 is 4 robots, at 20.67 €; within its interval: 6" in " ".join(
        str(swept).split()
    )
    for fleets, at_edge in (((4, 8), True), ((2, 4), True), ((1, 8), False)):
        two = sweep(dict(zip(fleets, (costs[4], costs[2]), strict=True)))
        assert two.cheapest_fleets()[1]["at_edge"] == at_edge
    swept.comparisons[0].results["base"][0] = result(cost=1.0, truncated=True)
    assert swept.cheapest_fleets() == []


def test_tables_and_chart_of_a_sweep(figures, tmp_path):
    costs = {8: [10.0, 21, 38], 2: [12.0, 22, 42], 4: [9.0, 19, 34]}
    means, gaps = map(cells, sweep(costs)._tables())
    for robots, own in costs.items():
        assert means[str(robots)]["mine"] == "{:.2f} ± {:.2f}".format(*interval(own))
        assert gaps[str(robots)] == {"mine": percent(own / BASE - 1)}
    sweep(costs).save_plot(tmp_path / "s.png")
    top, bottom = figures[0].axes
    for axes, shown in ((top, np.array), (bottom, lambda own: own / BASE - 1)):
        expected = [(robots, *interval(shown(costs[robots]))) for robots in (2, 4, 8)]
        assert error_bars(axes)[1] == pytest.approx(np.array(expected))
    assert texts(top.get_legend().texts) == ["base", "mine"]
    assert bottom.get_xticks().tolist() == [8, 2, 4]
    assert bottom.yaxis.get_major_formatter().xmax == 1


def test_chart_of_two_swept_keywords_joins_the_points_of_each_first_value(figures, tmp_path):
    points = [{"lanes": lanes, "robots": robots} for lanes in "ab" for robots in (2, 4)]
    swept = Sweep(points, [comparison(by="episode_return")] * 4, "Title", {}, False)
    swept.save_plot(tmp_path / "s.png")
    (axes,) = figures[0].axes
    assert [series[:, 0].tolist() for series in error_bars(axes)] == [[0, 1], [2, 3]] * 2
    assert texts(axes.get_xticklabels()) == ["a, 2", "a, 4", "b, 2", "b, 4"]
    assert texts(axes.get_legend().texts) == ["base", "mine"]


def test_chart_of_a_sweep_has_no_gaps_if_one_point_s_reference_is_zero(figures, tmp_path):
    comparisons = [comparison(), comparison(base=BASE * [1, 0, 1])]
    Sweep([{"robots": 2}, {"robots": 4}], comparisons, "T", {}, False).save_plot(tmp_path / "s.png")
    assert len(figures[0].axes) == 1


def test_profile_counts_the_instances_within_each_gap(figures, tmp_path):
    gaps = {"best": [0.02, -0.01], "good": [0.05, 0.03], "mine": [0.2, 0.1], "random": [3, 2]}
    plot_profiles({"dispatch": gaps}, ["mine"], "tiny", tmp_path / "p.png")
    (axes,) = figures[0].axes
    assert texts(axes.get_legend().texts) == list(gaps)
    for line, own in zip(axes.lines, gaps.values(), strict=True):
        x, y = line.get_data()
        assert (list(x[1:3]), list(y)) == (sorted(own), [0, 0.5, 1, 1])
        assert x[0] < -0.01 and x[-1] >= max(0.2, *own) and line.get_drawstyle() == "steps-post"
    left, right = axes.get_xlim()
    assert -0.02 < left < -0.01 and 0.2 < right < 0.3
    assert max(axes.lines, key=lambda line: line.get_linewidth()) is axes.lines[2]


def test_table_in_each_form():
    table = ReportTable(
        "T", "* n", ["who", "cost\n€", "gap"], [["a", "1", "2%"], ["bcde", "30", "4%"]]
    )
    assert table.text(15).split("\n") == [
        *("T", "      cost", "who      €  gap", "a        1   2%", "bcde    30   4%", "* n")
    ]
    assert table.text(14).split("\n")[1:-1] == [
        *("      cost", "who      €", "a        1", "bcde    30", ""),
        *("who   gap", "a      2%", "bcde   4%"),
    ]
    assert table.markdown().split("\n")[:6] == [
        *("## T", "", r"\* n", "", "| who | cost € | gap |", "| --- | --: | --: |")
    ]
    assert r"\begin{tabular}{lrr}" in table.latex().split("\n")


def test_a_name_of_more_than_half_the_width_gets_a_line_of_its_own():
    table = ReportTable("T", "", ["who", "n"], [["ten-letter", "1"], ["eleven-long", "2"]])
    assert table.text(20).split("\n")[2:5] == ["ten-letter  1", "eleven-long", " " * 12 + "2"]


def test_figures_are_written_in_their_units():
    value = Estimate(1234.5678, 0.25)
    assert written("cost", value) == "1,234.57 ± 0.25"
    assert written("distance", value._replace(margin=None), "+") == "+1,234.6"
    assert written("late_share", Estimate(0.1234, 0.01)) == "12.3 ± 1.0%"
    assert written("run_time", Estimate(0.5, None)) == "0.5000000"
    seconds = (1, 0.25, 1e-3, 2.5e-5, 1e-5, 2.5e-6)
    assert list(map(duration, seconds)) == [
        *("1.0 s", "250.0 ms", "1.0 ms", "25 µs", "10 µs", "2.5 µs")
    ]
