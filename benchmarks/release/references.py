"""Renews the references and best known costs that ship with the benchmark's suites.

    python benchmarks/release/references.py                  # everything; ten hours of one core
    python benchmarks/release/references.py --missing        # only what has not been played
    python benchmarks/release/references.py --list           # what that is
    python benchmarks/release/references.py --suites noise --policies learned,priority
    python benchmarks/release/references.py --records their/benchmark.json

An interrupted call resumes. What is not played again is kept.
A best known episode is kept as long as it replays.
"""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import fmean

from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.entry import track_in
from rmfs_gym.evaluation.benchmarking.optimum import CHOOSING_ALL, optimum
from rmfs_gym.evaluation.benchmarking.references import (
    DECIMALS,
    FOLDER,
    BestEpisode,
    Reference,
    References,
)
from rmfs_gym.evaluation.benchmarking.replay import factory_of, replay, same_cost
from rmfs_gym.evaluation.benchmarking.suites import VERSIONS, Suite, suite_named, suites_named
from rmfs_gym.evaluation.benchmarking.tracks import DISPATCH, INTEGRATED
from rmfs_gym.evaluation.benchmarking.verify import verify_benchmark
from rmfs_gym.evaluation.contestant import Contestant
from rmfs_gym.evaluation.policies.names import BUILT_IN
from rmfs_gym.evaluation.policies.rules import as_suffix, further_decisions
from rmfs_gym.evaluation.running.actions import packed
from rmfs_gym.evaluation.running.jobs import Job, Outcome
from rmfs_gym.evaluation.running.runner import Runner
from rmfs_gym.warehouse.rules import Rules

# Its costs cannot be played again. It may set records.
NO_REFERENCE = {"memetic": "it searches by the clock, so its costs depend on the machine"}
# What our networks choose beside tasks. `priority` stands beside each with the same decisions.
DECISIONS = (
    (),
    ("order_rule", "pod_rule"),
    ("order_rule", "pod_rule", "storage_rule", "charge_rule"),
)
SLOW = ("lkh", "pyvrp", "qin", "rollout")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--suites", default=",".join(VERSIONS))
    parser.add_argument("--policies", help="(default: all of ours, unless --searches or --records)")
    parser.add_argument("--searches", help="policies that play only for the best known costs")
    parser.add_argument("--quick", action="store_true", help="leave out solvers and searches")
    parser.add_argument("--missing", action="store_true", help="keep the costs that ship")
    parser.add_argument("--list", action="store_true", help="print what is missing, and stop")
    parser.add_argument("--episodes", type=int, help="of each scenario (default: all)")
    parser.add_argument("--records", metavar="FILE", help="take over a result file's records")
    parser.add_argument("--workers", type=int, help="(default: all cores)")
    parser.add_argument("--ray-address")
    parser.add_argument("--work", default="build/references", help="the folder to resume from")
    options = parser.parse_args()
    logging.basicConfig(format="%(message)s")
    if options.records:
        take_records(options.records)
        return
    runner = Runner(options.workers, options.ray_address, Path(options.work), sys.stderr.isatty())
    for suite in suites_named(options.suites):
        policies, searches = policies_of(suite), searches_of(suite)
        if options.policies or options.searches:
            policies, searches = (
                given.split(",") if given else [] for given in (options.policies, options.searches)
            )
        if options.quick:
            policies, searches = [spec for spec in policies if not spec.startswith(SLOW)], []
        if options.list:
            list_missing(inherited(suite), policies, searches)
            continue
        references = standing(suite)
        references.absent |= left_out_of(suite)
        if suite.name == "tiny":
            prove_optima(references)
        for spec in (*policies, *searches):
            renew(references, spec, spec in policies, runner, options)


def left_out_of(suite: Suite) -> dict[str, str]:
    return NO_REFERENCE | ({} if suite.name == "day" else {"day": "it was trained for a day"})


def policies_of(suite: Suite) -> list[str]:
    """The quick ones first, so that every instance soon has a record in each track."""
    rules = rules_of(suite)
    names = [name for name in BUILT_IN if name not in left_out_of(suite)]
    names += ["fifo+order_rule=fifo", "nearest+order_rule=nearby"]
    for decisions in DECISIONS:
        wanted = further_decisions(rules) | dict.fromkeys(decisions, "policy")
        changed = {name: new for name, new in wanted.items() if getattr(rules, name) != new}
        names.append("priority" + as_suffix(changed))
    names += strongest_searches(suite)
    return sorted(dict.fromkeys(names), key=lambda name: name.startswith(SLOW))


def searches_of(suite: Suite) -> list[str]:
    """With hindsight, in each track. `tiny` has its optima.

    Where nothing is hidden, hindsight alone would find the same plan again: hence the other seed.
    """
    searches = [] if suite.name == "tiny" else strongest_searches(suite)
    return [f"{spec}+hindsight=true+seed=1" for spec in searches]


def strongest_searches(suite: Suite) -> list[str]:
    """One for each track. More decisions make longer episodes and dearer steps."""
    if further_decisions(rules_of(suite)):
        return [f"rollout+base={suite.name}+budget=100"]  # the network of that name
    return ["rollout", "rollout+base=integrated+budget=100"]


def rules_of(suite: Suite) -> Rules:
    return factory_of(suite, suite.setups[0]).config.rules


