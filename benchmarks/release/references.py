"""Renews the references and best known costs that ship with the benchmark's suites.

    python benchmarks/release/references.py                  # everything; hours, and it resumes
    python benchmarks/release/references.py --suites noise --policies learned,priority
    python benchmarks/release/references.py --records their/benchmark.json

What is not played again is kept. A best known episode is kept as long as it replays.
"""

import argparse
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.entry import track_in
from rmfs_gym.evaluation.benchmarking.optimum import CHOOSING_ALL, optimum
from rmfs_gym.evaluation.benchmarking.references import (
    DECIMALS,
    FOLDER,
    Record,
    Reference,
    References,
)
from rmfs_gym.evaluation.benchmarking.replay import arena_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.suites import SUITES, Suite, suite_named
from rmfs_gym.evaluation.benchmarking.tracks import DISPATCH, INTEGRATED
from rmfs_gym.evaluation.benchmarking.verify import verify_benchmark
from rmfs_gym.evaluation.built_in import BUILT_IN
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.running.actions import packed
from rmfs_gym.evaluation.running.jobs import Job, Outcome
from rmfs_gym.evaluation.running.runner import Runner

# `memetic` searches by the clock, so its costs cannot be played again. It may set records.
POLICIES = [name for name in BUILT_IN if name != "memetic"]
POLICIES += [
    "fifo+order_rule=fifo",
    "nearest+order_rule=nearby",
    "rollout+base=integrated+budget=100",
]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--suites", default=",".join(SUITES))
    parser.add_argument("--policies", help="(default: all of ours, unless --searches or --records)")
    parser.add_argument("--searches", help="policies that play only for the best known costs")
    parser.add_argument("--episodes", type=int, help="of each scenario (default: all)")
    parser.add_argument("--records", metavar="FILE", help="take over a result file's records")
    parser.add_argument("--workers", type=int, help="(default: all cores)")
    parser.add_argument("--work", default="build/references", help="the folder to resume from")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    if options.records:
        take_records(options.records)
        return
    searches = options.searches.split(",") if options.searches else []
    policies = options.policies.split(",") if options.policies else [] if searches else POLICIES
    runner = Runner(options.workers, None, Path(options.work), progress=True)
    for suite in map(suite_named, options.suites.split(",")):
        references = standing(suite)
        if suite.name == "tiny":
            prove_optima(references)
        for spec in (*policies, *searches):
            contestant = Contestant.of(spec, spec)
            jobs = [
                Job(contestant, arena_of(suite, setup), seed, keeps_actions=True)
                for setup in suite.setups
                for seed in setup.seeds[: options.episodes]
            ]
            outcomes = dict(zip((job.seed for job in jobs), runner.run(jobs), strict=True))
            records = sum(offer(references, contestant, outcomes))
            if spec in policies:
                references.policies[spec] = reference(suite, contestant, outcomes)
            references.save()
            print(f"{suite}: {spec} played {len(jobs)} instances and set {records} records")


def standing(suite: Suite) -> References:
    """The shipped references, without the records that the simulator no longer replays."""
    if not (FOLDER / f"{suite}.json").exists():
        return References(suite)
    references = References.load(suite)
    setups = {seed: setup for setup, seed in suite.instances()}
    for records in references.best.values():
        for seed, record in list(records.items()):
            try:
                cost = replay(arena_of(suite, setups[seed]), record.rules, seed, record.actions)[0]
            except (InputError, KeyError):
                cost = -1
            if not same_cost(cost, record.cost):
                print(f"{suite}: the record of {record.by} for seed {seed} no longer replays")
                del records[seed]
    return references


def offer(
    references: References, contestant: Contestant, outcomes: dict[int, Outcome]
) -> Iterator[bool]:
    label, rules = contestant.label, dict(contestant.rules)
    track = track_in(references.suite, label, rules)
    for seed, (result, actions, _) in outcomes.items():
        record = Record(result.cost, label, contestant.is_offline, False, rules, actions or "")
        yield references.offer(track, seed, record)


def reference(suite: Suite, contestant: Contestant, outcomes: dict[int, Outcome]) -> Reference:
    if any(o.result.hidden_share or o.result.illegal_actions for o in outcomes.values()):
        raise SystemExit(f"{suite}: {contestant.label} met hidden tasks or took illegal actions")
    costs = {seed: round(outcome.result.cost, DECIMALS) for seed, outcome in outcomes.items()}
    return Reference(
        track_in(suite, contestant.label, contestant.rules),
        contestant.is_offline,
        float(f"{decision_time(list(outcomes.values())):.2g}"),
        [costs.get(seed) for _, seed in suite.instances()],
    )


def decision_time(outcomes: Sequence[Outcome]) -> float:
    """Without the share of the time for which other processes had the core."""
    return fmean(
        result.decision_time * min(1, (seconds or result.run_time) / result.run_time)
        for result, _, seconds in outcomes
    )


def prove_optima(references: References) -> None:
    suite = references.suite
    for track, rules in ((DISPATCH, {}), (INTEGRATED, CHOOSING_ALL)):
        for setup, seed in suite.instances():
            held = references.best.get(track, {}).get(seed)
            if held and held.optimal:
                continue
            cost, actions = optimum(arena_of(suite, setup).make(rules), seed)
            record = Record(cost, "exhaustive search", True, True, rules, packed(actions))
            references.offer(track, seed, record)


def take_records(path: str) -> None:
    document = verify_benchmark(path).to_dict()
    references = standing(suite_named(document["suite"]))
    seeds = [seed for _, seed in references.suite.instances()]
    for label, runs in document["runs"].items():
        count = 0
        for run in runs:
            for seed, cost, actions in zip(seeds, run["costs"], run["actions"], strict=True):
                record = Record(cost, label, run["offline"], False, run["rules"], actions)
                count += references.offer(run["track"], seed, record)
        print(f"{references.suite}: {label} set {count} records")
    references.save()


if __name__ == "__main__":
    main()
