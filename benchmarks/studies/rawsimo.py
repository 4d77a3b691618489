"""Rebuild an experiment of RAWSim-O on any .xinst floor. docs/rawsimo.md describes it.

python benchmarks/studies/rawsimo.py FLOOR.xinst --pick-robots 8 --order-rule fifo --json
python benchmarks/studies/rawsimo.py MaTiTiny.xinst --reference
"""

import argparse
import csv
import gc
import json
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

from rawsimo_run import HOUR, Case, Site, run

import rmfs_gym

# Means of three runs each of RAWSim-O (Merschformann, Xie and Li) on its floor MaTiTiny.
REFERENCE = Path(__file__).with_name("rawsimo_reference.csv")
REFERENCE_SHAPE = (56, 28, 428)
OUR_NAMES = {"FCFS": "fifo", "PodMatching": "auction", "MostPicks": "most-picks"}


def positive(kind: Callable[[str], Any]) -> Callable[[str], Any]:
    def positive_number(text: str) -> Any:
        if not 0 < kind(text) < 1e6:
            raise ValueError(text)
        return kind(text)

    return positive_number


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("floor", help="a RAWSim-O instance (.xinst)")
    add("--pick-robots", type=positive(int), default=8, help="default: 8")
    add(
        "--replenish-robots",
        type=int,
        default=0,
        help="make stock finite, and have so many more robots refill it (default: 0)",
    )
    add("--order-rule", choices=("fifo", "auction"), default="fifo")
    add("--pod-rule", choices=("most-picks", "nearest"), default="most-picks")
    add("--storage-rule", choices=("fixed", "nearest", "random"), default="nearest")
    add(
        "--hours",
        type=positive(float),
        help="measured after an hour of warm-up (default: 2, or 4 for one or two pick robots)",
    )
    add(
        "--planning-window",
        type=float,
        default=30,
        help="seconds that RAWSim-O's planner looks ahead; 0 for our own router (default: 30)",
    )
    add("--seeds", type=positive(int), default=10, help="runs to average (default: 10)")
    add("--reference", action="store_true", help="play the recorded cases, and compare")
    add("--json", action="store_true", help="print JSON")
    options = parser.parse_args()
    if options.replenish_robots < 0:
        parser.error("--replenish-robots cannot be negative")
    return options


@cache
def averaged(site: Site, case: Case, seeds: int) -> dict[str, float]:
    run(site, case, 0)  # compiles and loads what the case needs, so that it is not timed
    gc.freeze()  # or the collector would walk through Numba's objects
    runs = [run(site, case, seed) for seed in range(1, seeds + 1)]
    return {name: fmean(each[name] for each in runs) for name in runs[0]}


def compared(site: Site, seeds: int, replenish: bool, window: float) -> Iterator[dict[str, Any]]:
    if (site.floor.width, site.floor.height, len(site.floor.pod_cells)) != REFERENCE_SHAPE:
        raise rmfs_gym.InputError("--reference needs MaTiTiny.xinst, where it was recorded")
    for row in csv.DictReader(REFERENCE.read_text(encoding="utf-8").splitlines()):
        names = (row["order_rule"], row["pod_selection"], row["pod_storage"])
        order_rule, pod_rule, storage_rule = (OUR_NAMES.get(name, name.lower()) for name in names)
        refillers = int(row["replenishment_robots"]) if replenish else 0
        hours = int(row["measured_s"]) / HOUR
        ahead = 600 if window and row["planner"] == "WHCAn600" else window
        rules = order_rule, pod_rule, storage_rule
        case = Case(int(row["pick_robots"]), *rules, refillers, hours, ahead)
        ours = averaged(site, case, seeds)
        theirs = {name: float(row.pop(name)) for name in ours if name in row}
        yield {**row, "rawsimo": theirs, "ours": ours}


def print_comparison(cases: list[dict[str, Any]]) -> None:
    print(f"{'':36}{'Pod trips per hour':>19}{'Units per trip':>18}{'Times':>7}")
    print(
        f"{'Robots, orders, pods, storage':36}{'theirs  ours':>13}{'theirs ours':>18}{'faster':>13}"
    )
    for case in cases:
        ours, theirs = case["ours"], case["rawsimo"]
        rules = [case[name] for name in ("order_rule", "pod_selection", "pod_storage")]
        line = f"{case['pick_robots']:>2}+{case['replenishment_robots']} {' '.join(rules):31}"
        for name, form in (("pod_trips_per_h", "6.1f"), ("units_per_pod_trip", "5.2f")):
            line += (
                f" {theirs[name]:{form}}{ours[name]:{form}}{ours[name] / theirs[name] - 1:+7.1%}"
            )
        print(f"{line}{theirs['cpu_s_per_sim_h'] / ours['cpu_s_per_sim_h']:6.0f}")


def main() -> None:
    options = parse()
    site = Site(options.floor)
    if options.reference:
        cases = list(
            compared(site, options.seeds, options.replenish_robots > 0, options.planning_window)
        )
        print(json.dumps({"cases": cases}, indent=2)) if options.json else print_comparison(cases)
        return
    case = Case(**{name: getattr(options, name) for name in Case.__annotations__})
    figures = averaged(site, case, options.seeds) | {"robot_size": site.constants.robot_size or 0}
    lines = [f"{name:24}{value:10.4g}" for name, value in figures.items()]
    print(json.dumps(figures, indent=2) if options.json else "\n".join(lines))


if __name__ == "__main__":
    try:
        main()
    except rmfs_gym.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