def renew(
    references: References,
    spec: str,
    is_listed: bool,
    runner: Runner,
    options: argparse.Namespace,
) -> None:
    suite, kept = references.suite, known_costs(references, spec) if options.missing else {}
    done = kept.keys() | (searched_seeds(references, spec) if options.missing else set())
    try:
        contestant = Contestant.of(spec, spec)
        jobs = [
            Job(contestant, factory_of(suite, setup), seed, keeps_actions=True)
            for setup in suite.setups
            for seed in setup.seeds[: options.episodes]
            if seed not in done
        ]
        outcomes = dict(zip((job.seed for job in jobs), runner.run(jobs), strict=True))
    except InputError as error:
        if options.policies or options.searches:
            raise SystemExit(f"{suite}: {error}") from error
        references.absent[spec] = str(error)
        print(f"{suite}: {spec} cannot play: {error}")
    else:
        if not outcomes:
            return
        records = sum(offer(references, contestant, outcomes))
        references.absent.pop(spec, None)
        if is_listed:
            renewed = reference(suite, contestant, outcomes, kept)
            if kept:  # its time stays, so that a busy machine can fill the gaps
                renewed = references.policies[spec]._replace(costs=renewed.costs)
            references.policies[spec] = renewed
        elif options.episodes is None:
            references.searches = sorted({*references.searches, spec})
        print(f"{suite}: {spec} played {len(jobs)} instances and set {records} records", flush=True)
    # A new version ships once every instance has a best known cost.
    if all(len(records) == len(suite.instances()) for records in references.best.values()):
        references.save()


def known_costs(references: References, spec: str) -> dict[int, float]:
    """By seed."""
    costs = references.policies[spec].costs if spec in references.policies else ()
    pairs = zip(references.suite.instances(), costs, strict=False)
    return {seed: cost for (_, seed), cost in pairs if cost is not None}


def searched_seeds(references: References, spec: str) -> set[int]:
    """Those that this search has tried, here or in the version before."""
    if spec in references.searches:
        return {seed for _, seed in references.suite.instances()}
    older = version_before(references.suite)
    return searched_seeds(older, spec) if older else set()


def list_missing(references: References, policies: Sequence[str], searches: Sequence[str]) -> None:
    count = len(references.suite.instances())
    left = {spec: count - len(known_costs(references, spec)) for spec in policies}
    left |= {spec: count - len(searched_seeds(references, spec)) for spec in searches}
    parts = [f"{spec} {n}" for spec, n in left.items() if n and spec not in references.absent]
    print(f"{references.suite}, of {count} instances: {', '.join(parts) or 'complete'}")


def version_before(suite: Suite) -> References | None:
    return inherited(suite_named(f"{suite.name}-v{suite.version - 1}")) if suite.version else None


def inherited(suite: Suite) -> References:
    """Those that ship, and what the version before knows of the seeds that they share."""
    is_shipped = (FOLDER / f"{suite}.json").exists()
    references = References.load(suite) if is_shipped else References(suite)
    if older := version_before(suite):
        for spec, each in older.policies.items():
            costs = known_costs(older, spec) | known_costs(references, spec)
            listed = [costs.get(seed) for _, seed in suite.instances()]
            references.policies[spec] = references.policies.get(spec, each)._replace(costs=listed)
        for track, records in older.best.items():
            for seed, record in records.items():
                references.offer(track, seed, record)
    return references


def standing(suite: Suite) -> References:
    """The shipped references, without the records that the simulator no longer replays."""
    references = inherited(suite)
    setups = {seed: setup for setup, seed in suite.instances()}
    for records in references.best.values():
        for seed, record in list(records.items()):
            try:
                cost = replay(factory_of(suite, setups[seed]), record.rules, seed, record.actions)[
                    0
                ]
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
        record = BestEpisode(result.cost, label, contestant.is_offline, False, rules, actions or "")
        yield references.offer(track, seed, record)


def reference(
    suite: Suite, contestant: Contestant, outcomes: dict[int, Outcome], kept: dict[int, float]
) -> Reference:
    if any(o.result.hidden_share or o.result.illegal_actions for o in outcomes.values()):
        raise SystemExit(f"{suite}: {contestant.label} met hidden tasks or took illegal actions")
    costs = kept | {
        seed: round(outcome.result.cost, DECIMALS) for seed, outcome in outcomes.items()
    }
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
            cost, actions = optimum(factory_of(suite, setup).make(rules), seed)
            record = BestEpisode(cost, "exhaustive search", True, True, rules, packed(actions))
            references.offer(track, seed, record)


def take_records(path: str) -> None:
    result = verify_benchmark(path).to_dict()
    for document in result.get("suites", {"": result}).values():
        take_records_of(document)


def take_records_of(document: dict) -> None:
    references = standing(suite_named(document["suite"]))
    seeds = [seed for _, seed in references.suite.instances()]
    for label, runs in document["runs"].items():
        count = 0
        for run in runs:
            for seed, cost, actions in zip(seeds, run["costs"], run["actions"], strict=True):
                record = BestEpisode(cost, label, run["offline"], False, run["rules"], actions)
                count += references.offer(run["track"], seed, record)
        print(f"{references.suite}: {label} set {count} records")
    references.save()


if __name__ == "__main__":
    main()
