"""Rank your policies among ours on fixed instances, or your learner by what it learns."""

import json
import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from rmfs_gym.cli.flags import (
    ENV_GROUPS,
    POLICY_HELP,
    Joined,
    add_json,
    add_keywords,
    add_workers,
    given,
    whole,
)
from rmfs_gym.cli.output import output_to_stderr
from rmfs_gym.errors import InputError
from rmfs_gym.evaluation.benchmarking.suites import SUITES
from rmfs_gym.registration import DEFAULT_ID

log = logging.getLogger(__name__)

RESUMES = True
EXAMPLE = """
rmfs-gym benchmark --suite all --policies mine:policy --out results
rmfs-gym benchmark --learner mine:learner --env RMFS-Day-v0 --steps 1e6
"""


def add_flags(parser: ArgumentParser) -> None:
    suites = "; ".join(f"{suite.name}: {suite.about}" for suite in SUITES.values())
    parser.add_argument(
        "--suite",
        action=Joined,
        metavar="NAMES",
        help=f"all, or some of these: {suites} (default: paper)",
    )
    parser.add_argument(
        "--policies",
        action=Joined,
        default="",
        metavar="NAMES",
        help=f"separated by commas; each is {POLICY_HELP} (default: only show ours)",
    )
    parser.add_argument(
        "--group",
        action="append",
        default=[],
        metavar="LABEL=POLICIES",
        help="several training runs of one method as one entry, as in mine=runs/0,runs/1",
    )
    parser.add_argument(
        "--env",
        default=DEFAULT_ID,
        metavar="ID",
        help="an id, or module:id: policies get its wrappers and rules; a learner trains on it",
    )
    parser.add_argument("--out", metavar="FOLDER", help="save the report here, and resume from it")
    parser.add_argument(
        "--verify", metavar="FILE", help="replay a result file instead; exit with 1 if it is wrong"
    )
    add_json(parser)
    add_workers(parser)
    learning = parser.add_argument_group(
        "The benchmark of learning",
        "With --learner, the flags of `rmfs-gym keywords` change the env.",
    )
    learning.add_argument(
        "--learner",
        action=Joined,
        metavar="NAMES",
        help="module:attribute of a learner(make_envs, steps, seed) that yields its policy",
    )
    learning.add_argument("--runs", type=whole, metavar="N", help="training runs (default: 5)")
    learning.add_argument(
        "--steps", type=whole, metavar="N", help="env steps of a run (default: 1e6)"
    )
    learning.add_argument(
        "--division",
        choices=("features", "raw"),
        help="raw has the entities and no hand-made scores (default: the learner's, or features)",
    )
    add_keywords(parser, learning)


def main(options: Namespace) -> int:
    of_learner = {name: getattr(options, name) for name in ("runs", "steps", "division")}
    of_learner = {k: v for k, v in of_learner.items() if v is not None} | given(options, ENV_GROUPS)
    if options.learner is not None:
        return _enter_learners(options, of_learner)
    if of_learner:
        flag = next(iter(of_learner)).replace("_", "-")
        raise InputError(f"--{flag} needs --learner: a suite fixes all else")
    _enter_policies(options)
    return 0


def _enter_learners(options: Namespace, keywords: dict[str, Any]) -> int:
    from rmfs_gym.evaluation.learning.entry import benchmark_learner

    for name in ("suite", "policies", "group", "verify"):
        if getattr(options, name):
            raise InputError(f"--{name} is for finished policies, and cannot go with --learner")
    place = {name: getattr(options, name) for name in ("workers", "ray_address", "out")}
    with output_to_stderr():
        report = benchmark_learner(options.learner, options.env, progress=True, **place, **keywords)
    document = report.to_dict()
    print(json.dumps(document) if options.json else report)
    if options.out:
        log.warning("the result file, its tables and its curves are in %s", options.out)
    return int(any(each["gap"] is None for each in document["learners"].values()))


def _enter_policies(options: Namespace) -> None:
    from rmfs_gym.evaluation.benchmarking.entry import benchmark
    from rmfs_gym.evaluation.benchmarking.verify import verify_benchmark

    if options.verify is not None:
        if options.policies or options.group or options.suite:
            raise InputError("--verify takes the suite and the policies from its file")
        report = verify_benchmark(options.verify)
        if options.out:
            report.save(options.out)
    else:
        with output_to_stderr():
            report = benchmark(
                _entries(options),
                "paper" if options.suite is None else options.suite,
                env_id=options.env,
                workers=options.workers,
                ray_address=options.ray_address,
                out=options.out,
                progress=True,
            )
    print(json.dumps(report.to_dict()) if options.json else report)
    if options.verify is not None:
        log.warning("verified: the actions in %s give its costs", options.verify)
    if options.out:
        log.warning("the result file, its tables and its profile are in %s", options.out)


def _entries(options: Namespace) -> dict[str, Any]:
    from rmfs_gym.evaluation.contestant import labelled

    entries = labelled(options.policies)
    for group in options.group:
        label, _, members = group.partition("=")
        if not label or not members or label in entries:
            raise InputError(f"--group takes a new label, =, and policies, not {group!r}")
        entries[label] = list(labelled(members).values())
    return entries
